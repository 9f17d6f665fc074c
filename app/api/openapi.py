"""The parts of the OpenAPI document that are the same for every route."""

from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi

from app.api.calls import MAX_IDEMPOTENCY_KEY_LENGTH
from app.api.problems import MEDIA_TYPE, Problem
from app.api.routing import Route
from app.services.context import Role, Scope

DESCRIPTION = """
Licence holders offer idle time on their channels, secondary users bid for it, and auction rounds decide who
transmits when and where.

**To try it**, press *Authorize* and paste the key that the broker printed. Then send the examples of
*Publish a channel*, *Place a bid* and *Run a round* as they stand.

Times are RFC 3339 with an offset, in whole seconds; an interval includes its start but not its end. Money is
a
decimal with up to six places, returned as a string. Frequencies are hertz. Ids are opaque.
"""

_IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "required": False,
    "description": "A label of your own. A repeat with that label gets the first reply and does nothing.",
    "schema": {"type": "string", "maxLength": MAX_IDEMPOTENCY_KEY_LENGTH},
}


def build_document(app: FastAPI, routes: list[Route]) -> dict[str, Any]:
    document = get_openapi(
        title=app.title,
        version=app.version,
        description=DESCRIPTION.strip(),
        routes=app.routes,
        separate_input_output_schemas=False,
    )
    schemas = document["components"]["schemas"]
    del schemas["HTTPValidationError"], schemas["ValidationError"]
    problem = Problem.model_json_schema(ref_template="#/components/schemas/{model}")
    schemas |= problem.pop("$defs") | {"Problem": problem}
    document["components"]["securitySchemes"] = {"ApiKey": {"type": "http", "scheme": "bearer"}}
    for route in routes:
        for method in route.methods or ():
            _complete(document["paths"][route.path][method.lower()], route, method)
    for operations in document["paths"].values():
        for operation in operations.values():
            for status, reply in operation["responses"].items():
                if int(status) >= 400:
                    reply["content"] = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return document


def _complete(operation: dict[str, Any], route: Route, method: str) -> None:
    roles, scopes = route.allow.roles, route.scopes
    operation["security"] = [{"ApiKey": []}]
    callers = f"Roles: {', '.join(roles)}. Key scopes: {', '.join(scopes)}."
    operation["description"] = f"{operation.get('description', '')}\n\n{callers}".strip()
    operation["x-key-scopes"] = [scope.value for scope in scopes]
    if method == "POST":
        operation.setdefault("parameters", []).append(_IDEMPOTENCY_KEY)
    refusals = {
        "401": "The key is missing, unknown or revoked.",
        "403": (len(roles) < len(Role) or len(scopes) < len(Scope))
        and "Your role, or your key's scope, may not do this.",
        "404": "{" in route.path and "There is no such thing, or it is not yours.",
        "413": "The body is larger than a limit, which the reply names.",
        "415": route.body_field and "The body was not sent as `application/json`.",
        "422": "The input is wrong. `errors` says where.",
        "429": "Too many requests or open streams. Retry after `Retry-After` seconds.",
        "503": "The database is unreachable. Retry after `Retry-After` seconds.",
    }
    replies = operation["responses"] | {
        status: {"description": why} for status, why in refusals.items() if why
    }
    operation["responses"] = dict(sorted(replies.items()))
