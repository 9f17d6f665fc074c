"""Which scopes of key may call a route.

A GET is open to `read` keys, and any other method needs a `full` key. So a new route that changes anything
is closed to narrower keys, and every new route is closed to radios, unless it is named here. A dry run needs
what its route needs: it does the real work, under the real locks, before it takes that back.
"""

import re

from app.errors import Forbidden
from app.services.context import Actor, Scope

_FULL = (Scope.FULL,)
_READ = (Scope.FULL, Scope.READ)

EXCEPTIONS: dict[str, tuple[Scope, ...]] = {
    "GET /v1/leases": (*_READ, Scope.RADIO),
    "GET /v1/leases/{id}": (*_READ, Scope.RADIO),
    "POST /v1/leases/{id}/heartbeat": (Scope.FULL, Scope.RADIO),
    "POST /v1/bids/check": _READ,  # It only asks, and is a POST because the question is a bid.
    # These show receivers' URLs, which often hold a token that lets anybody post to them.
    "GET /v1/webhooks": _FULL,
    "GET /v1/webhooks/{id}": _FULL,
}

_HEARTBEAT = re.compile(r"/v1/leases/[^/]+/heartbeat")


def scopes_for(method: str, pattern: str) -> tuple[Scope, ...]:
    return EXCEPTIONS.get(f"{method} {pattern}", _READ if method == "GET" else _FULL)


def check_scope(actor: Actor, scopes: tuple[Scope, ...]) -> None:
    if actor.scope not in scopes:
        needed = " or ".join(scopes)
        raise Forbidden("forbidden", f"This needs a key of scope {needed}, and yours has {actor.scope}.")


def is_radios_heartbeat(actor: Actor, method: str, path: str) -> bool:
    """Told from the path, since the rate is limited before the route is known."""
    return actor.scope is Scope.RADIO and method == "POST" and _HEARTBEAT.fullmatch(path) is not None
