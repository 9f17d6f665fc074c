"""Threads and connections kept apart for heartbeats, key checks and the readiness probe.

A radio whose heartbeat is late falls silent, so nothing that one account or market does may hold up
another's. Three rules see to that:

1. Each kind of urgent work has threads of its own, and each thread has a spare connection.
2. A heartbeat is first tried on the prompt threads, which wait for no lock. One account may use only some
   of them at once, so that its backlog is never ahead of another account's heartbeat.
3. A heartbeat whose lease is locked joins its market's line. Reclaims in one market run one at a time, so
   the whole line waits for the same commit, and only the first in it has to wait in the database. It does
   wait there, rather than poll, so that it gets the lock before the next reclaim does.

A proxy's request holds the heartbeats of many leases, so it joins no line: it skips those that are locked.
"""

import time
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import replace

from anyio import CapacityLimiter, to_thread
from psycopg.errors import LockNotAvailable
from sqlalchemy.exc import OperationalError

from app.api.turns import Turns
from app.errors import Unavailable
from app.services.context import SPARE_CONNECTIONS, Broker, T
from app.services.transmission import LeaseBusy

KEY_THREADS = 1
PROBE_THREADS = 1
WAITING_THREADS = 2
PROMPT_THREADS = SPARE_CONNECTIONS - KEY_THREADS - PROBE_THREADS - WAITING_THREADS
PROMPT_THREADS_PER_ACCOUNT = PROMPT_THREADS - 1

PROMPT_WAIT_MS = 1  # for any lock but the lease's, such as that of a repeated Idempotency-Key
WAITING_TURN_MS = 500  # after this long, another market's line gets the thread
PATIENCE_S = 30


class _HeldUp(Exception):
    """An attempt met a lock and changed nothing. `line` says whose work it has to wait for."""

    def __init__(self, line: Hashable) -> None:
        super().__init__(line)
        self.line = line


class UrgentLane:
    def __init__(self) -> None:
        self._key_threads = CapacityLimiter(KEY_THREADS)
        self._probe_threads = CapacityLimiter(PROBE_THREADS)
        self._prompt_threads = CapacityLimiter(PROMPT_THREADS)
        self._waiting_threads = CapacityLimiter(WAITING_THREADS)
        self._turns = Turns()

    async def check_keys(self, broker: Broker, work: Callable[[Broker], T]) -> T:
        return await to_thread.run_sync(work, _spare(broker), limiter=self._key_threads)

    async def probe(self, broker: Broker, work: Callable[[Broker], T]) -> T:
        return await to_thread.run_sync(work, _spare(broker), limiter=self._probe_threads)

    async def without_waiting(self, broker: Broker, sender: str | None, work: Callable[[Broker], T]) -> T:
        """Run work that waits for no row's lock. It uses the share of `sender`, an account or a proxy."""
        async with self._turns.take(("prompt", sender), PROMPT_THREADS_PER_ACCOUNT):
            spare = _spare(broker, WAITING_TURN_MS)  # A migration can lock a whole table.
            return await to_thread.run_sync(work, spare, limiter=self._prompt_threads)

    async def heartbeat(
        self, broker: Broker, account_id: str | None, lease_id: str, work: Callable[[Broker, bool], T]
    ) -> T:
        """`work` is told whether it may wait for the lease. It is called again if it was held up."""
        deadline = time.monotonic() + PATIENCE_S

        def attempt(wait: bool) -> T:
            try:
                return work(_spare(broker, WAITING_TURN_MS if wait else PROMPT_WAIT_MS), wait)
            except LeaseBusy as busy:
                raise _HeldUp(("market", busy.market_id)) from None
            except OperationalError as error:
                if isinstance(error.orig, LockNotAvailable):
                    raise _HeldUp(("account", account_id)) from None
                raise

        async def promptly() -> T:
            async with self._turns.take(("prompt", account_id), PROMPT_THREADS_PER_ACCOUNT):
                return await to_thread.run_sync(attempt, False, limiter=self._prompt_threads)

        # One at a time for each lease, or a radio's repeats would find it locked by one another.
        async with self._turns.take(("lease", account_id, lease_id)):
            try:
                return await promptly()
            except _HeldUp as held_up:
                line = held_up.line
            async with self._turns.take(line):
                while True:
                    with suppress(_HeldUp):
                        return await promptly()
                    if time.monotonic() > deadline:
                        raise Unavailable(
                            "lease_busy",
                            "Another request is still changing this lease. Retry shortly. "
                            "A permission that you hold stays good until its end.",
                        )
                    with suppress(_HeldUp):
                        return await to_thread.run_sync(attempt, True, limiter=self._waiting_threads)


def _spare(broker: Broker, lock_timeout_ms: int | None = None) -> Broker:
    return replace(broker, engine=broker.spare_engine or broker.engine, lock_timeout_ms=lock_timeout_ms)
