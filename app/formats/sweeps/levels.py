"""Levels as 16-bit codes, in hundredths of a decibel, so that the larger code is always the safer one."""

import math
import re
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

LIMIT_DB = 300
UNSEEN = 0
UNREADABLE = 2**16 - 1

Levels = NDArray[np.uint16]

_ZERO_DB = LIMIT_DB * 100 + 1
_FINER_THAN_HUNDREDTHS = re.compile(r"\.\d{3}|\d[eE][-+]?\d")


class Scale(StrEnum):
    DB = "db"
    LINEAR = "linear"  # power, as `soapy_power --linear` and `rtl_power -L` write it


def scale_of(text: str) -> Scale | None:
    """What comma-separated levels show of their scale, if anything. Raises ValueError if it could be either.

    Power is never negative, and is printed with more than two decimal places. From these receivers it is
    mostly far below 1, whereas decibels that all lie between 0 and 1 are no measurement.
    """
    numbers = _numbers(text)
    numbers = numbers[np.isfinite(numbers) & (numbers != 0)]
    if not len(numbers):
        return None
    if not (0 < numbers.min() < 1 and _FINER_THAN_HUNDREDTHS.search(text)):
        return Scale.DB
    if numbers.max() < 1:
        return Scale.LINEAR
    raise ValueError("its levels could be decibels or linear power. Give --scale db or --scale linear.")


def read_levels(text: str, scale: Scale | None) -> Levels:
    """Comma-separated levels. `nan`, `-inf`, `-1.#J` and whatever else is no level are UNREADABLE."""
    decibels = _numbers(text)
    if scale is Scale.LINEAR:
        decibels = 10 * np.log10(np.where(decibels > 0, decibels, math.nan))
    readable = np.abs(decibels) <= LIMIT_DB
    codes = np.rint(np.where(readable, decibels, 0) * 100) + _ZERO_DB
    return np.where(readable, codes, UNREADABLE).astype(np.uint16)


def to_code(decibels: float) -> int:
    return round(decibels * 100) + _ZERO_DB


def to_decibels(code: int) -> float:
    return (code - _ZERO_DB) / 100


def _numbers(text: str) -> NDArray[np.float64]:
    fields = text.replace("_", "?").split(",")  # float() would read 1_0 as 10
    try:
        return np.fromiter(map(float, fields), np.float64, len(fields))
    except ValueError:
        return np.fromiter(map(_number, fields), np.float64, len(fields))


def _number(field: str) -> float:
    try:
        return float(field)
    except ValueError:
        return math.nan
