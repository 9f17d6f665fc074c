"""Recording when each key was last used, without making any request wait for that."""

import asyncio
import logging

from anyio import CapacityLimiter, to_thread
from sqlalchemy.exc import SQLAlchemyError

from app.services import keys
from app.services.context import BROKER, Broker

log = logging.getLogger(__name__)

PRECISION_S = 60  # A key in steady use is written this often.


class KeyUse:
    """One write runs at a time, on a thread of its own, for all the keys that were noted before it began."""

    def __init__(self) -> None:
        self._thread = CapacityLimiter(1)
        self._noted: set[str] = set()
        self._latest: asyncio.Task[None] | None = None

    def note(self, broker: Broker, holder: keys.Holder) -> None:
        if holder.last_used_at is not None and broker.clock() < holder.last_used_at + PRECISION_S:
            return
        if not self._noted:
            self._latest = asyncio.create_task(self._write(broker, after=self._latest))
        self._noted.add(str(holder.actor.key_id))

    async def written(self) -> None:
        """Wait until the uses that this process has noted so far can be read."""
        if self._latest:
            await asyncio.wait([self._latest])

    async def _write(self, broker: Broker, after: asyncio.Task[None] | None) -> None:
        if after:
            await asyncio.wait([after])
        key_ids, self._noted = self._noted, set()
        try:
            await to_thread.run_sync(broker.run, BROKER, keys.record_use, key_ids, limiter=self._thread)
        except SQLAlchemyError as error:  # The keys are noted again when they are next looked up.
            log.warning("the use of keys was not recorded", extra={"cause": type(error).__name__})
