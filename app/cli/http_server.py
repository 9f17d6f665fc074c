"""The HTTP server of `serve` and `demo`."""

import signal
import socket
import sys
from collections.abc import Callable
from types import FrameType

import uvicorn

from app.api.application import create_app
from app.api.hosting import GRACE_S, prepare_process
from app.errors import Unavailable
from app.services.context import Broker


def listen(host: str, port: int) -> socket.socket:
    """Bind before anything else starts, so that a busy port is refused at once."""
    # Until the server takes over the signals, and after, they must unwind the stack to stop the database.
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        if signal.getsignal(number) is not signal.SIG_IGN or number != signal.SIGHUP:  # respect nohup
            signal.signal(number, lambda *_: sys.exit(0))
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0]
        raise Unavailable(
            "cannot_listen", f"Cannot listen on {host}:{port}: {cause}. Choose another --host or --port."
        ) from None


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


class Server(uvicorn.Server):
    def __init__(self, broker: Broker, on_ready: Callable[[], object]) -> None:
        self._app, self._on_ready = create_app(broker), on_ready
        super().__init__(
            uvicorn.Config(
                self._app,
                log_config=None,
                access_log=False,
                server_header=False,
                lifespan="off",
                timeout_keep_alive=75,
                timeout_graceful_shutdown=GRACE_S,
            )
        )

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        prepare_process()
        await super().startup(sockets)
        self._on_ready()

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self._app.state.stopping.set()
        super().handle_exit(sig, frame)
