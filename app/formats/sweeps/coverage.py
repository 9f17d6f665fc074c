"""Which frequencies were observed in which slot of which date.

Kept as merged ranges, usually one a slot, so that a long survey of a wide band stays small.
"""

import numpy as np

from app.errors import Invalid
from app.formats.sweeps.clock import Integers

MAX_RANGES = 1_500_000
_MERGE_EVERY = 100_000


class Coverage:
    def __init__(self) -> None:
        self._parts = [np.empty((3, 0), np.int64)]
        self._unmerged = 0

    def add(self, slot: Integers, low_hz: Integers, high_hz: Integers) -> None:
        self._parts.append(_merge(np.stack([slot, low_hz, high_hz])))
        self._unmerged += self._parts[-1].shape[1]
        if self._unmerged > _MERGE_EVERY:
            self.ranges()

    def ranges(self) -> Integers:
        """Three arrays, in order of slot and frequency: slot, low_hz and high_hz."""
        self._parts = [np.concatenate(self._parts, axis=1)]
        self._parts, self._unmerged = [_merge(self._parts[0])], 0
        if self._parts[0].shape[1] > MAX_RANGES:
            raise Invalid(
                "survey_too_large",
                f"The logs hold more than {MAX_RANGES:,} separate stretches of time and frequency. "
                "Lengthen --slot, narrow the band with --low and --high, or give fewer logs.",
            )
        return self._parts[0]


def _merge(ranges: Integers) -> Integers:
    if not ranges.size:
        return ranges
    slot, low, high = ranges
    # With the ends sorted apart from the starts, a gap is wherever a start lies beyond the end before it.
    low, high, slot = low[np.lexsort((low, slot))], high[np.lexsort((high, slot))], np.sort(slot)
    gap = (slot[1:] != slot[:-1]) | (low[1:] > high[:-1])
    opens, closes = np.append(True, gap), np.append(gap, True)
    return np.stack([slot[opens], low[opens], high[closes]])
