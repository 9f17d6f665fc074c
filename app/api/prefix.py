"""Serving below a proxy's path prefix, such as https://example.org/spectrum/."""

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.config import PATH_PREFIX

HEADER = "X-Forwarded-Prefix"


class PathPrefix:
    """Sets ASGI's `root_path`, from which `Location`, the docs page and the console make their addresses.

    The prefix is the server's own (`uvicorn --root-path`), or else BROKER_ROOT_PATH, or else what the proxy
    says in X-Forwarded-Prefix. Afterwards `path` always begins with it, as ASGI asks.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        broker, received = scope["app"].state.broker, scope["path"]
        if prefix := scope.get("root_path") or (broker and broker.settings.root_path):
            # Some proxies remove the prefix, and some pass the path on whole.
            rest = received.removeprefix(prefix) if f"{received}/".startswith(f"{prefix}/") else received
        else:
            prefix, rest = _forwarded_prefix(scope), received

        async def vary(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).add_vary_header(HEADER)
            await send(message)

        below = {"root_path": prefix, "path": prefix + (rest or "/"), "path_received": received}
        await self._app({**scope, **below}, receive, vary)


def own_path(scope: Scope) -> str:
    """The request's path as the routes spell it."""
    return str(scope["path"].removeprefix(scope.get("app_root_path", scope["root_path"])))


def _forwarded_prefix(scope: Scope) -> str:
    """Any caller can send this header, so only a plain path is believed."""
    prefix = Headers(scope=scope).get(HEADER, "").removesuffix("/")
    return prefix if PATH_PREFIX.fullmatch(prefix) else ""
