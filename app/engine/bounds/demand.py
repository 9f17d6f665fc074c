"""The Lagrangian subproblem: what each bid would buy at given prices, if nobody else were in its way.

Floats round, so every cost here is lowered by a share `pad` that exceeds the error. A cost that is too low
can only raise the bound.
"""

from typing import NamedTuple

import numpy as np

from app.engine.bounds.bundles import Bundles
from app.engine.bounds.feasible_time import overlap
from app.engine.bounds.grid import Grid
from app.engine.feasibility.bid_columns import SLICED, BidColumns
from app.engine.kernels.jit import inner
from app.engine.model.arrays import Floats, Ints


class Entries(NamedTuple):
    """Each array has a number for each of the grid's entries, that is, for one bid in one pool and cell."""

    feasible: Floats  # The seconds that the bid could use there.
    inverse_density: Floats  # Its package's size for each millionth of that package's value.
    price: Floats  # What one second costs the bid: the sum of the prices of the cliques that it is in.
    use: Floats  # The seconds that it bought, as a moving average over the steps.


class Shop(NamedTuple):
    """All that a bid needs to find its cheapest placement."""

    bids: BidColumns
    grid: Grid
    bundles: Bundles
    entries: Entries
    combined: Floats  # Scratch: the feasible seconds and the price, by cell, of a bundle's offers together.


@inner
def buy(shop: Shop, j: int, limit: float, weight: float, pad: float) -> float:
    """The least that bid `j` could pay, rounded down. If that is under the limit, it is added to `use`.

    The bid's options are its offers, or if it is wide, its bundles.
    """
    bids, grid, bundles, entries, combined = shop.bids, shop.grid, shop.bundles, shop.entries, shop.combined
    start, end, duration, wide = bids.start[j], bids.end[j], bids.duration[j], bids.width_hz[j] > 0
    edges, first = grid.edges[grid.first_cell[j] :], bundles.first_bundle if wide else grid.first_offer
    feasible, price = (combined[0], combined[1]) if wide else (entries.feasible, entries.price)
    least, chosen, margin, at = np.inf, 0, 0.0, 0
    for option in range(first[j], first[j + 1]):
        low, high = (
            _combine(shop, option) if wide else (grid.first_entry[option], grid.first_entry[option + 1])
        )
        if bids.kind[j] == SLICED:
            cost, marginal = _cheapest_slices(feasible[low:high], price[low:high], duration, pad)
            if cost < least:
                least, chosen, margin = cost, option, marginal
        else:
            cost, begin = _cheapest_start(
                feasible[low:high], price[low:high], edges, start, end, duration, pad
            )
            if cost < least:
                least, chosen, at = cost, option, begin
    if least < limit:
        low, high = (
            _combine(shop, chosen) if wide else (grid.first_entry[chosen], grid.first_entry[chosen + 1])
        )
        for n in range(bundles.first_offer[chosen], bundles.first_offer[chosen + 1]) if wide else range(1):
            offer = bundles.offers[n] if wide else chosen
            use = entries.use[grid.first_entry[offer] : grid.first_entry[offer + 1]]
            if bids.kind[j] == SLICED:
                _use_slices(feasible[low:high], price[low:high], use, duration, margin, weight)
            else:
                for i in range(len(use)):
                    use[i] += weight * overlap(edges, i, at, at + duration)
    return max(least, 0.0)


@inner
def _combine(shop: Shop, bundle: int) -> tuple[int, int]:
    """A bundle is feasible for no longer than any of its offers, and costs the sum of their prices.

    Return the range of `shop.combined` that now says so.
    """
    offers = shop.bundles.offers[shop.bundles.first_offer[bundle] : shop.bundles.first_offer[bundle + 1]]
    first_entry, entries = shop.grid.first_entry, shop.entries
    cells = first_entry[offers[0] + 1] - first_entry[offers[0]]
    for i in range(cells):
        feasible, price = np.inf, 0.0
        for offer in offers:
            feasible = min(feasible, entries.feasible[first_entry[offer] + i])
            price += entries.price[first_entry[offer] + i]
        shop.combined[0, i], shop.combined[1, i] = feasible, price
    return 0, cells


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
