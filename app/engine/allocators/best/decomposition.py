"""Cutting a market at random into subproblems that cannot disturb each other: by time, place and channel.

A winner that a cut passes through stays where it is for this sweep. The next sweep cuts elsewhere.
"""

from collections.abc import Iterator
from math import sqrt
from typing import NamedTuple

import numpy as np

from app.engine.allocators.best import params
from app.engine.allocators.best.subproblem import Market, Subproblem
from app.engine.allocators.best.whole_groups import WholeGroups
from app.engine.feasibility.columns import Columns, has_any
from app.engine.feasibility.slots import Slots, joined
from app.engine.feasibility.spectrum import NO_CHANNEL, Ladder
from app.engine.interference.separator import separate
from app.engine.model.arrays import END_OF_TIME, Flags, Floats, Ints, quartiles


class _Cut(NamedTuple):
    harm: float  # The share of the bids that it hinders.
    sides: tuple[Subproblem, ...]


class Decomposition:
    def __init__(self, market: Market, won: Slots, promise: Floats, rng: np.random.Generator) -> None:
        """Of many losers, those with more `promise` are taken. Those with none never are."""
        self._columns, self._bids, self._local = market.columns, market.columns.bids, market.columns.local
        self._promise, self._rng = promise, rng
        self._long_row = params.LONG_ROW_WITH_REUSE if self._local.any() else params.LONG_ROW
        self._channel = np.full(len(promise), NO_CHANNEL)
        self._channel[won.user] = won.channel
        # The span of each winner's slots, which must lie on one side of a cut for the winner to move.
        self._first, self._last = np.full(len(promise), END_OF_TIME), np.zeros(len(promise), np.int64)
        np.minimum.at(self._first, won.user, won.start)
        np.maximum.at(self._last, won.user, won.end)
        self._group_start, self._group_end = self._bids.group_windows()
        self._groups = None if self._bids.are_plain else WholeGroups(self._bids, won)
        self._max_channels, channels = max_channels(market.columns), np.arange(market.columns.channels)
        channels = Ladder.of(market.columns.spectrum, channels).channel if self._groups else channels
        bids = np.flatnonzero((self._channel >= 0) | (promise > 0))
        self._all = Subproblem(channels, 0, END_OF_TIME, bids, joined([market.columns.closed, won]))

    def whole(self) -> Subproblem:
        return self._with_some_losers(self._all, params.LEAST_LOSERS_IF_WHOLE)

    def parts(self) -> Iterator[Subproblem]:
        waiting = [self._all]
        while waiting:
            part = waiting.pop()
            if (self._channel[part.bids] >= 0).all():
                continue
            row = np.bincount(part.slots.channel).max(initial=0)
            cut = self._least_harmful_cut(part) if row > params.SHORT_ROW else None
            if cut is not None and cut.harm <= row / self._long_row:
                waiting += cut.sides[:: self._rng.choice((1, -1))]
            elif len(part.channels) > self._max_channels:
                waiting += self._cut_channels(part)
            elif row <= params.LONGEST_ROW:
                part = self._with_some_losers(part, params.LEAST_LOSERS)
                yield from [part] if len(part.bids) else []

    def _least_harmful_cut(self, part: Subproblem) -> _Cut | None:
        cuts = [self._cut_time(part), *([self._cut_space(part)] if self._local[part.bids].any() else [])]
        most = params.LARGEST_SIDE * len(part.slots.user)
        smaller = (cut for cut in cuts if all(len(side.slots.user) < most for side in cut.sides))
        return min(smaller, key=lambda cut: cut.harm, default=None)

    def _cut_time(self, part: Subproblem) -> _Cut:
        """Take the better of two random times. A loser may go to a side that holds enough of its window."""
        bids, slots = part.bids, part.slots
        low, high = quartiles(slots.start.clip(part.start, part.end))
        start = np.maximum(self._bids.start[bids], part.start)
        end = np.minimum(self._bids.end[bids], part.end)
        choices = self._rng.integers(low, high, 2, endpoint=True).tolist()
        first, last = self._group_start[bids].clip(min=part.start), self._group_end[bids].clip(max=part.end)
        harm, at = min((float(np.mean((first < at) & (at < last))), at) for at in choices)
        lost, duration = self._channel[bids] < 0, self._bids.duration[bids]
        before = np.where(lost, start + duration, self._last[bids]) <= at
        after = np.where(lost, end - duration, self._first[bids]) >= at
        before, after = self._one_side(before, after, 0.5)
        earlier = part._replace(end=at, bids=bids[before], slots=slots.take(slots.start < at))
        later = part._replace(start=at, bids=bids[after], slots=slots.take(slots.end > at))
        return _Cut(harm, (earlier, later))

    def _cut_space(self, part: Subproblem) -> _Cut:
        """Universal bids, and those in the separator, stay as they are."""
        bids = part.bids[self._local[part.bids]]
        sides = tuple(
            part._replace(bids=bids[inside], slots=part.slots.take(in_the_way))
            for inside, in_the_way in separate(self._columns.graph, bids, part.slots.user, self._rng.random())
        )
        return _Cut(1 - sum(len(side.bids) for side in sides) / len(part.bids), sides)

    def _cut_channels(self, part: Subproblem) -> list[Subproblem]:
        groups = -(-len(part.channels) // self._max_channels)
        count = len(part.channels) * (groups // 2) // groups
        if self._bids.width_hz.any():  # Blocks need their neighbours, so each half is a range of frequencies.
            count = int(self._rng.integers(count - count // 3, count + count // 3, endpoint=True))
            inside = np.arange(len(part.channels)) < (
                count := self._rng.choice((count, len(part.channels) - count))
            )
        else:
            inside = np.isin(part.channels, self._rng.permutation(part.channels)[:count])
        halves = part.channels[inside], part.channels[~inside]
        inside = np.zeros(len(self._all.channels), np.bool_)
        inside[halves[0]] = True
        held = self._channel[part.bids]
        first, second = (
            np.where(held < 0, has_any(self._columns.eligible, part.bids, half), inside[held] == is_first)
            for half, is_first in zip(halves, (True, False), strict=True)
        )
        first, second = self._one_side(first, second, count / len(part.channels))
        slots = inside[part.slots.channel]
        return [
            part._replace(channels=halves[0], bids=part.bids[first], slots=part.slots.take(slots)),
            part._replace(channels=halves[1], bids=part.bids[second], slots=part.slots.take(~slots)),
        ]

    def _one_side(self, first: Flags, second: Flags, chance: float) -> tuple[Flags, Flags]:
        """A bid that could go to either side goes to the first with this chance."""
        first = first & (~second | (self._rng.random(len(first)) < chance))
        return first, second & ~first

    def _with_some_losers(self, part: Subproblem, least_losers: int) -> Subproblem:
        """Hopeless losers only slow a search, so take a few promising ones, and now and then many."""
        if self._groups:
            return self._with_some_groups(self._groups, part, least_losers)
        lost = self._channel[part.bids] < 0
        winners, losers = part.bids[~lost], part.bids[lost]
        bids = np.concatenate(
            (winners, losers[self._draw(self._promise[losers], least_losers, len(winners))])
        )
        return part._replace(bids=bids, mirrored=self._rng.random() < 0.5)

    def _with_some_groups(self, groups: WholeGroups, part: Subproblem, least_losers: int) -> Subproblem:
        """The same, but a group counts as one winner or loser, and brings all its packages that lie here."""
        bids = groups.movable(part)
        first = np.flatnonzero(np.diff(self._bids.group[bids], prepend=-1))
        taken, sizes = groups.served[bids[first]], np.diff(first, append=len(bids))
        losers, promise = np.flatnonzero(~taken), np.maximum.reduceat(self._promise[bids], first)
        taken[losers[self._draw(promise[losers], least_losers, int(taken.sum()))]] = True
        taken &= (sizes * taken).cumsum() <= params.MAX_BIDS
        groups.claim(bids := bids[taken.repeat(sizes)])
        return part._replace(bids=bids, mirrored=self._rng.random() < 0.5)

    def _draw(self, promise: Floats, least_losers: int, winners: int) -> Ints:
        usual, rng = least_losers + params.LOSERS_PER_WINNER * winners, self._rng
        count = min(int(usual / sqrt(sqrt(1 - rng.random()))), params.MAX_BIDS - winners)
        merit = promise * (1 + params.NOISE * rng.random(len(promise)))
        merit[rng.random(len(promise)) * len(promise) < params.STRAY_SHARE * count] = np.inf
        return np.argsort(-merit, kind="stable")[:count]


def max_channels(columns: Columns) -> int:
    """How many channels a subproblem may have. Wide bids need space to move in."""
    if columns.bids.are_plain:
        return params.MAX_CHANNELS
    return int(np.clip(3 * columns.fewest.max(), *params.MAX_CHANNELS_IF_NOT_PLAIN))
