"""Who may be a user's rivals.

Every vertex that is not universal lies in one *cell*. Its rivals are the universal vertices and some of
those in the neighbouring cells, of which its own is one. A cell is made of at most `SUBCELLS` *subcells*,
each so small that its members are mutual rivals.

Under a conflict list a cell is a site. Discs lie in a hierarchical grid. They are sorted into *levels* of
similar radius, and a level's cells are cubes of space as wide as its largest disc. So no part of the globe is
special, and one huge disc is just one more neighbour for everybody else.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from app.engine.interference.graph import SINE, ConflictGraph
from app.engine.model.arrays import Flags, Floats, Ints, distinct

NO_CELL = -1  # The cell of a universal vertex.

_LEVEL_RATIO = 4  # A level's largest radius is less than this many times its smallest.
SUBCELLS = (2 * _LEVEL_RATIO) ** 3

# A cube's key is linear in its position and wraps round. Cubes that share a key are just one larger cell.
_STRIDES = np.array([0x3C6EF372FE94F82B, 0x1F83D9ABFB41BD6B, 1])
_AROUND = np.array(list(product((-1, 0, 1), repeat=3))) @ _STRIDES


class Cells(NamedTuple):
    subcell: Ints  # By vertex. Its cell is `subcell // SUBCELLS`, for a universal vertex too.
    first_neighbour: Ints  # Cell c has the neighbours from `first_neighbour[c]` up to `[c + 1]`.
    neighbours: Ints


def cells_of(graph: ConflictGraph) -> Cells:
    local, subcell = np.flatnonzero(~graph.universal), np.full(len(graph.discs), NO_CELL)
    subcell[local], one, other = (_by_site if graph.has_list else _by_place)(graph.subgraph(local))
    order, count = np.argsort(one, kind="stable"), subcell.max(initial=NO_CELL) // SUBCELLS + 1
    return Cells(subcell, np.searchsorted(one[order], np.arange(count + 1)), other[order])


def _by_site(graph: ConflictGraph) -> tuple[Ints, Ints, Ints]:
    """Each vertex's subcell, and all pairs of neighbouring cells, both ways round."""
    sites, cell = np.unique(graph.site, return_inverse=True)
    (one, other), each = graph.pairs_among(sites), np.arange(len(sites))
    return cell * SUBCELLS, np.concatenate((one, each)), np.concatenate((other, each))


def _by_place(graph: ConflictGraph) -> tuple[Ints, Ints, Ints]:
    """The same for discs. Levels are taken from the smallest radius up."""
    centre, radius = graph.discs[:, :SINE], graph.discs[:, SINE]
    subcell, left = np.full(len(radius), NO_CELL), np.ones(len(radius), np.bool_)
    pairs, count = [np.zeros((2, 0), np.int64)], 0
    while left.any():
        smallest = radius[left].min()
        level, finer = left & (radius < _LEVEL_RATIO * smallest), ~left
        # A little wider than the reach, so that rounding cannot put rivals two cells apart.
        width = 2.002 * radius[level].max()
        parts = int(np.ceil(width / (1.15 * smallest)))  # A subcell's diagonal is then under two radii.
        cube, inside = np.divmod(np.floor(centre[level] / (width / parts)).astype(np.int64), parts)
        keys, cell = np.unique(cube @ _STRIDES, return_inverse=True)
        subcell[level] = (count + cell) * SUBCELLS + inside @ (parts * parts, parts, 1)
        pairs.append(count + np.stack(_touching(keys, keys)))
        if finer.any():
            cubes = np.floor(centre[finer] / width).astype(np.int64) @ _STRIDES
            small_cell, cubes = np.unique(np.stack((subcell[finer] // SUBCELLS, cubes)), axis=1)
            small, large = _touching(cubes, keys)
            across = np.stack(np.divmod(distinct(small_cell[small] * len(keys) + large), len(keys)))
            across[1] += count
            across = across[:, _may_meet(extents_of(graph, subcell // SUBCELLS, count + len(keys)), *across)]
            pairs += [across, across[::-1]]
        count, left = count + len(keys), left & ~level
    one, other = np.concatenate(pairs, axis=1)
    return subcell, one, other


def _touching(cubes: Ints, keys: Ints) -> tuple[Ints, Ints]:
    """The pairs of a position in `cubes` and one in `keys`, which are sorted, whose cubes touch."""
    wanted = cubes[:, None] + _AROUND
    found = np.searchsorted(keys, wanted.T).T % len(keys)
    centre, direction = np.nonzero(keys[found] == wanted)
    return centre, found[centre, direction]


def _may_meet(extents: Floats, one: Ints, other: Ints) -> Flags:
    """False where two groups' boxes are too far apart. No two radii reach further than their angles' sum."""
    low, high, angle = extents[:, :SINE, 0], extents[:, :SINE, 1], np.arcsin(extents[:, SINE, 1])
    gap = np.maximum(np.maximum(low[one] - high[other], low[other] - high[one]), 0)
    near: Flags = np.linalg.norm(gap, axis=1) < 1.001 * (angle[one] + angle[other])
    return near


def may_be_rivals(cells: Cells, vertices: Ints, others: Ints) -> Flags:
    """Which of `others` may be the rival of at least one of `vertices`."""
    first, ours, theirs = cells.first_neighbour, cells.subcell[vertices], cells.subcell[others]
    if (ours == NO_CELL).any():
        return np.ones(len(others), np.bool_)
    nearby = (cells.neighbours[first[cell] : first[cell + 1]] for cell in distinct(ours // SUBCELLS))
    return np.isin(theirs // SUBCELLS, np.concatenate(([NO_CELL], *nearby)))


def extents_of(graph: ConflictGraph, group: Ints, count: int) -> Floats:
    """For each of `count` groups of vertices, a summary that `compiled.meets_any` and `meets_all` can read.

    `group` is by vertex, and negative for one that is in none. A group must lie in one cell. The summary is a
    bounding box: the least and the greatest of each column of the discs, or of the site's number.
    """
    members = np.flatnonzero(group >= 0)
    columns = graph.site[None, members].astype(np.float64) if graph.has_list else graph.discs[members].T
    low, high = np.full((len(columns), count), np.inf), np.full((len(columns), count), -np.inf)
    for column, numbers in enumerate(columns):
        np.minimum.at(low[column], group[members], numbers)
        np.maximum.at(high[column], group[members], numbers)
    return np.stack((low.T, high.T), axis=2).copy()
