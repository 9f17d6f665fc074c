"""Random numbers for kernels. They come from plain arithmetic, so that every machine draws the same."""

from app.engine.columns import Ints
from app.engine.jit import inner


@inner
def below(state: Ints, limit: int) -> int:
    """A whole number from 0 up to `limit`, which is at most 2**32. `state[0]` is the generator's state."""
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return int((state[0] >> 33 & 0x7FFFFFFF) * limit >> 31)


@inner
def uniform(state: Ints) -> float:
    """Above 0 and at most 1."""
    return (below(state, 1 << 30) + 1) / (1 << 30)
