"""The order in which the compiled allocators take the bids."""

import numpy as np

from app.engine.columns import BidColumns, Ints


def ranking(bids: BidColumns) -> Ints:
    """By value per second, exactly, within each period that no window leads out of.

    Bids of different periods never meet, and finishing one period first keeps its slots in the cache.
    """
    whole, rest = np.divmod(bids.value, bids.duration)
    # Long division, 20 bits at a time. Fractions of durations up to 2**40 differ within the first 80 bits.
    digits = []
    for _ in range(4):
        digit, rest = np.divmod(rest << 20, bids.duration)
        digits.append(digit)
    high, low = digits[0] << 20 | digits[1], digits[2] << 20 | digits[3]
    return np.lexsort((-low, -high, -whole, periods(bids)))  # stable: a tie goes to the earlier submission


def periods(bids: BidColumns) -> Ints:
    """Each bid's period, counted in order of time."""
    by_start = np.argsort(bids.start)
    opens = bids.start[by_start][1:] >= np.maximum.accumulate(bids.end[by_start])[:-1]
    period = np.zeros(len(by_start), np.int64)
    period[by_start[1:]] = opens.cumsum()
    return period
