"""Levels as 16-bit codes, in hundredths of a decibel, so that the larger code is always the safer one."""

import math

import numpy as np
from numpy.typing import NDArray

LIMIT_DB = 300
UNSEEN = 0
UNREADABLE = 2**16 - 1

Levels = NDArray[np.uint16]

_ZERO_DB = LIMIT_DB * 100 + 1


def read_levels(text: str) -> Levels:
    """Comma-separated decibels. `nan`, `-inf`, `-1.#J` and whatever else is no level are UNREADABLE."""
    fields = text.replace("_", "?").split(",")  # float() would read 1_0 as 10
    try:
        decibels = np.fromiter(map(float, fields), np.float64, len(fields))
    except ValueError:
        decibels = np.fromiter(map(_number, fields), np.float64, len(fields))
    readable = np.abs(decibels) <= LIMIT_DB
    codes = np.rint(np.where(readable, decibels, 0) * 100) + _ZERO_DB
    return np.where(readable, codes, UNREADABLE).astype(np.uint16)


def to_code(decibels: float) -> int:
    return round(decibels * 100) + _ZERO_DB


def to_decibels(code: int) -> float:
    return (code - _ZERO_DB) / 100


def _number(field: str) -> float:
    try:
        return float(field)
    except ValueError:
        return math.nan
