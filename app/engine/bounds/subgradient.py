"""The subgradient method: raise the price of each clique that is overused, and lower the rest.

A clique's use less its capacity is the direction in which its price lowers the bound. Each step is

    price = max(0, price + step size x level x min(use / capacity - 1, 1))

where the level is the price itself plus the buyers' usual value density. Use is a moving average over the
steps, which damps the swings that come when all bids flock to the same cheap cell.
"""

from typing import NamedTuple

import numpy as np

from app.engine.bounds.demand import Entries, Shop, buy
from app.engine.bounds.separation import Cliques
from app.engine.kernels.jit import inner, kernel
from app.engine.kernels.reference import by_reference
from app.engine.model.arrays import Floats, Ints


class PriceStep(NamedTuple):
    size: float
    weight: float  # Of the newest purchases in the moving average.


@kernel
def guess_prices(entries: Entries, cliques: Cliques) -> None:
    """Give each clique in turn about the price at which the bids that can afford it would just fill it."""
    for q in range(len(cliques.price)):
        members = cliques.member[cliques.first[q] : cliques.first[q + 1]]
        if _demand(entries, members, 0.0) > cliques.capacity[q]:
            low, high = 1e-12, 1e15  # These are the least and the greatest value density.
            for _ in range(14):
                middle = np.sqrt(low * high)
                overused = _demand(entries, members, middle) > cliques.capacity[q]
                low, high = (middle, high) if overused else (low, middle)
            cliques.price[q] = high
            for entry in members:
                entries.price[entry] += high


@inner
def _demand(entries: Entries, members: Ints, surcharge: float) -> float:
    seconds = 0.0
    for entry in members:
        affords = (entries.price[entry] + surcharge) * entries.inverse_density[entry] < 1
        seconds += entries.use[entry] * affords
    return seconds


@kernel
def descend(shop: Shop, by_group: Ints, cliques: Cliques, cost: Floats, step: PriceStep, count: int) -> float:
    """Take `count` steps and return their lowest L(p), rounded up. `cost` gets each bid's last cost.

    `by_group` lists the bids so that those of a group, and within it those of a package, stand together.
    """
    shop, cliques = by_reference(shop), by_reference(cliques)
    entries, group = shop.entries, shop.bids.group
    # Every sum here has fewer terms than this counts, and each term brings a few errors of 2**-53 at most.
    pad = (len(entries.feasible) + len(cliques.price) + len(cost) + len(shop.bundles.offers) + 64) * 2.0**-50
    lowest = np.inf
    for _ in range(count):
        total = _reprice(entries, cliques, step.size)
        for entry in range(len(entries.use)):
            # Left to dwindle, it would reach the tiny floats that processors are slow at.
            entries.use[entry] *= (1 - step.weight) * (entries.use[entry] > 1e-30)
        first = 0
        for n, j in enumerate(by_group):
            if n + 1 < len(by_group) and group[by_group[n + 1]] == group[j]:
                continue
            if n == first:
                cost[j] = buy(shop, j, float(shop.bids.value[j]), step.weight, pad)
                total += max(shop.bids.value[j] - cost[j], 0.0)
            else:
                total += _buy_best_package(shop, by_group[first : n + 1], cost, step.weight, pad)
            first = n + 1
        lowest = min(lowest, total * (1 + pad))
    return lowest


@inner
def _buy_best_package(shop: Shop, group: Ints, cost: Floats, weight: float, pad: float) -> float:
    """The group buys the one package whose value most exceeds its members' costs. Return that surplus."""
    package, best, chosen, value, paid = shop.bids.package, 0.0, -1, 0, 0.0
    for n, j in enumerate(group):
        cost[j] = buy(shop, j, -np.inf, weight, pad)
        value, paid = value + shop.bids.value[j], paid + cost[j]
        if n + 1 == len(group) or package[group[n + 1]] != package[j]:
            surplus = value * (1 + pad) - paid * (1 - pad)
            if surplus > best:
                best, chosen = surplus, package[j]
            value, paid = 0, 0.0
    for j in group:
        if package[j] == chosen:
            buy(shop, j, np.inf, weight, pad)
    return best


@inner
def _reprice(entries: Entries, cliques: Cliques, size: float) -> float:
    """Move every clique's price one step, pass it on to the entries, and return the price of all capacity."""
    for entry in range(len(entries.price)):
        entries.price[entry] = 0
    total = 0.0
    for q in range(len(cliques.price)):
        members = cliques.member[cliques.first[q] : cliques.first[q + 1]]
        used = per_value = 0.0
        for entry in members:
            used += entries.use[entry]
            per_value += entries.use[entry] * entries.inverse_density[entry]
        # The harmonic mean of the buyers' value densities sets the scale, and no huge bid can swamp it.
        level = cliques.price[q] + (used / per_value if per_value > 0 else 0.0)
        excess = min(used / cliques.capacity[q] - 1, 1.0)
        price = cliques.price[q] = max(0.0, cliques.price[q] + size * level * excess)
        if price > 0:
            total += price * cliques.capacity[q]
            for entry in members:
                entries.price[entry] += price
    return total
