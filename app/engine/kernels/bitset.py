"""Sets of small numbers, one in each row of an array of `Bits`."""

import numpy as np

from app.engine.kernels.jit import inner
from app.engine.model.arrays import Bits


@inner
def contains(sets: Bits, row: int, number: int) -> bool:
    return bool(sets[row, number >> 6] >> np.uint64(number & 63) & np.uint64(1))


@inner
def include(sets: Bits, row: int, number: int) -> None:
    sets[row, number >> 6] |= np.uint64(1) << np.uint64(number & 63)
