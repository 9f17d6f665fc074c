"""Raising the price of each overused clique and lowering the rest.

Whatever the prices, no allocation's welfare exceeds the price of all capacity plus what each bid would gain
from its cheapest purchase: winners pay no more than the first, and keep no more than the second.
"""

from typing import NamedTuple

import numpy as np

from app.engine.bound.cliques import Cliques
from app.engine.bound.demand import Entries, buy
from app.engine.bound.grid import Grid
from app.engine.columns import BidColumns, Floats, Ints
from app.engine.jit import inner, kernel


class Step(NamedTuple):
    rate: float  # the most that a price moves, as a share of its level
    weight: float  # of the newest purchases in the moving average


@kernel
def guess(entries: Entries, cliques: Cliques) -> None:
    """Give each clique in turn about the price at which the bids that can afford it would just fill it."""
    for q in range(len(cliques.price)):
        members = cliques.member[cliques.first[q] : cliques.first[q + 1]]
        if _demand(entries, members, 0.0) > cliques.capacity[q]:
            low, high = 1e-12, 1e15  # from the least value per second to the greatest
            for _ in range(14):
                middle = np.sqrt(low * high)
                low, high = (
                    (middle, high)
                    if _demand(entries, members, middle) > cliques.capacity[q]
                    else (low, middle)
                )
            cliques.price[q] = high
            for entry in members:
                entries.price[entry] += high


@inner
def _demand(entries: Entries, members: Ints, surcharge: float) -> float:
    seconds = 0.0
    for entry in members:
        seconds += entries.use[entry] * ((entries.price[entry] + surcharge) * entries.slowness[entry] < 1)
    return seconds


@kernel
def adjust(
    bids: BidColumns, grid: Grid, entries: Entries, cliques: Cliques, cost: Floats, step: Step, count: int
) -> float:
    """Take `count` steps and return the lowest of their bounds. `cost` gets each bid's last cost."""
    # Every sum here has fewer terms than this counts, and each term brings a few errors of 2**-53 at most.
    pad = (len(entries.room) + len(cliques.price) + len(cost) + 64) * 2.0**-50
    lowest = np.inf
    for _ in range(count):
        total = _reprice(entries, cliques, step.rate)
        for entry in range(len(entries.use)):
            # Left to dwindle, it would reach the tiny floats that processors are slow at.
            entries.use[entry] *= (1 - step.weight) * (entries.use[entry] > 1e-30)
        for j in range(len(cost)):
            cost[j] = buy(bids, grid, entries, j, step.weight, pad)
            total += max(bids.value[j] - cost[j], 0.0)
        lowest = min(lowest, total * (1 + pad))
    return lowest


@inner
def _reprice(entries: Entries, cliques: Cliques, rate: float) -> float:
    """Return the price of all capacity. An entry's price is the sum over the cliques that it is in."""
    for entry in range(len(entries.price)):
        entries.price[entry] = 0
    total = 0.0
    for q in range(len(cliques.price)):
        members = cliques.member[cliques.first[q] : cliques.first[q + 1]]
        used = per_value = 0.0
        for entry in members:
            used += entries.use[entry]
            per_value += entries.use[entry] * entries.slowness[entry]
        # The harmonic mean of the buyers' values per second sets the scale, and no huge bid can swamp it.
        level = cliques.price[q] + (used / per_value if per_value > 0 else 0.0)
        excess = min(used / cliques.capacity[q] - 1, 1.0)
        price = cliques.price[q] = max(0.0, cliques.price[q] + rate * level * excess)
        if price > 0:
            total += price * cliques.capacity[q]
            for entry in members:
                entries.price[entry] += price
    return total
