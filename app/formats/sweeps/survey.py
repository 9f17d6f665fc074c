"""Readings folded into channels and slots. Memory follows the width of the band, not the logs' size."""

import io
from zoneinfo import ZoneInfo

import numpy as np

from app.errors import Invalid
from app.formats.sweeps.clock import Integers, wall_times
from app.formats.sweeps.coverage import Coverage
from app.formats.sweeps.grid import Grid, megahertz
from app.formats.sweeps.levels import Levels, Scale
from app.formats.sweeps.peaks import Peaks, hull
from app.formats.sweeps.reader import LONGEST_SWEEP_S, Log, Reader, Readings

MAX_CELLS = 48_000_000
MAX_CHANNELS = 200_000
PICTURE_CELLS = (1440, 640)
# rtl_power rounds its hops down to whole hertz, which leaves one or two between neighbours, and up to one for
# each hop at the top of the band. So a row is taken to reach this much further, or this share of a channel.
SEAM_HZ = 2
SEAM_SHARE = 1e-4


class Survey:
    """Logs may come in any order, and may overlap in time and frequency.

    Their stamps are on the clock of `log_zone`, or else of the grid's zone.
    """

    def __init__(self, grid: Grid, log_zone: ZoneInfo | None = None, scale: Scale | None = None) -> None:
        self.grid = grid
        self._log_zone, self._scale = log_zone or grid.zone, scale
        self.logs: list[Log] = []
        self.daily = Peaks()  # by slot of the day, over all days
        self.history = Peaks(PICTURE_CELLS)  # by slot since 1970
        self.coverage = Coverage()
        self.band_hz = range(0)  # all that the logs cover, wanted or not
        self.period = range(0)  # UTC

    def read(self, stream: io.BufferedReader, name: str) -> None:
        # With `rtl_power -i 2h` and slots to match, each stamp closes a sweep that filled the slot before.
        longest_sweep_s = max(LONGEST_SWEEP_S, 2 * self.grid.slot_s)
        reader = Reader(stream, name, self._log_zone, self._scale, longest_sweep_s)
        for readings in reader:
            self._fold(readings)
        self.logs.append(reader.log)

    def _fold(self, readings: Readings) -> None:
        grid = self.grid
        self.band_hz = _widen(self.band_hz, readings.low_hz, readings.high_hz)
        self.period = _widen(self.period, readings.stamp, readings.stamp)
        first = (readings.bin_low_hz - grid.low_hz) // grid.channel_hz
        last = np.maximum((readings.bin_high_hz - 1 - grid.low_hz) // grid.channel_hz, first)
        wanted = (last >= 0) & (first < grid.channels)
        if not wanted.any():
            return
        row, level = readings.row[wanted], readings.level[wanted]
        first, last = np.maximum(first[wanted], 0), np.minimum(last[wanted], grid.channels - 1)
        row, first, last, level = _one_level_a_channel(row, first, last, level)

        slot, heard = self._slots(readings.stamp), np.unique(row)
        channels = _widen(self.daily.extent(1), first, last)
        self._check_size(channels)
        self.daily.include(range(grid.slots), channels)
        self.history.include(_widen(range(0), slot[heard], slot[heard]), channels)
        self.history.add(slot[row], first, last, level)
        seam_hz = max(SEAM_HZ, round(SEAM_SHARE * grid.channel_hz))
        self.coverage.add(slot[heard], readings.low_hz[heard] - seam_hz, readings.high_hz[heard] + seam_hz)

        # Only the stamp's slot counts as observed, but a signal counts in each slot that it may have been in.
        time = readings.stamp
        while len(row):
            self.daily.add(slot[row] % grid.slots, first, last, level)
            time = np.maximum(time - grid.slot_s, readings.since)
            later, slot = slot, self._slots(time)
            more = ((slot != later) | (time > readings.since))[row]
            row, first, last, level = row[more], first[more], last[more], level[more]

    def _slots(self, utc: Integers) -> Integers:
        return wall_times(utc, self.grid.zone) // self.grid.slot_s

    def _check_size(self, channels: range) -> None:
        most = min(MAX_CHANNELS, MAX_CELLS // self.grid.slots)
        if len(channels) > most:
            low, high = (megahertz(self.grid.edge_hz(edge)) for edge in (channels.start, channels.stop))
            raise Invalid(
                "survey_too_large",
                f"{low} to {high} MHz is {len(channels):,} channels, and at most {most:,} fit with slots of "
                f"{self.grid.slot_s} s. Narrow the band with --low and --high, or raise --channel-width.",
            )


def _one_level_a_channel(
    row: Integers, first: Integers, last: Integers, level: Levels
) -> tuple[Integers, Integers, Integers, Levels]:
    """Keep the loudest of a row's neighbouring bins that fall in the same channels."""
    differs = (row[1:] != row[:-1]) | (first[1:] != first[:-1]) | (last[1:] != last[:-1])
    starts = np.flatnonzero(np.append(True, differs))
    return row[starts], first[starts], last[starts], np.maximum.reduceat(level, starts)


def _widen(span: range, lowest: Integers, highest: Integers) -> range:
    more = range(int(lowest.min()), int(highest.max()) + 1)
    return hull(span, more) if span else more
