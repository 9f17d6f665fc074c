"""The order in which the compiled allocators take the bids."""

import numpy as np

from app.engine.feasibility.bid_columns import BidColumns
from app.engine.feasibility.columns import Columns
from app.engine.model.arrays import Ints, ints

_LARGEST_DIVISOR = 2**40


def ranking(columns: Columns) -> Ints:
    """The bids by period, and within each by their package's value density, compared exactly.

    A package's members stand together, in the order of `Package.members`. Bids of different periods never
    meet, so this gives the same awards as one ranking of them all. Finishing one period first keeps its slots
    in the processor's cache.
    """
    bids = columns.bids
    # The sort is stable, so a tie goes to the earlier submission.
    ties = (bids.end, bids.package) if bids.are_grouped else ()
    return np.lexsort((*ties, *_density_keys(columns), periods(bids)))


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


def _density_keys(columns: Columns) -> tuple[Ints, ...]:
    """Keys for `lexsort` that put the highest value density first."""
    value, size = columns.bids.by_package(columns.bids.value), package_sizes(columns)
    if size.max(initial=0) > _LARGEST_DIVISOR:
        exact = [(above << 160) // below for above, below in zip(value.tolist(), size.tolist(), strict=True)]
        places = {density: place for place, density in enumerate(sorted(set(exact), reverse=True))}
        return (ints(map(places.__getitem__, exact)),)
    # Long division, 20 bits at a time. Fractions of sizes up to 2**40 differ within the first 80 bits.
    (whole, rest), digits = np.divmod(value, size := size.astype(np.int64)), []
    for _ in range(4):
        digit, rest = np.divmod(rest << 20, size)
        digits.append(digit)
    return -(digits[2] << 20 | digits[3]), -(digits[0] << 20 | digits[1]), -whole
