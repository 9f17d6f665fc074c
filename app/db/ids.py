"""Ids that sort by time of creation, so that one index both finds and pages, yet count nothing.

A serial number would tell a bidder how many bids others had placed between two of its own.
"""

import os
import re
import time
from collections.abc import Iterable
from typing import Any

from sqlalchemy import ARRAY, ColumnElement, Function, Uuid, cast, func, literal, select

_ID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
NO_SUCH_ID = "00000000-0000-0000-0000-000000000000"


def new_ids(count: int, after: str | None = None) -> list[str]:
    """Version 7 UUIDs in rising order, all above `after`."""
    millisecond = time.time_ns() // 1_000_000
    if after is not None:
        millisecond = max(millisecond, int(after[:8] + after[9:13], 16) + 1)
    stamp, noise = f"{millisecond >> 16:08x}-{millisecond & 0xFFFF:04x}", os.urandom(9 * count).hex()
    tails = sorted(noise[at : at + 18] for at in range(0, len(noise), 18))
    return [f"{stamp}-7{tail[:3]}-8{tail[3:6]}-{tail[6:]}" for tail in tails]


def new_id() -> str:
    return new_ids(1)[0]


def is_id(text: str) -> bool:
    return _ID.fullmatch(text) is not None


def as_id(text: str) -> str:
    """Ids are opaque to clients, so one of the wrong form is not an error: it just matches nothing."""
    return text if is_id(text) else NO_SUCH_ID


def id_rows(ids: Iterable[str]) -> Function[Any]:
    """Any number of our own ids, as rows. One array literal binds far faster than a list."""
    return func.unnest(cast(literal("{" + ",".join(ids) + "}"), ARRAY(Uuid)))


def among(column: Any, ids: Iterable[str]) -> ColumnElement[bool]:
    """Not `= ANY`, which can parse and search the whole array again for each row."""
    condition: ColumnElement[bool] = column.in_(select(id_rows(ids)))
    return condition
