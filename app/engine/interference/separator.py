"""A vertex separator: a few users whose removal leaves two sides with no rivals between them.

The cut is a plane across the longest axis, and the separator is whoever is within one radius of it.
"""

import numpy as np

from app.engine.interference.graph import RADIUS, ConflictGraph
from app.engine.model.arrays import Flags, Ints, quartiles


def separate(graph: ConflictGraph, vertices: Ints, others: Ints, where: float) -> list[tuple[Flags, Flags]]:
    """For each of the two sides, which of `vertices` are on it, and which of `others` may be their rivals.

    No one of `vertices` may be universal. `where`, from 0 to 1, moves the cut through their middle half.
    """
    axis = int(np.ptp(graph.discs[vertices, :RADIUS], axis=0).argmax())
    low, high = quartiles(graph.discs[vertices, axis])
    at, margin = low + (high - low) * where, 0.501 * graph.reach
    offset, other_offset = graph.discs[vertices, axis] - at, graph.discs[others, axis] - at
    universal = graph.subgraph(others).universal
    return [(sign * offset > margin, universal | (sign * other_offset > -margin)) for sign in (1, -1)]
