"""The HTTP server of `serve` and `demo`."""

import asyncio
import signal
import socket
import sys
from collections.abc import Callable
from contextlib import AsyncExitStack
from types import FrameType

import uvicorn

from app.api.application import create_app
from app.api.hosting import GRACE_S, KEEP_ALIVE_S, address_of, bind, prepare_process
from app.api.sas.listener import SasListener, serving_sas
from app.services.context import Broker

__all__ = ["Server", "address_of", "listen"]


def listen(host: str, port: int) -> socket.socket:
    """Bind before anything else starts, so that a busy port is refused at once."""
    # Until the server takes over the signals, and after, they must unwind the stack to stop the database.
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        if signal.getsignal(number) is not signal.SIG_IGN or number != signal.SIGHUP:  # respect nohup
            signal.signal(number, lambda *_: sys.exit(0))
    return bind(host, port, "--host or --port")


class Server(uvicorn.Server):
    def __init__(
        self, broker: Broker, on_ready: Callable[[], object], sas: SasListener | None = None
    ) -> None:
        self._app, self._on_ready = create_app(broker), on_ready
        self._sas, self._beside = sas, AsyncExitStack()
        super().__init__(
            uvicorn.Config(
                self._app,
                log_config=None,
                access_log=False,
                server_header=False,
                lifespan="off",
                timeout_keep_alive=KEEP_ALIVE_S,
                timeout_graceful_shutdown=GRACE_S,
            )
        )

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        prepare_process()
        await super().startup(sockets)
        await self._beside.enter_async_context(serving_sas(self._sas, self._app.state))
        self._on_ready()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        await asyncio.gather(super().shutdown(sockets), self._beside.aclose())

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self._app.state.stopping.set()
        super().handle_exit(sig, frame)
