"""Who may be a user's rivals: a uniform grid over the conflict graph.

Every vertex that is not universal lies in one *cell*. Its rivals are the universal vertices and some of
those in the neighbouring cells, of which its own is one. A cell is made of `SUBCELLS` *subcells*, each so
small that its members are mutual rivals.

A cell is a cube of space as wide as the reach of interference, so no part of the globe is special.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from app.engine.interference.graph import RADIUS, ConflictGraph
from app.engine.model.arrays import Flags, Floats, Ints

NO_CELL = -1  # The cell of a universal vertex.
SUBCELLS = 8

# A cube's key is linear in its position and wraps round. Cubes that share a key are just one larger cell.
_STRIDES = np.array([0x3C6EF372FE94F82B, 0x1F83D9ABFB41BD6B, 1])
_AROUND = np.array(list(product((-1, 0, 1), repeat=3))) @ _STRIDES


class Cells(NamedTuple):
    subcell: Ints  # By vertex. Its cell is `subcell // SUBCELLS`, for a universal vertex too.
    first_neighbour: Ints  # Cell c has the neighbours from `first_neighbour[c]` up to `[c + 1]`.
    neighbours: Ints


def cells_of(graph: ConflictGraph) -> Cells:
    local = ~graph.universal
    # A little wider than half the reach, so that rounding cannot put rivals two cells apart.
    halves = np.floor(graph.discs[local, :RADIUS] / (0.5005 * graph.reach)).astype(np.int64)
    keys, cell = np.unique((halves >> 1) @ _STRIDES, return_inverse=True)
    subcell = np.full(len(local), NO_CELL)
    subcell[local] = SUBCELLS * cell + (halves & 1) @ (4, 2, 1)
    wanted = keys[:, None] + _AROUND
    found = np.searchsorted(keys, wanted.T).T % max(len(keys), 1)
    centre, direction = np.nonzero(keys[found] == wanted)
    return Cells(subcell, np.searchsorted(centre, np.arange(len(keys) + 1)), found[centre, direction])


def may_be_rivals(cells: Cells, vertices: Ints, others: Ints) -> Flags:
    """Which of `others` may be the rival of at least one of `vertices`."""
    first, ours, theirs = cells.first_neighbour, cells.subcell[vertices], cells.subcell[others]
    if (ours == NO_CELL).any():
        return np.ones(len(others), np.bool_)
    nearby = (cells.neighbours[first[cell] : first[cell + 1]] for cell in np.unique(ours // SUBCELLS))
    return np.isin(theirs // SUBCELLS, np.concatenate(([NO_CELL], *nearby)))


def extents_of(graph: ConflictGraph, group: Ints, count: int) -> Floats:
    """For each of `count` groups of vertices, a summary that `compiled.meets_any` and `meets_all` can read.

    `group` is by vertex, and negative for one that is in none. The summary is a bounding box: the least and
    the greatest of each coordinate and of the radius.
    """
    low, high = np.full((4, count), np.inf), np.full((4, count), -np.inf)
    members = np.flatnonzero(group >= 0)
    for column, numbers in enumerate(graph.discs[members].T):
        np.minimum.at(low[column], group[members], numbers)
        np.maximum.at(high[column], group[members], numbers)
    return np.stack((low.T, high.T), axis=2).copy()
