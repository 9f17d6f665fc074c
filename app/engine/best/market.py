"""The whole market during the search: who could hold time, and who does."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from app.engine.best.rows import LOST, USER, Records
from app.engine.bound.closed import closed_time
from app.engine.columns import FIXED, Columns, Floats, Ints, timetables
from app.engine.result import Award


class Uses(NamedTuple):
    """A row for each slot that somebody holds."""

    user: Ints
    channel: Ints
    start: Ints
    end: Ints

    def take(self, which: np.ndarray) -> "Uses":
        return Uses(*(column[which] for column in self))


class Market(NamedTuple):
    columns: Columns
    users: Records  # the bids, then one for each closed interval
    closed: Uses  # what is not for sale: earlier leases, and the time outside the availability


def market_of(columns: Columns, cost: Floats) -> Market:
    bids, closed = columns.bids, closed_time(columns)
    count = len(bids.value)
    users = np.zeros(count + len(closed.start), USER)
    users["kind"], users["channel"] = FIXED, LOST
    for name in ("kind", "value", "start", "end", "duration"):
        users[name][:count] = getattr(bids, name)
    users["cost"][:count] = cost
    users["x"], users["y"], users["z"] = np.concatenate((bids.point, closed.point)).T
    users["reach"] = np.where(np.concatenate((bids.located, closed.located)), columns.chord_squared, np.inf)
    return Market(
        columns, users, Uses(np.arange(count, len(users)), closed.channel, closed.start, closed.end)
    )


def joined(parts: Sequence[Uses]) -> Uses:
    return Uses(*map(np.concatenate, zip(*parts, strict=True)))


def uses_of(awards: Sequence[Award]) -> Uses:
    slots = timetables([award.slots for award in awards])
    holders = np.array([award[:2] for award in awards], np.int64).reshape(-1, 2)
    user, channel = np.repeat(holders, np.diff(slots.first), axis=0).T
    return Uses(user, channel, slots.start, slots.end)


def awards_of(won: Uses) -> tuple[Award, ...]:
    won = won.take(np.lexsort((won.start, won.user)))
    slots = list(zip(won.start.tolist(), won.end.tolist(), strict=True))
    first = np.flatnonzero(np.diff(won.user, prepend=-1))
    ends = [*first.tolist(), len(slots)]
    held = (tuple(slots[a:b]) for a, b in pairwise(ends))
    return tuple(map(Award, won.user[first].tolist(), won.channel[first].tolist(), held))


def worth(market: Market, won: Uses) -> int:
    """Summed in Python's integers, because a total can pass int64."""
    return sum(market.columns.bids.value[np.unique(won.user)].tolist())
