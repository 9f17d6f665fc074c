"""The channels as arrays, and where each wide bid's blocks end. This is `eligibility.Blocks` for all bids."""

from typing import NamedTuple

import numpy as np

from app.engine.kernels.records import Records, new_records
from app.engine.model.arrays import Ints
from app.engine.model.problem import Problem

NO_CHANNEL = -1


class ChannelRecord:
    low_hz: int
    high_hz: int
    reserve_per_hour: int
    above: int  # The channel that begins where this one ends, or NO_CHANNEL.
    below: int  # The one that ends where this one begins.


Spectrum = Records[ChannelRecord]


def spectrum_of(problem: Problem) -> Spectrum:
    starting_at = {channel.low_hz: number for number, channel in enumerate(problem.channels)}
    ending_at = {channel.high_hz: number for number, channel in enumerate(problem.channels)}
    spectrum = new_records(ChannelRecord, len(problem.channels))
    spectrum.view()[:] = [
        (
            channel.low_hz,
            channel.high_hz,
            channel.reserve_per_hour,
            starting_at.get(channel.high_hz, NO_CHANNEL),
            ending_at.get(channel.low_hz, NO_CHANNEL),
        )
        for channel in problem.channels
    ]
    return spectrum


class Ladder(NamedTuple):
    """Channels in rising frequency. A block is a range of its rungs."""

    channel: Ints
    low_hz: Ints
    high_hz: Ints
    run_end: Ints  # The rung after the last one that can be reached from here without a gap.

    @classmethod
    def of(cls, spectrum: Spectrum, channels: Ints) -> "Ladder":
        channels = channels[np.argsort(spectrum.view()["low_hz"][channels], kind="stable")]
        low_hz, high_hz = spectrum.view()["low_hz"][channels], spectrum.view()["high_hz"][channels]
        ends = np.append(np.flatnonzero(low_hz[1:] != high_hz[:-1]) + 1, len(channels))
        return cls(channels, low_hz, high_hz, ends[np.searchsorted(ends, np.arange(len(channels)), "right")])

    def block_sizes(self, rung: int, width_hz: Ints) -> Ints:
        """For each width, how many channels the block has that starts on this rung, or 0 if none does."""
        tops = self.high_hz[rung : self.run_end[rung]]
        last = np.searchsorted(tops - self.low_hz[rung], width_hz)
        needs_lowest = tops[last.clip(max=len(tops) - 1)] - tops[0] < width_hz
        return np.where((last < len(tops)) & needs_lowest, last + 1, 0)
