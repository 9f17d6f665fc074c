"""How a route reads its request: role and scope first, then the body, with money kept exact."""

import inspect
from collections.abc import Callable, Coroutine
from contextlib import nullcontext
from typing import Any, get_args

from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute
from pydantic import BaseModel
from starlette.concurrency import run_in_threadpool

from app.api.calls import Allow, share_of_threads
from app.api.limits import body_of, check_json_shape, check_json_size
from app.api.models.conflicts import NewConflictList
from app.api.problems import problem
from app.api.scopes import check_scope, scopes_for
from app.config import Settings
from app.errors import Fault, Invalid
from app.formats.documents import load_json, validate
from app.services.context import Scope

_SMALL_BYTES = 16_384  # a larger body is parsed on a thread, so that other requests go on meanwhile


class Route(APIRoute):
    @property
    def allow(self) -> Allow:
        """Every route must say who may call it."""
        (allow,) = (need.call for need in self.dependant.dependencies if isinstance(need.call, Allow))
        return allow

    @property
    def scopes(self) -> tuple[Scope, ...]:
        (method,) = self.methods or set()
        return scopes_for(method, self.path)

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle, allow, model = super().get_route_handler(), self.allow, self._body_model()
        scopes, takes_file = self.scopes, "requestBody" in (self.openapi_extra or {})
        needs_thread = not inspect.iscoroutinefunction(self.endpoint)

        async def read_and_handle(request: Request) -> Response:
            allow.check(request.scope["actor"])
            check_scope(request.scope["actor"], scopes)
            # Ignoring `?dry_run=true` where it is not understood would run the real thing.
            if request.scope["query_string"] and not self.dependant.query_params:
                faults = [
                    Fault(name, "is not a query parameter of this route") for name in request.query_params
                ]
                raise Invalid.of(*faults or [Fault("query", "must be empty")])
            settings = request.app.state.broker.settings
            async with body_of(request, settings, packed=takes_file) as body:
                if body:  # It may have been held back for minutes, until after its key was revoked.
                    await request.app.state.keys.identify(request.scope)
                # FastAPI takes the body from `_body` and `_json`, and does not validate a model again.
                request._body = request.state.body = body
                if model and body and not _is_json(request.headers.get("content-type", "")):
                    return problem(
                        415, "not_json", "Send JSON with the header `Content-Type: application/json`."
                    )
                if model and len(body) > _SMALL_BYTES:
                    # One at a time for an account: more threads would parse no faster, and each of them
                    # would compete with heartbeats for the interpreter.
                    async with request.app.state.parsing.take(request.scope["actor"].id):
                        request._json = await run_in_threadpool(_parse, model, body, settings)
                elif model and body:
                    request._json = _parse(model, body, settings)
                async with share_of_threads(request) if needs_thread else nullcontext():
                    return await handle(request)

        return read_and_handle

    def _body_model(self) -> type[BaseModel] | None:
        if self.body_field is None:
            return None
        annotation: Any = self.body_field.field_info.annotation
        model: type[BaseModel] = (get_args(annotation) or [annotation])[0]  # the X of `X | None`
        return model


def new_router(tag: str, prefix: str = "/v1") -> APIRouter:
    return APIRouter(
        prefix=prefix, tags=[tag], route_class=Route, generate_unique_id_function=lambda route: route.name
    )


def conflict(description: str) -> dict[int | str, dict[str, Any]]:
    """Documents a route's 409. The other error replies follow from its shape."""
    return {409: {"description": description}}


def _is_json(content_type: str) -> bool:
    media_type = content_type.partition(";")[0].strip().lower()
    return media_type == "application/json" or (
        media_type.startswith("application/") and media_type.endswith("+json")
    )


def _parse(model: type[BaseModel], body: bytes, settings: Settings) -> BaseModel:
    check_json_size(body, settings, is_conflict_list=model is NewConflictList)
    document = load_json(body)
    check_json_shape(document, settings)
    return validate(model, document)
