"""Who wants each cell of each pool."""

from typing import NamedTuple

import numpy as np

from app.engine.bound.grid import Grid
from app.engine.columns import BidColumns, Floats, Ints


class Crowds(NamedTuple):
    """Crowd c has the entries from `member[first[c]]` up to `member[first[c + 1]]`.

    Those without a place come first, and then the others in order along the market's longest axis.
    """

    first: Ints
    first_located: Ints
    member: Ints
    capacity: Floats
    point: Floats  # by member, with that axis first; empty if nobody has a place


def crowds_of(bids: BidColumns, grid: Grid, bid: Ints, room: Floats) -> Crowds:
    """`bid` and `room` are by entry. An entry without room is in no crowd."""
    first_cell = np.repeat(grid.first_cell, np.diff(grid.first_offer)) + grid.pool * grid.capacity.shape[1]
    cell = np.repeat(first_cell - grid.first_entry[:-1], np.diff(grid.first_entry)) + np.arange(len(room))
    member, point = np.flatnonzero(room), np.zeros((0, 3))
    if bids.located.any():
        axes = np.argsort(-np.ptp(bids.point[bids.located], axis=0), kind="stable")
        rank = np.argsort(np.lexsort((bids.point[:, axes[0]], bids.located)))
        member = member[np.argsort(cell[member] * len(rank) + rank[bid[member]])]
        point = np.ascontiguousarray(bids.point[:, axes]).take(bid[member], axis=0)
    else:
        member = np.sort(cell[member] * len(room) + member) % max(1, len(room))
    first = np.flatnonzero(np.diff(cell[member], prepend=-1, append=-1))
    unlocated = np.concatenate(([0], np.cumsum(~bids.located[bid[member]])))
    capacity = grid.capacity.ravel()[cell[member[first[:-1]]]]
    return Crowds(first, first[:-1] + np.diff(unlocated[first]), member, capacity, point)
