"""Binary search, for steps that may not call NumPy."""

from app.engine.kernels.jit import inner
from app.engine.model.arrays import Ints


@inner
def first_above(ascending: Ints, number: int) -> int:
    """The position of the first entry that is greater than the number, or the length if there is none."""
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if ascending[middle] > number else (middle + 1, high)
    return low
