"""The questions that kernels ask about rivals."""

import numpy as np

from app.engine.interference.graph import COSINE, SINE, ConflictGraph, X, Y, Z
from app.engine.interference.rivals import within_reach
from app.engine.kernels.bisect import first_above
from app.engine.kernels.jit import inlined, inner
from app.engine.model.arrays import Floats, Ints

_within_reach = inner(within_reach)

_ROUNDING = 1e-12  # An answer for a whole group leaves this margin, so that it never contradicts a member's.


@inner
def are_adjacent(graph: ConflictGraph, one: int, other: int) -> bool:
    if len(graph.matrix) > 0:
        return bool(graph.matrix[np.uint64(graph.row[one]), np.uint64(graph.row[other])])
    discs = graph.discs
    if discs[one, SINE] > 1:
        return True
    if len(graph.first_listed) > 0:
        return bool(discs[other, SINE] > 1 or _are_listed(graph, graph.site[one], graph.site[other]))
    return _discs_overlap(discs, one, other)


@inlined
def _discs_overlap(discs: Floats, one: int, other: int) -> bool:
    dx, dy, dz = (
        discs[one, X] - discs[other, X],
        discs[one, Y] - discs[other, Y],
        discs[one, Z] - discs[other, Z],
    )
    squared = dx * dx + dy * dy + dz * dz
    return _within_reach(
        squared, discs[one, SINE], discs[one, COSINE], discs[other, SINE], discs[other, COSINE]
    )


@inlined
def are_adjacent_neighbours(graph: ConflictGraph, one: int, other: int) -> bool:
    """`are_adjacent`, for two that lie in neighbouring cells or of which one is universal."""
    return len(graph.first_listed) > 0 or _discs_overlap(graph.discs, one, other)


@inner
def mark_rivals(graph: ConflictGraph, vertex: int, marks: Ints) -> None:
    """Prepare for `is_marked_rival`. `marks` starts as zeros, and is as long as `graph.first_listed`."""
    if len(graph.first_listed) > 0:
        site = graph.site[vertex]
        marks[site] = site + 1
        for other in graph.listed[graph.first_listed[site] : graph.first_listed[site + 1]]:
            marks[other] = site + 1


@inlined
def is_marked_rival(graph: ConflictGraph, vertex: int, other: int, marks: Ints) -> bool:
    """`are_adjacent` with no search, for the vertex whose rivals were marked last. Neither is universal."""
    if len(graph.first_listed) > 0:
        return bool(marks[graph.site[other]] == graph.site[vertex] + 1)
    return _discs_overlap(graph.discs, vertex, other)


@inner
def meets_any(graph: ConflictGraph, vertex: int, extents: Floats, group: int) -> bool:
    """False only if the vertex is the rival of nobody in the group. `cells.extents_of` gives the extents."""
    if len(graph.first_listed) > 0:
        return True  # Only neighbouring cells are asked about, and a listed site's all hold rivals.
    discs, squared = graph.discs, 0.0
    for axis in range(SINE):
        at = discs[vertex, axis]
        nearest = max(max(extents[group, axis, 0] - at, at - extents[group, axis, 1]), 0.0)
        squared += nearest * nearest
    largest = extents[group, SINE, 1], extents[group, COSINE, 0]
    return _within_reach(squared * (1 - _ROUNDING), discs[vertex, SINE], discs[vertex, COSINE], *largest)


@inner
def meets_all(graph: ConflictGraph, vertex: int, extents: Floats, group: int) -> bool:
    """True only if the vertex is the rival of everybody in the group."""
    if len(graph.first_listed) > 0:
        return (
            _are_listed(graph, graph.site[vertex], int(extents[group, 0, 0])) or graph.discs[vertex, SINE] > 1
        )
    discs, squared = graph.discs, 0.0
    for axis in range(SINE):
        at = discs[vertex, axis]
        farthest = max(at - extents[group, axis, 0], extents[group, axis, 1] - at)
        squared += farthest * farthest
    smallest = extents[group, SINE, 0], extents[group, COSINE, 1]
    return _within_reach(squared * (1 + _ROUNDING), discs[vertex, SINE], discs[vertex, COSINE], *smallest)


@inner
def _are_listed(graph: ConflictGraph, site: int, other: int) -> bool:
    rivals = graph.listed[graph.first_listed[site] : graph.first_listed[site + 1]]
    after = first_above(rivals, other)
    return bool(site == other or (after > 0 and rivals[after - 1] == other))
