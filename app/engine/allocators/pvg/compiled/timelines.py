"""Which timelines hold a user's slots, and which a bid must read.

Every channel has the same set of timelines. A bid reads one *certain* timeline, all of whose slots belong to
its rivals, so that the tree's summaries apply and a search can leap. Its other rivals are in timelines of
*possible* rivals, where it must test each slot against the conflict graph.

| Bid | Its certain timeline | Its possible rivals |
|---|---|---|
| Universal | EVERYTHING, or COMMON if all users are universal | None |
| In a dense cell | The dense cell's own, with copies of all its certain rivals | The next timeline |
| Any other | COMMON, which holds the universal users | The timelines of the neighbouring cells |

A *dense cell* is a subcell with so many bids that copying their rivals' slots costs less than testing them.
"""

from typing import NamedTuple

import numpy as np

from app.engine.allocators.pvg.compiled import params
from app.engine.interference.cells import NO_CELL, SUBCELLS, cells_of, extents_of
from app.engine.interference.graph import ConflictGraph
from app.engine.kernels.records import Records, new_records
from app.engine.model.arrays import Floats, Ints

COMMON, EVERYTHING, FIRST_CELL = range(3)  # Cell c's own users are in timeline `FIRST_CELL + c`.


class Cell:
    first_neighbour: int  # Its range in `Layout.neighbours`.
    last_neighbour: int
    first_dense: int  # Its range of dense cells, as rows of `Layout.extents`.
    last_dense: int


class Layout(NamedTuple):
    graph: ConflictGraph
    cells: Records[Cell]
    neighbours: Ints
    # A row for each cell, and then two alike for each dense cell. Row r goes with timeline `FIRST_CELL + r`.
    extents: Floats
    keeps_everything: bool  # Whether any bid reads EVERYTHING, which has a copy of every slot.


def lay_out(graph: ConflictGraph, bids: int) -> tuple[Layout, Ints, Ints]:
    """Also return each user's cell and each bid's certain timeline. The first users are the bids."""
    subcell, first_neighbour, neighbours = cells_of(graph)
    cell, count = subcell // SUBCELLS, len(first_neighbour) - 1
    local, local_bids = cell != NO_CELL, np.flatnonzero(cell[:bids] != NO_CELL)
    subcells, home, crowding = np.unique(subcell[local_bids], return_inverse=True, return_counts=True)
    nearby = np.add.reduceat(np.bincount(cell[local])[neighbours], first_neighbour[:-1])[subcells // SUBCELLS]
    dense = (crowding >= np.maximum(params.DENSE_BIDS, nearby * params.DENSE_SHARE)) | (
        crowding * nearby >= params.DENSE_PAIRS
    )
    dense &= crowding * params.MAX_COPIES >= np.count_nonzero(~local)

    cells = new_records(Cell, count)
    first_dense = count + 2 * np.searchsorted(subcells[dense] // SUBCELLS, np.arange(count + 1))
    for name, first in (("neighbour", first_neighbour), ("dense", first_dense)):
        cells.view()[f"first_{name}"], cells.view()[f"last_{name}"] = first[:-1], first[1:]
    dense_extents = extents_of(graph.subgraph(local_bids), home, len(subcells))[dense]
    extents = np.concatenate((extents_of(graph, cell, count), dense_extents.repeat(2, axis=0)))

    keeps_everything = bool(local.any()) and len(local_bids) < bids
    certain = np.full(bids, EVERYTHING if keeps_everything else COMMON)
    certain[local_bids] = np.where(dense, FIRST_CELL + count + 2 * dense.cumsum() - 2, COMMON)[home]
    return Layout(graph, cells, neighbours, extents, keeps_everything), cell, certain
