"""What the API needs of the process and of the uvicorn server that run it, however they were started."""

import resource
import signal
import socket
import sys
import threading
from contextlib import suppress
from types import FrameType

import uvicorn

from app.errors import Unavailable

# How long requests get to finish once the server is told to stop.
GRACE_S = 10
KEEP_ALIVE_S = 75  # longer than a radio waits between its heartbeats
# A heartbeat has to win the interpreter's lock back after each of its queries, and Python's default lets a
# thread that parses a large upload keep it for 5 ms each time.
SWITCH_INTERVAL_S = 0.0005


def bind(host: str, port: int, flags: str, shared: bool = False) -> socket.socket:
    """`flags` are what chose the address. A `shared` port may be bound by other processes too."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=2048, reuse_port=shared)
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0]
        raise Unavailable(
            "cannot_listen", f"Cannot listen on {host}:{port}: {cause}. Choose another {flags}."
        ) from None


def address_of(listener: socket.socket, scheme: str = "http") -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"{scheme}://[{host}]:{port}" if ":" in host else f"{scheme}://{host}:{port}"


def prepare_process() -> None:
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    # Each connection is an open file, and one busy client can reach the usual soft limit of 1,024.
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):  # macOS reports a hard limit that it does not grant
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))


def stop_with_server(stopping: threading.Event) -> None:
    """Set `stopping` when uvicorn is told to stop, and bound how long it then waits for requests.

    ASGI announces a shutdown only after the last request has ended, which a stream never does. So call this
    from the lifespan, by when uvicorn has installed the signal handlers that this wraps.
    """
    if threading.current_thread() is not threading.main_thread():
        return
    handler = signal.getsignal(signal.SIGTERM)
    server = getattr(handler, "__self__", None)
    if not isinstance(server, uvicorn.Server):
        return
    if server.config.timeout_graceful_shutdown is None:
        server.config.timeout_graceful_shutdown = GRACE_S

    def stop(number: int, frame: FrameType | None) -> None:
        stopping.set()
        server.handle_exit(number, frame)

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, stop)
