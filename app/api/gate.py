"""What every request passes before a byte of its body is read, and what is recorded of it afterwards."""

import logging
import os
import re
import time

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.limits import RateLimit
from app.api.methods import head_as_get
from app.api.prefix import own_path
from app.api.problems import problem_for
from app.api.scopes import is_radios_heartbeat
from app.logs import request_id

log = logging.getLogger(__name__)

_PLAIN_ID = re.compile(r"(?!sb_)[\w.-]{1,64}", re.ASCII)  # never an API key sent in the wrong header
_ALWAYS = [(b"x-content-type-options", b"nosniff")]
_PRIVATE = [(b"cache-control", b"no-store")]


class Gate:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._rate_limit = RateLimit()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        state, began, status = scope["app"].state, time.perf_counter(), 0
        method, scope = scope["method"], head_as_get(scope)
        path = own_path(scope)
        needs_key = path.startswith("/v1/") or path == "/metrics"
        given_id = Headers(scope=scope).get("x-request-id", "")
        this_id = given_id if _PLAIN_ID.fullmatch(given_id) else os.urandom(8).hex()
        request_id.set(this_id)

        async def stamp(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                added = [(b"x-request-id", this_id.encode()), *_ALWAYS, *_PRIVATE * needs_key]
                message["headers"] = [*message.get("headers", ()), *added]
            await send(message)

        try:
            if needs_key:
                actor = scope["actor"] = await state.keys.identify(scope)
                self._rate_limit.admit(actor, is_radios_heartbeat(actor, method, path), state.broker.settings)
            await self._app(scope, receive, stamp)
        except Exception as error:
            reply = problem_for(error)
            if not status:
                await reply(scope, receive, stamp)
        finally:
            _record(scope, method, status, time.perf_counter() - began, routine=not needs_key)


def _record(scope: Scope, method: str, status: int, elapsed_s: float, routine: bool) -> None:
    # The route's pattern, never the path or the query: those are the user's text, and can hold anything.
    route = getattr(scope.get("route"), "path", "other")
    method = method if method in ("GET", "POST", "PUT", "PATCH", "DELETE", "HEAD") else "other"
    scope["app"].state.metrics.count_request(method, route, status, elapsed_s)
    actor = scope.get("actor")
    fields = {
        "method": method,
        "route": route,
        "status": status,
        "ms": round(elapsed_s * 1000, 1),
        "account": actor and actor.id,
        "key_id": actor and actor.key_id,
    }
    log.log(logging.DEBUG if routine and status < 400 else logging.INFO, "request", extra=fields)
