"""The questions that kernels ask about rivals."""

from math import inf

from app.engine.interference.graph import RADIUS, ConflictGraph, adjacent
from app.engine.kernels.jit import inner
from app.engine.model.arrays import Floats

_adjacent = inner(adjacent)


@inner
def are_adjacent(graph: ConflictGraph, one: int, other: int) -> bool:
    return bool(graph.discs[one, RADIUS] == inf or _adjacent(graph, one, other))


@inner
def meets_any(graph: ConflictGraph, vertex: int, extents: Floats, group: int) -> bool:
    """False only if the vertex is the rival of nobody in the group. `cells.extents_of` gives the extents.

    This and `meets_all` round as `adjacent` does, so that they can never contradict it.
    """
    squared, reach = 0.0, graph.discs[vertex, RADIUS] + extents[group, RADIUS, 1]
    for axis in range(RADIUS):
        at = graph.discs[vertex, axis]
        nearest = max(max(extents[group, axis, 0] - at, at - extents[group, axis, 1]), 0.0)
        squared += nearest * nearest
    return bool(squared < reach * reach)


@inner
def meets_all(graph: ConflictGraph, vertex: int, extents: Floats, group: int) -> bool:
    """True only if the vertex is the rival of everybody in the group."""
    squared, reach = 0.0, graph.discs[vertex, RADIUS] + extents[group, RADIUS, 0]
    for axis in range(RADIUS):
        at = graph.discs[vertex, axis]
        farthest = max(at - extents[group, axis, 0], extents[group, axis, 1] - at)
        squared += farthest * farthest
    return bool(squared < reach * reach)
