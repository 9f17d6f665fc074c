"""What every request passes before a byte of its body is read."""

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.problems import problem_for
from app.errors import Unauthenticated
from app.services import accounts
from app.services.context import BROKER, Actor, Broker


def needs_key(path: str) -> bool:
    return path.startswith("/v1/") or path == "/metrics"


class Gate:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started = False

        async def watch(message: Message) -> None:
            nonlocal started
            started = True
            await send(message)

        try:
            if needs_key(scope["path"].removeprefix(scope.get("root_path", ""))):
                scope["actor"] = await identify(scope)
            await self._app(scope, receive, watch)
        except Exception as error:
            reply = problem_for(error)
            if not started:
                await reply(scope, receive, send)


async def identify(scope: Scope) -> Actor:
    broker: Broker = scope["app"].state.broker
    scheme, _, key = Headers(scope=scope).get("authorization", "").partition(" ")
    if scheme.lower() != "bearer" or not key.strip():
        raise Unauthenticated("key_missing", "Send your API key in the header `Authorization: Bearer KEY`.")
    if actor := await run_in_threadpool(broker.run, BROKER, accounts.authenticate, key.strip()):
        return actor
    raise Unauthenticated("key_invalid", "This key is unknown or revoked. Ask the operator for a new one.")
