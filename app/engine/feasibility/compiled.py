"""Walking along a frequency block in a kernel.

The block is known by its lowest channel and the bid's width.
"""

from app.engine.feasibility.spectrum import NO_CHANNEL, Spectrum
from app.engine.kernels.jit import inner
from app.engine.model.problem import HOUR_S


@inner
def next_in_block(spectrum: Spectrum, lowest: int, width_hz: int, channel: int) -> int:
    """The block's channel after this one, or NO_CHANNEL. A width of 0 has blocks of one channel."""
    if width_hz == 0 or spectrum[channel].high_hz - spectrum[lowest].low_hz >= width_hz:
        return NO_CHANNEL
    return spectrum[channel].above


@inner
def reserve_of(spectrum: Spectrum, lowest: int, width_hz: int, duration: int) -> int:
    """`eligibility.block_reserve`. The block must be eligible, or the products could pass int64."""
    total, channel = 0, lowest
    while channel != NO_CHANNEL:
        total -= -spectrum[channel].reserve_per_hour * duration // HOUR_S
        channel = next_in_block(spectrum, lowest, width_hz, channel)
    return total
