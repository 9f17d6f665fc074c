"""Free-space loss between isotropic antennas: 20 log(metres) + 20 log(MHz) - 27.56 dB."""

from math import log10, sqrt

_CONSTANT_DB = -27.56


def free_space_loss_db(frequency_mhz: float, distance_m: float) -> float:
    return 20 * log10(distance_m * frequency_mhz) + _CONSTANT_DB


def free_space_range_m(frequency_mhz: float, loss_db: float, rise_m: float = 0) -> float:
    """The distance over the ground at which that loss is reached, if one antenna is `rise_m` higher."""
    slant_m: float = 10 ** ((loss_db - _CONSTANT_DB) / 20) / frequency_mhz
    return sqrt(max(slant_m**2 - rise_m**2, 0))
