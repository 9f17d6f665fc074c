"""The first steps in growing a clique, which is a set of mutual rivals, without testing every pair.

Users are lined up along the market's longest axis, as in a plane sweep. A user's rivals are then close to it
in the line, and in any part of the line that is kept in order. Sites have no such axis, so under a conflict
list the whole line counts as close.
"""

import numpy as np

from app.engine.interference.compiled import are_adjacent
from app.engine.interference.graph import COSINE, SINE, ConflictGraph, X, tabulated
from app.engine.kernels.jit import inner
from app.engine.model.arrays import Ints

# The discs shrink by a hair, so that no rounding can put two users who are not rivals in one clique.
_SHRINK = (1 - 1e-9) ** 0.5


def line_up(graph: ConflictGraph) -> tuple[Ints, ConflictGraph]:
    """Each vertex's place in the line, with universal ones first, and the graph for the steps below."""
    local = ~graph.universal
    axes = np.argsort(-np.ptp(graph.discs[local, :SINE], axis=0), kind="stable")
    discs = graph.discs[:, [*axes, SINE, COSINE]] * (1, 1, 1, _SHRINK, 1)
    turned = graph._replace(discs=discs, reach=graph.reach * _SHRINK)
    return np.argsort(np.lexsort((turned.discs[:, X], local))), tabulated(turned)


@inner
def rivals_in_line(line: ConflictGraph, seed: int, first: int, last: int, rivals: Ints) -> tuple[int, int]:
    """List the seed's rivals among the vertices in range(first, last), which are in the line's order.

    Return how many are now in `rivals`, and how many vertices were looked at.
    """
    low, count, at = seed, 0, line.discs[seed, X]
    while low > first and at - line.discs[low - 1, X] < line.reach:
        low -= 1
    for other in range(low, last):
        if line.discs[other, X] - at >= line.reach:
            break
        rivals[count] = other
        count += other != seed and are_adjacent(line, seed, other)
    return count, other - low


@inner
def is_certain_member(line: ConflictGraph, seed: int, rival: int, vertex: int) -> bool:
    """Whether the vertex, a rival of the seed, is in a clique that the seed and another rival define.

    All discs that cover one point overlap each other. Here that point lies between the two, in
    the middle of their overlap. Sites cover no point, so under a conflict list nobody is certain.
    """
    discs, squared = line.discs, 0.0
    if len(line.first_listed) > 0:
        return False
    along = discs[seed, SINE] / (discs[seed, SINE] + discs[rival, SINE])
    for axis in range(SINE):
        offset = discs[vertex, axis] - discs[seed, axis] - (discs[rival, axis] - discs[seed, axis]) * along
        squared += offset * offset
    return bool(squared < discs[vertex, SINE] * discs[vertex, SINE])
