"""Capacity rows, known in scheduling as energetic reasoning.

Between any two times, mutual rivals on a channel cannot use more time than there is.

The rows hold for every kind of bid. For mutual rivals that are sliced or pinned and see the same free time,
all the rows together are also enough (Hall's condition), and earliest deadline first then finds the slots.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from app.engine.allocators.exact.choices import Choice
from app.engine.allocators.exact.components import time_before
from app.engine.model.intervals import clip, merge


class CapacityRow(NamedTuple):
    bids: list[int]
    needs: list[int]  # The least time that each must use in the span, if it wins.
    capacity: int


def rows_suffice(rivals: Mapping[int, Choice]) -> bool:
    free = merge(piece for choice in rivals.values() for piece in choice.feasible)
    return all(
        (choice.sliced or choice.pinned) and choice.feasible == clip(free, choice.start, choice.end)
        for choice in rivals.values()
    )


def capacity_rows(rivals: Mapping[int, Choice], most_terms: int) -> tuple[list[CapacityRow], bool]:
    """The rows that can bind, and whether these are all of them or an even sample."""
    bids, choices = np.array(list(rivals)), rivals.values()
    free = merge(piece for choice in choices for piece in choice.feasible)
    # From here on, the clock runs only in free time. An unbroken bid is unbroken on that clock too.
    start = time_before(free, np.array([choice.start for choice in choices]))
    end = time_before(free, np.array([choice.end for choice in choices]))
    duration = np.array([choice.duration for choice in choices])
    sliced = np.array([choice.sliced for choice in choices])
    (opens, row), (closes, column) = (np.unique(times, return_inverse=True) for times in (start, end))

    # Over the bids that lie wholly inside each span. A span matters only if they reach both of its ends.
    at = np.zeros((2, len(opens), len(closes)), np.int64)
    np.add.at(at[0], (row, column), duration)
    np.add.at(at[1], (row, column), 1)
    demand, count = at[:, ::-1].cumsum(axis=1)[:, ::-1].cumsum(axis=2)
    reached = (at[1].cumsum(axis=1) > 0) & (at[1][::-1].cumsum(axis=0)[::-1] > 0)
    first, last = np.nonzero(reached & (demand > closes - opens[:, None]))
    stride = max(1, -(-int(count[first, last].sum()) // most_terms))

    rows = []
    for a, b in zip(opens[first[::stride]].tolist(), closes[last[::stride]].tolist(), strict=True):
        before, after = np.maximum(a - start, 0), np.maximum(end - b, 0)
        outside = np.where(sliced, before + after, np.maximum(before, after))
        needs = np.minimum(duration - outside, b - a)
        rows.append(CapacityRow(bids[needs > 0].tolist(), needs[needs > 0].tolist(), b - a))
    return rows, stride == 1
