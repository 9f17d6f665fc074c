"""Limits on a request's size and rate. Each refusal names the setting that raises it."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from math import ceil
from typing import Any

from fastapi import Request

from app.api.turns import Turns
from app.config import Settings
from app.errors import Fault, Invalid, TooLarge, TooMany
from app.services.context import Actor, Scope

# Far above any model. It bounds how many unknown fields one object can be refused for.
MAX_MEMBERS = 1000
UPLOAD_S = 300
_LARGE_BYTES = 2**20
# A conflict list cannot come in parts, so its own limit says how many values it may have. A pair is three, a
# site is one, and each of these three names may hold a comma, which is counted as a value too.
_VALUES_PER_CONFLICT = 7
_KEPT_FOR_FULL_KEYS = 0.1  # of an account's bucket


class LargeBodies:
    """Four large bodies are handled at a time. An account gets two at most, however slowly it sends them."""

    def __init__(self) -> None:
        self._all = asyncio.Semaphore(4)
        self._by_account = Turns()

    @asynccontextmanager
    async def turn(self, account_id: str | None) -> AsyncIterator[None]:
        async with self._by_account.take(account_id, at_once=2), self._all:
            yield


@asynccontextmanager
async def body_of(request: Request, settings: Settings, packed: bool) -> AsyncIterator[bytes]:
    """Read up to the limit, whether the length was declared or the body comes in chunks.

    A large body needs many times its size in memory, as may any `packed` one. Those take turns, from before
    the bulk of them is read until they are answered.
    """
    _check_body_size(int(request.headers.get("content-length") or 0), settings)
    stream, body = request.stream(), bytearray()

    async def read_beyond(size: int) -> None:
        async with asyncio.timeout(UPLOAD_S):
            async for chunk in stream:
                body.extend(chunk)
                _check_body_size(len(body), settings)
                if len(body) > size:
                    return

    await read_beyond(_LARGE_BYTES)
    if len(body) <= _LARGE_BYTES and not (packed and body):
        yield bytes(body)
        return
    async with request.app.state.large_bodies.turn(request.scope["actor"].id):
        await read_beyond(settings.max_body_bytes)
        whole = bytes(body)
        body.clear()
        yield whole


def _check_body_size(size: int, settings: Settings) -> None:
    if size > settings.max_body_bytes:
        limit = settings.limit("max_body_bytes", "bytes")
        raise TooLarge("body_too_large", f"The body is over {limit}. Send it in parts.")


def check_json_size(body: bytes, settings: Settings, is_conflict_list: bool) -> None:
    """Before parsing: two bytes of JSON can become a hundred in memory."""
    values = sum(map(body.count, (b",", b"[", b"{")))
    if values <= settings.max_json_values:
        return
    if not is_conflict_list:
        limit = settings.limit("max_json_values", "values")
        raise TooLarge("body_too_large", f"The JSON holds more than {limit}. Send it in parts.")
    if values > _VALUES_PER_CONFLICT * settings.max_conflicts:
        limit = settings.limit("max_conflicts", "pairs")
        raise TooLarge(
            "body_too_large", f"The JSON holds more than a list of {limit} can. Give each pair once."
        )


def check_json_shape(document: Any, settings: Settings) -> None:
    """Before validating, which costs ten times what parsing does."""
    if isinstance(document, dict):
        lists = {"bids": "max_batch", "intervals": "max_intervals", "availability": "max_intervals"}
        for field, setting in lists.items():
            if isinstance(items := document.get(field), list) and len(items) > getattr(settings, setting):
                raise _over(field, f"has more than {settings.limit(setting, 'items')}")
        if _count_points(document.get("area"), settings) > settings.max_polygon_points:
            raise _over(
                "area", f"has more than {settings.limit('max_polygon_points', 'points')}; simplify it"
            )
    _levels(document, settings)


def _levels(document: Any, settings: Settings) -> list[list[Any]]:
    """The lists and objects at each depth, refusing text that is too long on the way."""
    levels: list[list[Any]] = []
    level, longest = [document] if isinstance(document, dict | list) else [], settings.max_text_length
    while level:
        levels.append(level)
        if len(levels) > settings.max_json_depth:
            raise _over("", f"The JSON is nested deeper than {settings.limit('max_json_depth', 'levels')}")
        level = []
        for container in levels[-1]:
            is_object = type(container) is dict
            if is_object and (len(container) > MAX_MEMBERS or max(map(len, container), default=0) > longest):
                raise _over("", "An object has far more fields, or a far longer name, than any that is known")
            for value in container.values() if is_object else container:
                if type(value) is str:
                    if len(value) > longest:
                        field = (
                            next(name for name in container if container[name] is value) if is_object else ""
                        )
                        raise _over(
                            field, f"is text longer than {settings.limit('max_text_length', 'characters')}"
                        )
                elif type(value) is dict or type(value) is list:
                    level.append(value)
    return levels


def _count_points(area: Any, settings: Settings) -> int:
    """A point is a list of up to three numbers; a longer list counts for more, as it costs more."""
    lists = (found for level in _levels(area, settings) for found in level if type(found) is list)
    return sum((sum(type(value) is not list for value in found) + 2) // 3 or not found for found in lists)


def _over(field: str, message: str) -> Invalid:
    return Invalid.of(Fault(field, message), code="over_limit")


class RateLimit:
    """A token bucket for each account, holding one second's requests. Used on the event loop alone.

    An account's keys share its bucket, with two exceptions. The heartbeats of its radio keys share a second
    one, so that no other flood silences them. And narrower keys leave the last tokens alone, so that a flood
    on one of them cannot keep a full key from revoking it.
    """

    def __init__(self) -> None:
        self._buckets: dict[tuple[str | None, bool], tuple[float, float]] = {}

    def admit(self, actor: Actor, radios_heartbeat: bool, settings: Settings) -> None:
        rate, now, bucket = settings.max_requests_per_s, time.monotonic(), (actor.id, radios_heartbeat)
        tokens, filled_at = self._buckets.get(bucket, (rate, now))
        tokens = min(rate, tokens + (now - filled_at) * rate)
        kept = 0 if radios_heartbeat or actor.scope is Scope.FULL else ceil((rate - 1) * _KEPT_FOR_FULL_KEYS)
        if tokens < 1 + kept:
            limit = settings.limit("max_requests_per_s", "requests a second")
            raise TooMany(
                "rate_limited", f"This account is over {limit}. Slow down, or send bids in batches."
            )
        self._buckets[bucket] = (tokens - 1, now)
