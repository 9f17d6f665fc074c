"""Who is calling."""

import time

from starlette.datastructures import Headers
from starlette.types import Scope

from app.api.urgent import UrgentLane
from app.errors import Unauthenticated
from app.services import accounts
from app.services.context import BROKER, Actor

# Looking a key up costs as much as storing a bid. So a key that is revoked through another process works
# here for up to this long.
REMEMBERED_S = 1.0


class KeyRing:
    def __init__(self) -> None:
        self._known: dict[bytes, tuple[Actor, float]] = {}

    async def identify(self, scope: Scope) -> Actor:
        scheme, _, key = Headers(scope=scope).get("authorization", "").partition(" ")
        if scheme.lower() != "bearer" or not (key := key.strip()):
            raise Unauthenticated(
                "key_missing", "Send your API key in the header `Authorization: Bearer KEY`."
            )
        known, digest, now = self._known, accounts.hash_key(key), time.monotonic()
        if (found := known.get(digest)) and now < found[1]:
            return found[0]
        state = scope["app"].state
        lane: UrgentLane = state.urgent
        if actor := await lane.run(
            state.broker, lambda broker: broker.run(BROKER, accounts.authenticate, key)
        ):
            known[digest] = (actor, now + REMEMBERED_S)
            return actor
        known.pop(digest, None)
        raise Unauthenticated(
            "key_invalid", "This key is unknown or revoked. Ask the operator for a new one."
        )

    def forget(self) -> None:
        # A new dict, so that a look-up that began before the revocation writes into the old one.
        self._known = {}
