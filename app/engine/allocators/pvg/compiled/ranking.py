"""The order in which the compiled allocators take the bids."""

import numpy as np

from app.engine.feasibility.columns import BidColumns
from app.engine.model.arrays import Ints


def ranking(bids: BidColumns) -> Ints:
    """The bids by period, and within each by value density, compared exactly.

    Bids of different periods never meet, so this gives the same awards as one ranking of them all. Finishing
    one period first keeps its slots in the processor's cache.
    """
    whole, rest = np.divmod(bids.value, bids.duration)
    # Long division, 20 bits at a time. Fractions of durations up to 2**40 differ within the first 80 bits.
    digits = []
    for _ in range(4):
        digit, rest = np.divmod(rest << 20, bids.duration)
        digits.append(digit)
    high, low = digits[0] << 20 | digits[1], digits[2] << 20 | digits[3]
    # The sort is stable, so a tie goes to the earlier submission.
    return np.lexsort((-low, -high, -whole, periods(bids)))


def periods(bids: BidColumns) -> Ints:
    """Each bid's period, counted in order of time. A period is a stretch that no window leads out of."""
    by_start = np.argsort(bids.start)
    opens = bids.start[by_start][1:] >= np.maximum.accumulate(bids.end[by_start])[:-1]
    period = np.zeros(len(by_start), np.int64)
    period[by_start[1:]] = opens.cumsum()
    return period
