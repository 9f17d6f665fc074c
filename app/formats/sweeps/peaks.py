"""The highest level in each cell of a time-by-channel plane whose extent is not known beforehand."""

import numpy as np

from app.formats.sweeps.clock import Integers
from app.formats.sweeps.levels import Levels


class Peaks:
    """Grows to fit what is added. With a `largest` shape, it then merges neighbours to stay within it.

    `levels[0, 0]` is the cell at `origin`, and a cell spans 2 ** `shift` slots and channels.
    """

    def __init__(self, largest: tuple[int, int] | None = None) -> None:
        self.levels: Levels = np.zeros((0, 0), np.uint16)
        self.origin = [0, 0]
        self.shift = [0, 0]
        self._largest = largest

    def extent(self, axis: int) -> range:
        start = self.origin[axis]
        return range(start << self.shift[axis], (start + self.levels.shape[axis]) << self.shift[axis])

    def include(self, slots: range, channels: range) -> None:
        padding = []
        for axis, wanted in enumerate((slots, channels)):
            if self.levels.size:
                wanted = hull(wanted, self.extent(axis))
            while self._largest and len(self._cells(axis, wanted)) > self._largest[axis]:
                self._halve(axis)
            cells = self._cells(axis, wanted)
            before = self.origin[axis] - cells.start if self.levels.size else 0
            padding.append((before, len(cells) - before - self.levels.shape[axis]))
            self.origin[axis] = cells.start
        if np.any(padding):
            self.levels = np.pad(self.levels, padding)

    def add(self, slot: Integers, first: Integers, last: Integers, level: Levels) -> None:
        """Each level counts for the channels from its `first` to its `last`, which must be included."""
        row = ((slot >> self.shift[0]) - self.origin[0]) * self.levels.shape[1] - self.origin[1]
        cell, end = row + (first >> self.shift[1]), row + (last >> self.shift[1])
        while len(cell):
            np.maximum.at(self.levels.reshape(-1), cell, level)
            wider = cell < end
            cell, end, level = cell[wider] + 1, end[wider], level[wider]

    def _cells(self, axis: int, span: range) -> range:
        return range(span[0] >> self.shift[axis], (span[-1] >> self.shift[axis]) + 1)

    def _halve(self, axis: int) -> None:
        if self.levels.size:
            cells = (np.arange(self.levels.shape[axis]) + self.origin[axis]) >> 1
            starts = np.unique(cells, return_index=True)[1]
            self.levels = np.ascontiguousarray(np.maximum.reduceat(self.levels, starts, axis))
        self.origin[axis] >>= 1
        self.shift[axis] += 1


def hull(one: range, other: range) -> range:
    return range(min(one.start, other.start), max(one.stop, other.stop))
