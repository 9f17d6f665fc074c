"""Cutting a market at random into patches that cannot disturb each other: by time, place and channel."""

from collections.abc import Iterator
from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from app.engine.best.market import Market, Uses, joined
from app.engine.best.patch import Patch
from app.engine.bound.closed import END_OF_TIME
from app.engine.bound.grid import may_use_any
from app.engine.columns import Flags, Floats, Ints

MOST_CHANNELS = 9
_SHORT_ROW = 24  # never cut for its length
_LONG_ROW = 200  # cut, however many bids that hinders
_LONG_ROW_WITH_REUSE = 700
_LONGEST_ROW = 800  # left alone if it cannot be cut
_MOST_BIDS = 9000  # in a patch, which keeps their total value within int64
_LOSERS_PER_WINNER = 0.15
_STRAY_SHARE = 0.15  # of the losers taken, those drawn without regard to their promise


class _Cut(NamedTuple):
    harm: float  # the share of bids that it hinders
    sides: tuple[Patch, Patch]


class Partition:
    def __init__(self, market: Market, won: Uses, promise: Floats, rng: np.random.Generator) -> None:
        """Of many losers, those with more `promise` are taken. Those with none never are."""
        self._market, self._bids, self._promise, self._rng = market, market.columns.bids, promise, rng
        self._long_row = _LONG_ROW_WITH_REUSE if self._bids.located.any() else _LONG_ROW
        self._channel = np.full(len(promise), -1)
        self._channel[won.user] = won.channel
        # What a bid must keep of its window: a winner its slots, and a loser only enough.
        self._first, self._last = np.full(len(promise), END_OF_TIME), np.zeros(len(promise), np.int64)
        np.minimum.at(self._first, won.user, won.start)
        np.maximum.at(self._last, won.user, won.end)
        channels = np.arange(len(market.columns.availability.first) - 1)
        bids = np.flatnonzero((self._channel >= 0) | (promise > 0))
        self._all = Patch(channels, 0, END_OF_TIME, bids, joined([market.closed, won]))

    def whole(self) -> Patch:
        return self._ready(self._all, least_losers=18)

    def patches(self) -> Iterator[Patch]:
        waiting = [self._all]
        while waiting:
            patch = waiting.pop()
            if (self._channel[patch.bids] >= 0).all():
                continue
            row = np.bincount(patch.uses.channel).max(initial=0)
            cut = self._least_harmful_cut(patch) if row > _SHORT_ROW else None
            if cut is not None and cut.harm <= row / self._long_row:
                waiting += cut.sides[:: self._rng.choice((1, -1))]
            elif len(patch.channels) > MOST_CHANNELS:
                waiting += self._cut_channels(patch)
            elif row <= _LONGEST_ROW:
                yield self._ready(patch, least_losers=4)

    def _least_harmful_cut(self, patch: Patch) -> _Cut | None:
        cuts = [
            self._cut_time(patch),
            *([self._cut_space(patch)] if self._bids.located[patch.bids].any() else []),
        ]
        smaller = (
            cut for cut in cuts if all(len(side.uses.user) < 0.9 * len(patch.uses.user) for side in cut.sides)
        )
        return min(smaller, key=lambda cut: cut.harm, default=None)

    def _cut_time(self, patch: Patch) -> _Cut:
        bids, uses = patch.bids, patch.uses
        low, high = _middle_range(uses.start.clip(patch.start, patch.end))
        start, end = (
            np.maximum(self._bids.start[bids], patch.start),
            np.minimum(self._bids.end[bids], patch.end),
        )
        choices = self._rng.integers(low, high, 2, endpoint=True).tolist()
        harm, at = min((float(np.mean((start < at) & (at < end))), at) for at in choices)
        lost, duration = self._channel[bids] < 0, self._bids.duration[bids]
        before = np.where(lost, start + duration, self._last[bids]) <= at
        after = np.where(lost, end - duration, self._first[bids]) >= at
        before, after = self._one_side(before, after, 0.5)
        return _Cut(
            harm,
            (
                patch._replace(end=at, bids=bids[before], uses=uses.take(uses.start < at)),
                patch._replace(start=at, bids=bids[after], uses=uses.take(uses.end > at)),
            ),
        )

    def _cut_space(self, patch: Patch) -> _Cut:
        """Bids within one radius of the border stay as they are, so that the two sides have no rivals."""
        users, bids = self._market.users, patch.bids[self._bids.located[patch.bids]]
        axis = int(np.ptp(self._bids.point[bids], axis=0).argmax())
        low, high = _middle_range(self._bids.point[bids, axis])
        at = low + (high - low) * self._rng.random()
        margin = 0.501 * np.sqrt(self._market.columns.chord_squared)
        offset, use_offset = self._bids.point[bids, axis] - at, users["xyz"[axis]][patch.uses.user] - at
        everywhere = users["reach"][patch.uses.user] == np.inf
        one, other = (
            patch._replace(
                bids=bids[sign * offset > margin],
                uses=patch.uses.take(everywhere | (sign * use_offset > -margin)),
            )
            for sign in (1, -1)
        )
        return _Cut(1 - (len(one.bids) + len(other.bids)) / len(patch.bids), (one, other))

    def _cut_channels(self, patch: Patch) -> list[Patch]:
        groups = -(-len(patch.channels) // MOST_CHANNELS)
        count = len(patch.channels) * (groups // 2) // groups
        halves = [np.sort(half) for half in np.split(self._rng.permutation(patch.channels), [count])]
        inside = np.zeros(len(self._all.channels), np.bool_)
        inside[halves[0]] = True
        held = self._channel[patch.bids]
        first, second = (
            np.where(held < 0, may_use_any(self._market.columns, patch.bids, half), inside[held] == is_first)
            for half, is_first in zip(halves, (True, False), strict=True)
        )
        first, second = self._one_side(first, second, count / len(patch.channels))
        uses = inside[patch.uses.channel]
        return [
            patch._replace(channels=halves[0], bids=patch.bids[first], uses=patch.uses.take(uses)),
            patch._replace(channels=halves[1], bids=patch.bids[second], uses=patch.uses.take(~uses)),
        ]

    def _one_side(self, first: Flags, second: Flags, chance: float) -> tuple[Flags, Flags]:
        """A bid that could go to either side goes to the first with this chance."""
        first = first & (~second | (self._rng.random(len(first)) < chance))
        return first, second & ~first

    def _ready(self, patch: Patch, least_losers: int) -> Patch:
        """Hopeless losers only slow a search, so take a few promising ones, and now and then many."""
        lost, rng = self._channel[patch.bids] < 0, self._rng
        winners, losers = patch.bids[~lost], patch.bids[lost]
        usual = least_losers + _LOSERS_PER_WINNER * len(winners)
        count = min(int(usual / sqrt(sqrt(1 - rng.random()))), _MOST_BIDS - len(winners))
        merit = self._promise[losers] * (1 + 0.2 * rng.random(len(losers)))
        merit[rng.random(len(losers)) * len(losers) < _STRAY_SHARE * count] = np.inf
        bids = np.concatenate((winners, losers[np.argsort(-merit, kind="stable")[:count]]))
        return patch._replace(bids=bids, mirrored=rng.random() < 0.5)


def _middle_range(numbers: Ints | Floats) -> tuple[Any, Any]:
    ranks = [len(numbers) // 4, 3 * len(numbers) // 4]
    low, high = np.partition(numbers, ranks)[ranks].tolist()
    return low, high
