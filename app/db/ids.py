"""Ids that sort by time of creation, yet reveal nothing about other bids.

They are version 7 UUIDs: a millisecond, so that one index both finds and pages, and then a tail of 72 bits. A
serial number would tell a bidder how many bids others had placed between two of its own. So would a round's
worth of random tails, sorted: two neighbours among n of them lie about 1/n of the range apart. What several
accounts share is therefore never sorted as one.
"""

import os
import re
import time
from array import array
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import accumulate
from math import log
from secrets import SystemRandom
from typing import Any

from sqlalchemy import ARRAY, ColumnElement, Function, Uuid, cast, func, literal, select

_ID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
NO_SUCH_ID = "00000000-0000-0000-0000-000000000000"
_TAIL_DIGITS = 18
_RANDOM = SystemRandom()


def this_millisecond() -> int:
    return time.time_ns() // 1_000_000


def millisecond_of(an_id: str) -> int:
    return int(an_id[:8] + an_id[9:13], 16)


def as_ids(millisecond: int, tails: Iterable[str]) -> list[str]:
    """The ids sort as their tails do."""
    stamp = f"{millisecond >> 16:08x}-{millisecond & 0xFFFF:04x}"
    return [f"{stamp}-7{tail[:3]}-8{tail[3:6]}-{tail[6:]}" for tail in tails]


def first_id_of(millisecond: int) -> str:
    return as_ids(millisecond, ["0" * _TAIL_DIGITS])[0]


def new_id() -> str:
    return as_ids(this_millisecond(), [os.urandom(_TAIL_DIGITS // 2).hex()])[0]


def new_ids(count: int) -> list[str]:
    """Rising ids for the things that one account creates in one request.

    A licence holder sees the ids of those bids of a batch that won on its channels. So the ids rise from a
    random start by random steps, on a scale that is random too, and none of these depends on the count. The
    steps are exponential, since the sum of an unknown number of those looks like one step on a larger scale.
    """
    start, scale = _RANDOM.getrandbits(4 * _TAIL_DIGITS - 1), 2 ** _RANDOM.uniform(8, 44)
    steps = (1 + int(-scale * log((word + 1) / 2**64)) for word in array("Q", os.urandom(8 * count)))
    return as_ids(this_millisecond(), (f"{start + offset:018x}" for offset in accumulate(steps)))


def private_tails(audiences: Sequence[Hashable]) -> list[str]:
    """A random tail for each thing, given who may see it. They rise within an audience, and not across them.

    Each audience's tails are drawn as if there were no others, so they say nothing of the others.
    """
    members: defaultdict[Hashable, list[int]] = defaultdict(list)
    for index, audience in enumerate(audiences):
        members[audience].append(index)
    noise = os.urandom(_TAIL_DIGITS // 2 * len(audiences)).hex()
    tails = [noise[at : at + _TAIL_DIGITS] for at in range(0, len(noise), _TAIL_DIGITS)]
    for indexes in members.values():
        for index, tail in zip(indexes, sorted(tails[index] for index in indexes), strict=True):
            tails[index] = tail
    return tails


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
