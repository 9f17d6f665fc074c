"""The order in which the compiled allocators take the bids."""

import numpy as np

from app.engine.feasibility.bid_columns import BidColumns
from app.engine.feasibility.columns import Columns
from app.engine.model.arrays import Ints, ints


def ranking(columns: Columns) -> Ints:
    """The bids by period, and within each by their package's value density, compared exactly.

    A package's members stand together, in the order of `Package.members`. Bids of different periods never
    meet, so this gives the same awards as one ranking of them all. Finishing one period first keeps its slots
    in the processor's cache.
    """
    bids, value, size = columns.bids, columns.bids.by_package(columns.bids.value), package_sizes(columns)
    # The sort is stable, so a tie goes to the earlier submission.
    ties, period = (bids.end, bids.package) if bids.are_grouped else (), periods(bids)
    if max(value.max(initial=0), size.max(initial=0)) <= 2**53:
        # Dividing exact floats never puts two densities in the wrong order, but can make close ones equal.
        # Those have cross products so close that comparing the lowest 64 bits tells them apart.
        order = np.lexsort((*ties, -(density := value / (size := size.astype(np.int64))), period))
        tied = np.flatnonzero(np.diff(density[order]) == 0)
        one, other = order[tied], order[tied + 1]
        if (value[one] * size[other] == value[other] * size[one]).all():
            return order
    exact = [(above << 160) // below for above, below in zip(value.tolist(), size.tolist(), strict=True)]
    places = {density: place for place, density in enumerate(sorted(set(exact), reverse=True))}
    return np.lexsort((*ties, ints(map(places.__getitem__, exact)), period))


def periods(bids: BidColumns) -> Ints:
    """Each bid's period, counted in order of time. No window and no group leads out of a period."""
    start, end = bids.group_windows()
    by_start = np.argsort(start)
    opens = start[by_start][1:] >= np.maximum.accumulate(end[by_start])[:-1]
    period = np.zeros(len(by_start), np.int64)
    period[by_start[1:]] = opens.cumsum()
    return period


def package_sizes(columns: Columns) -> Ints:
    """For each bid, its package's size. Python's integers stand in where that could pass int64."""
    duration = columns.bids.duration
    fits_int64 = (duration * columns.fewest.astype(np.float64)).sum() < 2**62
    return columns.bids.by_package((duration if fits_int64 else duration.astype(object)) * columns.fewest)
