"""The Lagrangian subproblem: what each bid would buy at given prices, if nobody else were in its way.

Floats round, so every cost here is lowered by a share `pad` that exceeds the error. A cost that is too low
can only raise the bound.
"""

from typing import NamedTuple

import numpy as np

from app.engine.bounds.feasible_time import overlap
from app.engine.bounds.grid import Grid
from app.engine.feasibility.columns import SLICED, BidColumns
from app.engine.kernels.jit import inner
from app.engine.model.arrays import Floats, Ints


class Entries(NamedTuple):
    """Each array has a number for each of the grid's entries, that is, for one bid in one pool and cell."""

    feasible: Floats  # The seconds that the bid could use there.
    inverse_density: Floats  # The bid's seconds for each millionth of its value.
    price: Floats  # What one second costs the bid: the sum of the prices of the cliques that it is in.
    use: Floats  # The seconds that it bought, as a moving average over the steps.


@inner
def buy(bids: BidColumns, grid: Grid, entries: Entries, j: int, weight: float, pad: float) -> float:
    """The least that bid `j` could pay, rounded down. If it gains, its purchase is added to `use`."""
    start, end, duration = bids.start[j], bids.end[j], bids.duration[j]
    edges = grid.edges[grid.first_cell[j] :]
    least, chosen, margin, at = np.inf, 0, 0.0, 0
    for offer in range(grid.first_offer[j], grid.first_offer[j + 1]):
        first, last = grid.first_entry[offer], grid.first_entry[offer + 1]
        feasible, price = entries.feasible[first:last], entries.price[first:last]
        if bids.kind[j] == SLICED:
            cost, marginal = _cheapest_slices(feasible, price, duration, pad)
            if cost < least:
                least, chosen, margin = cost, offer, marginal
        else:
            cost, begin = _cheapest_start(feasible, price, edges, start, end, duration, pad)
            if cost < least:
                least, chosen, at = cost, offer, begin
    if least < bids.value[j]:
        first, last = grid.first_entry[chosen], grid.first_entry[chosen + 1]
        use = entries.use[first:last]
        if bids.kind[j] == SLICED:
            feasible, price = entries.feasible[first:last], entries.price[first:last]
            _use_slices(feasible, price, use, duration, margin, weight)
        else:
            for i in range(len(use)):
                use[i] += weight * overlap(edges, i, at, at + duration)
    return max(least, 0.0)


@inner
def _cheapest_start(
    feasible: Floats, price: Floats, edges: Ints, start: int, end: int, duration: int, pad: float
) -> tuple[float, int]:
    """The least cost of an unbroken bid, and its start.

    As the bid slides, its cost is linear until either of its ends meets an edge, so only those starts are
    tried. `tail` and `head` are the cells of its two ends, and `barred` counts its seconds in closed cells.
    """
    cost, barred, tail, head = 0.0, 0, 0, 0
    while True:
        seconds = overlap(edges, head, start, start + duration)
        cost += seconds * price[head]
        barred += seconds * (feasible[head] == 0)
        if edges[head + 1] >= start + duration:
            break
        head += 1
    least, best, at, largest = np.inf, start, start, cost
    while True:
        if barred == 0 and cost < least:
            least, best = cost, at
        if at + duration == end:
            return least - pad * largest, best
        tail += edges[tail + 1] == at
        head += edges[head + 1] == at + duration
        seconds = min(edges[tail + 1] - at, min(edges[head + 1], end) - at - duration)
        cost += seconds * (price[head] - price[tail])
        largest = max(largest, cost, seconds * price[head])
        barred += seconds * (int(feasible[head] == 0) - int(feasible[tail] == 0))
        at += seconds


@inner
def _cheapest_slices(feasible: Floats, price: Floats, duration: int, pad: float) -> tuple[float, float]:
    """The least cost of a sliced bid, and its marginal price. This is a fractional knapsack problem.

    The marginal price is the lowest at which enough seconds are to be had, and is found by bisection.
    """
    low, high, seconds = np.inf, 0.0, 0.0
    for i in range(len(feasible)):
        low, high, seconds = min(low, price[i]), max(high, price[i]), seconds + feasible[i]
    if seconds < duration:
        return np.inf, 0.0
    while low < high:
        middle = (low + high) / 2 if (low + high) / 2 < high else low
        below, above, seconds = low, high, 0.0
        for i in range(len(feasible)):
            cheap = price[i] <= middle
            seconds += feasible[i] * cheap
            below = max(below, price[i] if cheap else low)
            above = min(above, high if cheap else price[i])
        low, high = (low, below) if seconds >= duration else (above, high)
    saved = 0.0
    for i in range(len(feasible)):
        saved += feasible[i] * max(high - price[i], 0.0)
    return high * duration * (1 - pad) - saved, high


@inner
def _use_slices(
    feasible: Floats, price: Floats, use: Floats, duration: int, margin: float, weight: float
) -> None:
    """Buy all that is cheaper than the marginal price, and an even share of what costs just that."""
    cheaper = equal = 0.0
    for i in range(len(feasible)):
        cheaper += feasible[i] * (price[i] < margin)
        equal += feasible[i] * (price[i] == margin)
    share = (duration - cheaper) / max(equal, 1.0)
    for i in range(len(feasible)):
        use[i] += weight * feasible[i] * ((price[i] < margin) + share * (price[i] == margin))
