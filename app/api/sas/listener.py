"""Opening the listener, and serving on it beside the API's own server."""

import asyncio
import multiprocessing
import socket
import ssl
from collections.abc import AsyncIterator, Iterator
from contextlib import AbstractContextManager, asynccontextmanager, contextmanager, nullcontext
from typing import NamedTuple

import uvicorn
from starlette.datastructures import State

from app.api.hosting import GRACE_S, KEEP_ALIVE_S, address_of, bind
from app.api.sas.application import SasApplication
from app.api.sas.tls import CertifiedHttp, flag, server_context
from app.config import Settings
from app.errors import Fault, Invalid
from app.formats.sas.answers import VERSION

_SETTINGS = ("sas_port", "sas_cert", "sas_key", "sas_client_ca")


class SasListener(NamedTuple):
    socket: socket.socket
    tls: ssl.SSLContext

    @property
    def announcement(self) -> str:
        return f"SAS for radios: {address_of(self.socket, 'https')}/v{VERSION}"


@contextmanager
def sas_listener(settings: Settings, default_host: str = "127.0.0.1") -> Iterator[SasListener | None]:
    """None if it is off. Call this before anything else starts, so that a fault is refused at once."""
    port, cert, key, client_ca = (
        settings.sas_port,
        settings.sas_cert,
        settings.sas_key,
        settings.sas_client_ca,
    )
    if port is None or cert is None or key is None or client_ca is None:
        missing = [name for name in _SETTINGS if getattr(settings, name) is None]
        if given := [name for name in _SETTINGS if name not in missing]:
            raise Invalid.of(*(Fault(flag(name), f"is required with {flag(given[0])}") for name in missing))
        yield None
        return
    tls = server_context(cert, key, client_ca)
    # `uvicorn --workers` runs this in each of its children, and they share the port.
    shared = multiprocessing.parent_process() is not None
    cure = f"{flag('sas_host')} or {flag('sas_port')}"
    with bind(settings.sas_host or default_host, port, cure, shared) as bound:
        yield SasListener(bound, tls)


class _Server(uvicorn.Server):
    def capture_signals(self) -> AbstractContextManager[None]:  # type: ignore[override]
        return nullcontext()  # They are for the API's server, which then stops this one.


@asynccontextmanager
async def serving_sas(listener: SasListener | None, state: State) -> AsyncIterator[None]:
    """Serve on the running event loop, with the broker and the threads of the API whose `state` this is."""
    if listener is None:
        yield
        return
    config = uvicorn.Config(
        SasApplication(state),
        http=CertifiedHttp,
        ws="none",
        ssl_context_factory=lambda *_: listener.tls,
        proxy_headers=False,
        log_config=None,
        access_log=False,
        server_header=False,
        lifespan="off",
        timeout_keep_alive=KEEP_ALIVE_S,
        timeout_graceful_shutdown=GRACE_S,
    )
    server = _Server(config)
    serving = asyncio.create_task(server.serve([listener.socket]))
    try:
        yield
    finally:
        server.should_exit = True
        await serving
