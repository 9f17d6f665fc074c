"""Waiting in line on the event loop, where it costs neither a thread nor a connection."""

import asyncio
from collections.abc import AsyncIterator, Hashable
from contextlib import asynccontextmanager
from weakref import WeakValueDictionary


class Turns:
    """A first-come, first-served line for each key. A line exists only while somebody is in it."""

    def __init__(self) -> None:
        self._lines: WeakValueDictionary[Hashable, asyncio.Semaphore] = WeakValueDictionary()

    @asynccontextmanager
    async def take(self, key: Hashable, at_once: int = 1) -> AsyncIterator[None]:
        async with self._lines.setdefault(key, asyncio.Semaphore(at_once)):
            yield
