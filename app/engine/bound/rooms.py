"""How much of each cell a bid could use if it were the only bid. Too much is safe; too little is not."""

import numpy as np

from app.engine.bound.closed import Closed
from app.engine.bound.grid import Grid
from app.engine.columns import SLICED, Columns, Floats, Ints
from app.engine.jit import inner, kernel

EFFORT = 40_000_000  # channels and closed intervals to look at, over all offers


def rooms_of(columns: Columns, closed: Closed, grid: Grid) -> Floats:
    """Seconds, by entry."""
    room = np.zeros(grid.first_entry[-1])
    _measure(columns, closed, grid, room, np.zeros(len(grid.edges)), EFFORT // max(1, len(grid.pool)))
    return room


@kernel
def _measure(columns: Columns, closed: Closed, grid: Grid, room: Floats, idle: Floats, effort: int) -> None:
    for j in range(len(grid.first_cell)):
        for offer in range(grid.first_offer[j], grid.first_offer[j + 1]):
            pool, own = grid.pool[offer], room[grid.first_entry[offer] : grid.first_entry[offer + 1]]
            if not _best_of_channels(columns, closed, grid, j, pool, own, idle, effort):
                for i in range(len(own)):
                    cell = grid.first_cell[j] + i
                    seconds = overlap(grid.edges, cell, columns.bids.start[j], columns.bids.end[j])
                    own[i] = min(seconds, grid.capacity[pool, cell])


@inner
def _best_of_channels(
    columns: Columns, closed: Closed, grid: Grid, j: int, pool: int, room: Floats, idle: Floats, effort: int
) -> bool:
    """The most idle time in each cell on any channel where the bid fits. False if that is too much effort."""
    bids = columns.bids
    for channel in grid.channels[grid.first_channel[pool] : grid.first_channel[pool + 1]]:
        effort -= 1
        if effort < 0:
            return False
        if not columns.eligible[j, channel >> 6] >> np.uint64(channel & 63) & np.uint64(1):
            continue
        first = _first_after(
            closed.latest_end, closed.first[channel], closed.first[channel + 1], bids.start[j]
        )
        last = _first_after(closed.start, first, closed.first[channel + 1], bids.end[j] - 1)
        effort -= last - first + len(room) // 4
        if effort < 0:
            return False
        for i in range(len(room)):
            idle[i] = 0
        seconds = _idle_time(columns, closed, j, first, last, grid.edges[grid.first_cell[j] :], idle)
        if seconds >= bids.duration[j]:
            for i in range(len(room)):
                room[i] = max(room[i], idle[i])
        if seconds == bids.end[j] - bids.start[j]:
            break
    return True


@inner
def _idle_time(
    columns: Columns, closed: Closed, j: int, first: int, last: int, edges: Ints, idle: Floats
) -> int:
    """Add up by cell, and in all, the gaps between rows `first` to `last` that are of use to the bid."""
    bids = columns.bids
    shortest = 1 if bids.kind[j] == SLICED else bids.duration[j]
    at, total, cell = bids.start[j], 0, 0
    for row in range(first, last + 1):
        both_located = row < last and bids.located[j] and closed.located[row]
        if both_located and distance_squared(bids.point, j, closed.point, row) >= columns.chord_squared:
            continue
        until = closed.start[row] if row < last else bids.end[j]
        if until - at >= shortest:
            total += until - at
            while edges[cell + 1] < until:
                idle[cell] += overlap(edges, cell, at, until)
                cell += 1
            idle[cell] += overlap(edges, cell, at, until)
        if row < last:
            at = max(at, closed.end[row])
    return int(total)


@inner
def _first_after(times: Ints, low: int, high: int, time: int) -> int:
    while low < high:
        middle = (low + high) // 2
        if times[middle] > time:
            high = middle
        else:
            low = middle + 1
    return low


@inner
def overlap(edges: Ints, cell: int, start: int, end: int) -> int:
    return int(max(0, min(end, edges[cell + 1]) - max(start, edges[cell])))


@inner
def distance_squared(points: Floats, one: int, others: Floats, other: int) -> float:
    dx = points[one, 0] - others[other, 0]
    dy = points[one, 1] - others[other, 1]
    dz = points[one, 2] - others[other, 2]
    return float(dx * dx + dy * dy + dz * dz)
