"""A linear congruential random number generator, so that kernels draw the same on every machine.

Its state is the one entry of an array, which each draw changes.
"""

from app.engine.kernels.jit import inner
from app.engine.model.arrays import Ints


@inner
def below(state: Ints, limit: int) -> int:
    """A whole number that is at least 0 and less than `limit`, which is at most 2**32."""
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return int((state[0] >> 33 & 0x7FFFFFFF) * limit >> 31)


@inner
def uniform(state: Ints) -> float:
    """A number that is above 0 and at most 1."""
    return (below(state, 1 << 30) + 1) / (1 << 30)
