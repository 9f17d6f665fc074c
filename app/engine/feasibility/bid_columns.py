"""The bids as arrays. They keep their positions."""

from operator import attrgetter
from typing import NamedTuple, TypeVar

import numpy as np

from app.engine.model.arrays import END_OF_TIME, Floats, Ints, ints
from app.engine.model.groups import are_labelled, leaders
from app.engine.model.problem import MAX_VALUE, Kind, Problem

FIXED, WINDOW, SLICED = range(3)

Numbers = TypeVar("Numbers", Ints, Floats)

_KINDS = {Kind.FIXED: FIXED, Kind.WINDOW: WINDOW, Kind.SLICED: SLICED}


class BidColumns(NamedTuple):
    kind: Ints
    value: Ints
    start: Ints
    end: Ints
    duration: Ints
    width_hz: Ints  # It is 0 unless the bid is wide.
    package: Ints  # The first bid of its package.
    group: Ints  # The first bid of its group.

    @property
    def are_grouped(self) -> bool:
        return bool((self.group != np.arange(len(self.group))).any())

    @property
    def are_plain(self) -> bool:
        """Whether no bid is wide, and none is in a group with another."""
        return not (self.width_hz.any() or self.are_grouped)

    def by_package(self, numbers: Numbers) -> Numbers:
        """For each bid, the total of the numbers over its package."""
        if not self.are_grouped:
            return numbers
        totals = np.zeros_like(numbers)
        np.add.at(totals, self.package, numbers)
        return totals[self.package]

    def group_windows(self) -> tuple[Ints, Ints]:
        """For each bid, the first start and the last end in its group."""
        if not self.are_grouped:
            return self.start, self.end
        start, end = self.start.copy(), self.end.copy()
        np.minimum.at(start, self.group, self.start)
        np.maximum.at(end, self.group, self.end)
        return start[self.group], end[self.group]


def bid_columns(problem: Problem) -> BidColumns:
    bids = problem.bids
    kind = ints(map(_KINDS.__getitem__, map(attrgetter("kind"), bids)))
    value, start, end, duration = (ints(map(attrgetter(name), bids)) for name in BidColumns._fields[1:5])
    if ((value > MAX_VALUE) | (start < 0) | (end > END_OF_TIME)).any():
        raise ValueError("a bid is outside the range in which the compiled arithmetic is exact")
    width_hz, package, group = np.zeros(len(bids), np.int64), np.arange(len(bids)), np.arange(len(bids))
    if any(map(attrgetter("needs.contiguous_hz"), bids)):
        width_hz = ints([bid.needs.contiguous_hz or 0 for bid in bids])
    if are_labelled(bids):
        package, group = map(ints, leaders(bids))
    return BidColumns(kind, value, start, end, duration, width_hz, package, group)
