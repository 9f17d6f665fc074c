"""Which timelines hold a user's slots, and which a bid must read.

Every channel has the same set of timelines. A bid reads one *certain* timeline, all of whose slots belong to
its rivals, so that the tree's summaries apply and a search can leap. Its other rivals are in timelines of
*possible* rivals, where it must test each slot against the conflict graph.

| Bid | Its certain timeline | Its possible rivals |
|---|---|---|
| Universal | EVERYTHING, or COMMON if all users are universal | None |
| In a dense cell | The dense cell's own, with copies of all its certain rivals | Its unrolled timeline |
| In a central cell | COMMON | The market's unrolled timeline, which has every slot |
| Any other | COMMON, which holds the universal users | The timelines of the neighbouring cells |

A *dense cell* is a subcell, or the rest of a cell, with so many bids that copying their rivals' slots may
cost less than gathering them. Its unrolled timeline has the slots of all who may be a rival of one of its
bids, certain or not. While it is asleep it has no copies, and a later row of the table applies. `waking` says
when that ends.

A *central cell* has a large share of all the market's users in its neighbours. Scanning everybody's slots in
order then costs less than gathering those of many cells and sorting them.
"""

from typing import NamedTuple

import numpy as np

from app.engine.allocators.pvg.compiled import params
from app.engine.interference.cells import NO_CELL, SUBCELLS, cells_of, extents_of
from app.engine.interference.graph import ConflictGraph
from app.engine.kernels.records import Records, new_records
from app.engine.model.arrays import Flags, Floats, Ints

COMMON, EVERYTHING, FIRST_CELL = range(3)  # Cell c's own users are in timeline `FIRST_CELL + c`.
NOT_DENSE = -1


class Cell:
    first_neighbour: int  # Its range in `Layout.neighbours`.
    last_neighbour: int
    first_dense: int  # Its range of dense cells, in `Layout.dense`.
    last_dense: int
    central: int
    slots: int  # How many its users were ever given, on all channels.


class DenseCell:
    cell: int  # The cell that it is part of.
    first_bid: int  # Its range in `Layout.dense_bids`.
    last_bid: int
    awake: int
    spent: int  # Its bids' effort in listing their rivals.
    price: int  # The effort at which to consider waking it.


class Layout(NamedTuple):
    graph: ConflictGraph
    cells: Records[Cell]
    neighbours: Ints
    # A row for each cell, and then for each dense cell. Row r goes with timeline `FIRST_CELL + r`.
    extents: Floats
    keeps_everything: bool  # Whether any bid reads EVERYTHING, which has a copy of every slot.
    dense: Records[DenseCell]  # Number d has row `len(cells) + d` of the extents.
    dense_bids: Ints  # The bids of one dense cell after another.
    dense_of: Ints  # By bid, its dense cell or NOT_DENSE. It is empty if there are no dense cells.
    starts_asleep: bool  # Whether the dense cells start asleep.
    unrolls_market: bool  # Whether any cell is central.
    copy_effort: int  # This and the next are as in `params`.
    few_rivals: int


def lay_out(graph: ConflictGraph, bids: int, asleep: bool) -> tuple[Layout, Ints, Ints]:
    """Also return each user's cell and each bid's certain timeline. The first users are the bids."""
    subcell, first_neighbour, neighbours = cells_of(graph)
    cell, count = subcell // SUBCELLS, len(first_neighbour) - 1
    local, local_bids = cell != NO_CELL, np.flatnonzero(cell[:bids] != NO_CELL)
    nearby = np.add.reduceat(np.bincount(cell[local])[neighbours], first_neighbour[:-1])
    universal = len(cell) - int(np.count_nonzero(local))
    subcells, home, dense = _find_dense(subcell[local_bids], nearby, universal, asleep)
    if asleep:  # The rest of a cell's bids may be dense together, though they have fewer certain rivals.
        merged = np.where(dense[home], subcell[local_bids], (cell[local_bids] + 1) * SUBCELLS - 1)
        subcells, home, dense = _find_dense(merged, nearby, universal, asleep)

    cells = new_records(Cell, count)
    central = nearby >= max(params.CENTRAL_USERS, (len(cell) - universal) * params.CENTRAL_SHARE)
    cells.view()["central"] = central = central & asleep
    first_dense = np.searchsorted(subcells[dense] // SUBCELLS, np.arange(count + 1))
    for name, first in (("neighbour", first_neighbour), ("dense", first_dense)):
        cells.view()[f"first_{name}"], cells.view()[f"last_{name}"] = first[:-1], first[1:]
    dense_extents = extents_of(graph.subgraph(local_bids), home, len(subcells))[dense]
    extents = np.concatenate((extents_of(graph, cell, count), dense_extents))

    keeps_everything = bool(local.any()) and len(local_bids) < bids
    certain = np.full(bids, EVERYTHING if keeps_everything else COMMON)
    certain[local_bids] = np.where(dense, FIRST_CELL + count + dense.cumsum() - 1, COMMON)[home]
    dense_cells = _dense_cells(certain, FIRST_CELL + count, subcells[dense] // SUBCELLS)
    layout = Layout(
        graph,
        cells,
        neighbours,
        extents,
        keeps_everything,
        *dense_cells,
        starts_asleep=asleep,
        unrolls_market=bool(central.any()),
        copy_effort=params.COPY_EFFORT,
        few_rivals=params.FEW_RIVALS,
    )
    return layout, cell, certain


def _find_dense(subcell: Ints, nearby: Ints, universal: int, asleep: bool) -> tuple[Ints, Ints, Flags]:
    """The different subcells of some bids, each bid's position among them, and which of them are dense.

    `nearby` says for each cell how many users its neighbours have.
    """
    subcells, home, crowding = np.unique(subcell, return_inverse=True, return_counts=True)
    users = nearby[subcells // SUBCELLS]
    dense = crowding >= np.maximum(params.DENSE_BIDS, users * params.DENSE_SHARE)
    dense |= crowding * users >= params.DENSE_PAIRS
    if asleep:
        dense |= (crowding >= users * params.SLEEPING_SHARE) & (crowding * users >= params.SLEEPING_PAIRS)
    return subcells, home, dense & (crowding * params.MAX_COPIES >= universal)


def _dense_cells(certain: Ints, first_timeline: int, cell: Ints) -> tuple[Records[DenseCell], Ints, Ints]:
    """The last three arrays of a `Layout`, for dense cells that are part of these cells."""
    dense_of = np.maximum(certain - first_timeline, NOT_DENSE) if len(cell) else cell
    bids = np.argsort(dense_of, kind="stable")
    first, dense = (
        np.searchsorted(dense_of[bids], np.arange(len(cell) + 1)),
        new_records(DenseCell, len(cell)),
    )
    dense.view()["cell"], dense.view()["first_bid"], dense.view()["last_bid"] = cell, first[:-1], first[1:]
    return dense, bids, dense_of


def full_timelines(layout: Layout, timeline: Ints) -> Ints:
    """Each bid's certain timeline once all dense cells are awake, given the one that it has now."""
    if len(layout.dense) == 0:
        return timeline
    own = FIRST_CELL + len(layout.cells) + layout.dense_of
    return np.where(layout.dense_of == NOT_DENSE, timeline, own)
