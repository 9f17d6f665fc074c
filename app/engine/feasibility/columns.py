"""The problem as arrays, for compiled and vectorised code. Bids and channels keep their positions."""

from collections.abc import Iterable, Sequence
from itertools import chain, pairwise
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from app.engine.feasibility.conditions import channel_conditions
from app.engine.interference.graph import ConflictGraph, graph_of
from app.engine.model.arrays import END_OF_TIME, Bits, Flags, Ints
from app.engine.model.intervals import Interval, Timetable
from app.engine.model.problem import Kind, Problem
from app.engine.model.result import Award

FIXED, WINDOW, SLICED = range(3)
NO_CHANNEL = -1

_KINDS = {Kind.FIXED: FIXED, Kind.WINDOW: WINDOW, Kind.SLICED: SLICED}


class BidColumns(NamedTuple):
    kind: Ints
    value: Ints
    start: Ints
    end: Ints
    duration: Ints


class Slots(NamedTuple):
    """A row for each slot that somebody holds. A user is a vertex of the conflict graph: bid j is user j."""

    user: Ints
    channel: Ints
    start: Ints
    end: Ints

    def take(self, which: Ints | Flags) -> "Slots":
        return Slots(*(column[which] for column in self))


class Columns(NamedTuple):
    bids: BidColumns
    channels: int
    eligible: Bits  # For each bid, the channels that may serve it.
    # The time that is not for sale, by channel and then by start. A lease closes its slots to its rivals, and
    # a channel's holder closes to everybody all that it has not offered.
    closed: Slots
    graph: ConflictGraph

    @property
    def local(self) -> Flags:
        """Which bids are not everybody's rivals. If there is none, the round has no spatial reuse."""
        return ~self.graph.universal[: len(self.eligible)]


def columns_of(problem: Problem) -> Columns:
    bids, channels = bid_columns(problem), len(problem.channels)
    words = np.zeros((-(-channels // 64), len(problem.bids)), np.uint64)
    for number, conditions in enumerate(channel_conditions(problem, bids.value, bids.duration)):
        words[number // 64] |= np.logical_and.reduce(list(conditions.values())) * np.uint64(1 << number % 64)
    return Columns(bids, channels, words.T.copy(), _closed_time(problem), graph_of(problem))


def bid_columns(problem: Problem) -> BidColumns:
    kind = _ints(map(_KINDS.__getitem__, map(attrgetter("kind"), problem.bids)))
    return BidColumns(kind, *(_ints(map(attrgetter(name), problem.bids)) for name in BidColumns._fields[1:]))


def may_use_any(columns: Columns, bids: Ints, channels: Ints) -> Flags:
    """Which of the bids are eligible for at least one of the channels."""
    mask = np.zeros(columns.eligible.shape[1], np.uint64)
    np.bitwise_or.at(mask, channels // 64, np.uint64(1) << (channels % 64).astype(np.uint64))
    flags = np.zeros(len(bids), np.bool_)
    for word in np.flatnonzero(mask):
        flags |= columns.eligible[bids, word] & mask[word] != 0
    return flags


def slots_of(held: Sequence[tuple[int, int, Sequence[Interval]]]) -> Slots:
    """The rows of awards, or of anything else that gives a user, a channel and its slots there."""
    holders = np.array([row[:2] for row in held], np.int64).reshape(-1, 2)
    user, channel = np.repeat(holders, _ints(len(row[2]) for row in held), axis=0).T
    start, end = _ints(chain.from_iterable(chain.from_iterable(row[2] for row in held))).reshape(-1, 2).T
    return Slots(user, channel, start, end)


def awards_of(won: Slots) -> tuple[Award, ...]:
    won = won.take(np.lexsort((won.start, won.user)))
    slots: Timetable = tuple(zip(won.start.tolist(), won.end.tolist(), strict=True))
    first = np.flatnonzero(np.diff(won.user, prepend=-1))
    held = (slots[low:high] for low, high in pairwise([*first.tolist(), len(slots)]))
    return tuple(map(Award, won.user[first].tolist(), won.channel[first].tolist(), held))


def joined(parts: Sequence[Slots]) -> Slots:
    return Slots(*map(np.concatenate, zip(*parts, strict=True)))


def _closed_time(problem: Problem) -> Slots:
    first_lease, held = len(problem.bids), []
    holders = first_lease + len(problem.leases)
    for number, channel in enumerate(problem.channels):
        edges = [-1, *chain.from_iterable(channel.availability), END_OF_TIME]
        held.append((holders, number, list(zip(edges[::2], edges[1::2], strict=True))))
    leased = ((user, lease.channel, lease.slots) for user, lease in enumerate(problem.leases, first_lease))
    closed = slots_of([*held, *leased])
    return closed.take(np.lexsort((closed.start, closed.channel)))


def _ints(numbers: Iterable[int]) -> Ints:
    return np.fromiter(numbers, np.int64)
