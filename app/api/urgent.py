"""Threads and connections kept apart for heartbeats and key look-ups.

Requests that wait for one busy market can use up the rest. Radios elsewhere must not fall silent for it.
"""

from collections.abc import Callable
from dataclasses import replace

from anyio import CapacityLimiter, to_thread

from app.services.context import Broker, T

THREADS = 8


class UrgentLane:
    def __init__(self) -> None:
        self._threads = CapacityLimiter(THREADS)

    async def run(self, broker: Broker, work: Callable[[Broker], T]) -> T:
        apart = replace(broker, engine=broker.spare_engine or broker.engine)
        return await to_thread.run_sync(work, apart, limiter=self._threads)
