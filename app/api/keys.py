"""Who is calling."""

import asyncio
import time
from typing import NamedTuple

from starlette.datastructures import Headers
from starlette.types import Scope

from app.api.key_use import KeyUse
from app.api.urgent import UrgentLane
from app.errors import Unauthenticated
from app.services import keys
from app.services.context import BROKER, Actor, Broker

# Looking a key up costs as much as storing a bid. So a key that is revoked through another process works
# here for up to this long.
REMEMBERED_S = 1.0


class _LookUp(NamedTuple):
    key_hashes: set[bytes]
    holders: asyncio.Task[dict[bytes, keys.Holder]]


class KeyRing:
    """All the keys that are waiting are looked up together, in one query that waits for no row's lock.

    So a key waits for two queries at most, however many others are sent, valid or not.
    """

    def __init__(self, lane: UrgentLane) -> None:
        self.use = KeyUse()
        self._lane = lane
        self._one_query = asyncio.Lock()
        self._next: _LookUp | None = None  # it has not begun, so more keys may join it
        self._known: dict[bytes, tuple[Actor, float]] = {}

    async def identify(self, scope: Scope) -> Actor:
        scheme, _, key = Headers(scope=scope).get("authorization", "").partition(" ")
        if scheme.lower() != "bearer" or not (key := key.strip()):
            raise Unauthenticated(
                "key_missing", "Send your API key in the header `Authorization: Bearer KEY`."
            )
        known, digest, now = self._known, keys.hash_key(key), time.monotonic()
        if (found := known.get(digest)) and now < found[1]:
            return found[0]
        broker = scope["app"].state.broker
        if holder := await self._look_up(broker, digest):
            known[digest] = (holder.actor, now + REMEMBERED_S)
            self.use.note(broker, holder)
            return holder.actor
        known.pop(digest, None)
        raise keys.invalid_key()

    def forget(self) -> None:
        # A new dict, so that a look-up that began before the revocation writes into the old one.
        self._known = {}

    async def _look_up(self, broker: Broker, key_hash: bytes) -> keys.Holder | None:
        if self._next is None:
            key_hashes: set[bytes] = set()
            self._next = _LookUp(key_hashes, asyncio.create_task(self._query(broker, key_hashes)))
        self._next.key_hashes.add(key_hash)
        # Shielded, because one request that is cancelled must not cancel the others' answer.
        return (await asyncio.shield(self._next.holders)).get(key_hash)

    async def _query(self, broker: Broker, key_hashes: set[bytes]) -> dict[bytes, keys.Holder]:
        async with self._one_query:
            self._next = None
            return await self._lane.check_keys(
                broker, lambda spare: spare.run(BROKER, keys.holders_of, key_hashes)
            )
