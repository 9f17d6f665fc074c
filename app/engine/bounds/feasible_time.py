"""How much of each cell a bid could use if it were the only bid. Too much is safe, but too little is not."""

import numpy as np

from app.engine.bounds import params
from app.engine.bounds.grid import Grid, latest_ends
from app.engine.feasibility.bid_columns import SLICED
from app.engine.feasibility.columns import Columns
from app.engine.interference.compiled import are_adjacent
from app.engine.kernels.bisect import first_above
from app.engine.kernels.bitset import contains
from app.engine.kernels.jit import inner, kernel
from app.engine.kernels.reference import by_reference
from app.engine.model.arrays import Floats, Ints


def feasible_seconds(columns: Columns, grid: Grid) -> Floats:
    """For each entry, the most that is idle in its cell on any of its pool's channels where the bid fits."""
    first = np.searchsorted(columns.closed.channel, np.arange(columns.channels + 1))
    effort = params.FEASIBLE_TIME_EFFORT // max(1, len(grid.pool))
    return _measure(columns, grid, first, latest_ends(columns.closed), effort)


@kernel
def _measure(columns: Columns, grid: Grid, first: Ints, latest_end: Ints, effort: int) -> Floats:
    """Channel c has the closed rows from `first[c]` up to `first[c + 1]`. Each offer gets so much effort."""
    columns = by_reference(columns)
    bids, feasible, idle = columns.bids, np.zeros(grid.first_entry[-1]), np.zeros(len(grid.edges))
    for j in range(len(grid.first_cell)):
        edges, start, end = grid.edges[grid.first_cell[j] :], bids.start[j], bids.end[j]
        for offer in range(grid.first_offer[j], grid.first_offer[j + 1]):
            pool, own = grid.pool[offer], feasible[grid.first_entry[offer] : grid.first_entry[offer + 1]]
            left = effort
            for channel in grid.channels[grid.first_channel[pool] : grid.first_channel[pool + 1]]:
                left -= 1
                if left >= 0 and contains(grid.usable, j, channel):
                    low = first[channel] + first_above(latest_end[first[channel] : first[channel + 1]], start)
                    high = low + first_above(columns.closed.start[low : first[channel + 1]], end - 1)
                    left -= high - low + len(own) // 4
                    if left >= 0 and _add_channel(columns, j, low, high, edges, idle, own) == end - start:
                        break  # The whole window is idle here, so no other channel can add anything.
                if left < 0:  # Looking closer costs too much, so assume all that the pool has on offer.
                    for i in range(len(own)):
                        own[i] = min(
                            overlap(edges, i, start, end), grid.capacity[pool, grid.first_cell[j] + i]
                        )
                    break
    return feasible


@inner
def _add_channel(
    columns: Columns, j: int, low: int, high: int, edges: Ints, idle: Floats, own: Floats
) -> int:
    """Add up, by cell, the gaps that bid `j` can use between the closed rows `low` to `high`.

    If they are enough to serve it, raise `own` to them. Return their total.
    """
    bids, closed = columns.bids, columns.closed
    shortest = 1 if bids.kind[j] == SLICED else bids.duration[j]
    at, total, cell = bids.start[j], 0, 0
    for i in range(len(own)):
        idle[i] = 0
    for row in range(low, high + 1):
        if row < high and not are_adjacent(columns.graph, j, closed.user[row]):
            continue
        until = closed.start[row] if row < high else bids.end[j]
        if until - at >= shortest:
            total += until - at
            while edges[cell + 1] < until:
                idle[cell] += overlap(edges, cell, at, until)
                cell += 1
            idle[cell] += overlap(edges, cell, at, until)
        if row < high:
            at = max(at, closed.end[row])
    for i in range(len(own) if total >= bids.duration[j] else 0):
        own[i] = max(own[i], idle[i])
    return int(total)


@inner
def overlap(edges: Ints, cell: int, start: int, end: int) -> int:
    """The seconds that the cell shares with [start, end)."""
    return int(max(0, min(end, edges[cell + 1]) - max(start, edges[cell])))
