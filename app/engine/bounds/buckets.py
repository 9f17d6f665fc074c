"""Time buckets: for each cell of each pool, the bids that could use it. Cliques are sought within one."""

from typing import NamedTuple

import numpy as np

from app.engine.bounds.grid import Grid
from app.engine.feasibility.columns import Columns
from app.engine.interference.cliques import line_up
from app.engine.interference.graph import ConflictGraph
from app.engine.model.arrays import Floats, Ints, offsets


class Buckets(NamedTuple):
    """Bucket b has the entries from `member[first[b]]` up to `member[first[b + 1]]`.

    Universal bids come first, and then the others in the order of `cliques.line_up`.
    """

    first: Ints
    first_local: Ints  # Where the bucket's universal bids end.
    member: Ints
    capacity: Floats
    line: ConflictGraph  # Vertex n is the bid of `member[n]`. It is empty if there is no spatial reuse.


def buckets_of(columns: Columns, grid: Grid, bid: Ints, feasible: Floats) -> Buckets:
    """`bid` and `feasible` are by entry. An entry with no feasible time is in no bucket."""
    first_cell = np.repeat(grid.first_cell, np.diff(grid.first_offer)) + grid.pool * grid.capacity.shape[1]
    cell = np.repeat(first_cell - grid.first_entry[:-1], np.diff(grid.first_entry)) + np.arange(len(feasible))
    member, line = np.flatnonzero(feasible), columns.graph.subgraph(bid[:0])
    if columns.local.any():
        place, line = line_up(columns.graph.subgraph(np.arange(len(columns.eligible))))
        member = member[np.argsort(cell[member] * len(place) + place[bid[member]])]
        line = line.subgraph(bid[member])
    else:
        member = np.sort(cell[member] * len(feasible) + member) % max(1, len(feasible))
    first = np.flatnonzero(np.diff(cell[member], prepend=-1, append=-1))
    universal = np.diff(offsets((~columns.local[bid[member]]).astype(np.int64))[first])
    capacity = grid.capacity.ravel()[cell[member[first[:-1]]]]
    return Buckets(first, first[:-1] + universal, member, capacity, line)
