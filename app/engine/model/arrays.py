"""The types and constants that all array code shares."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Bits = NDArray[np.uint64]  # A row is a set: it holds c if bit `c % 64` of word `c // 64` is 1.

END_OF_TIME = 2**38  # This is past the year 9999, so no real time is later.
NEVER = 2**50  # The time at which something fits that does not fit. Adding a real time cannot overflow it.


def ints(numbers: Iterable[int]) -> Ints:
    return np.fromiter(numbers, np.int64)


def offsets(counts: Ints) -> Ints:
    """Where each group begins when groups of these sizes are laid end to end, and where the last one ends."""
    return np.concatenate(([0], counts.cumsum()))


def distinct(numbers: Ints) -> Ints:
    """The different numbers, in rising order.

    Asking for the counts makes NumPy sort. Without them it hashes, which is many times slower on large
    arrays.
    """
    return np.unique(numbers, return_counts=True)[0]


def quartiles(numbers: Ints | Floats) -> list[Any]:
    """The lower and the upper quartile, as Python numbers of the array's own kind."""
    ranks = [len(numbers) // 4, 3 * len(numbers) // 4]
    return list(np.partition(numbers, ranks)[ranks].tolist())
