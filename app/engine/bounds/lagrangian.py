"""An upper bound on welfare by Lagrangian relaxation.

The hard constraint is that rivals never share time. It implies one capacity constraint for each clique q of
mutual rivals in each cell of time: together they use no more than the seconds on offer there. Drop those
constraints, and charge a price p[q] >= 0 for each second instead. The bids then no longer affect each other,
so each simply buys its cheapest placement, if it can afford it:

    L(p) = sum over q of p[q] x capacity[q]  +  sum over bids j of max(0, value[j] - cheapest cost[j])

In any real allocation the winners pay no more than the first sum and keep no more than the second. So L(p)
bounds the welfare whatever the prices are, and the search for prices only makes the bound tight.

A wide bid pays for every channel of its block. A group stays whole in the relaxation: its term in the second
sum is the greatest surplus of any of its packages.

`grid` says what gets a price, `demand` finds the cheapest costs, `subgradient` adjusts the prices, and
`separation` finds the cliques when there is spatial reuse.
"""

from dataclasses import replace
from math import floor, gcd
from typing import NamedTuple

import numpy as np

from app.engine.bounds import params
from app.engine.bounds.buckets import buckets_of
from app.engine.bounds.bundles import Bundles, list_bundles
from app.engine.bounds.demand import Entries, Shop
from app.engine.bounds.feasible_time import feasible_seconds
from app.engine.bounds.grid import grid_of
from app.engine.bounds.separation import no_cliques, whole_buckets, with_violated_cliques
from app.engine.bounds.subgradient import PriceStep, descend, guess_prices
from app.engine.feasibility.bid_columns import BidColumns, bid_columns
from app.engine.feasibility.columns import Columns, columns_of
from app.engine.model.arrays import Floats, Ints
from app.engine.model.budget import Deadline, StepBudget
from app.engine.model.options import Work
from app.engine.model.problem import SMALLEST_WITH_REUSE, Problem
from app.engine.model.result import Allocation, welfare_of

_EVALUATE = PriceStep(0.0, 1.0)  # This step sees what the bids buy, and changes no price.


class Certificate(NamedTuple):
    upper_bound: int
    cost: Floats  # What each bid would pay at the last prices. It is infinite if the bid can add no welfare.


def certify(
    problem: Problem, allocation: Allocation, limit_s: float, replay: Work | None = None
) -> Allocation:
    """The allocation with an upper bound."""
    warm_up()
    budget = StepBudget(Deadline.after(limit_s), replay)
    welfare, bound = welfare_of(problem, allocation.awards), if_all_win(problem)
    if bound > welfare and can_set_up(problem, budget):
        bound = certificate(columns_of(problem), welfare, budget, 0.9).upper_bound
    return replace(allocation, upper_bound=bound, optimal=bound == welfare, work=budget.work())


def warm_up() -> None:
    """Compile the kernels, or load them from the cache."""
    _Relaxation(columns_of(SMALLEST_WITH_REUSE)).improve(_EVALUATE)


def if_all_win(problem: Problem) -> int:
    """The bound that takes no time."""
    bids = bid_columns(problem)
    return _best_of_each_group(bids, bids.by_package(bids.value)) if problem.channels else 0


def _best_of_each_group(bids: BidColumns, values: Ints) -> int:
    best = np.zeros_like(values)
    np.maximum.at(best, bids.group, values)
    return int(sum(best.tolist()))  # A total can pass int64.


def can_set_up(problem: Problem, budget: StepBudget) -> bool:
    """Whether there is time for the work before the first step, which cannot be interrupted."""
    slots = sum(len(channel.availability) for channel in problem.channels) + len(problem.leases)
    size = len(problem.bids) * (1 + len(problem.channels) / 1000) + slots / 4
    return budget.affords(size * params.SET_UP_S_PER_BID)


def certificate(columns: Columns, welfare: int, budget: StepBudget, share: float) -> Certificate:
    """Lower the bound for this share of the time left, or until it meets `welfare`."""
    relaxation = _Relaxation(columns)
    for stage, step in enumerate(map(PriceStep, params.STEP_SIZES, params.WEIGHTS)):
        steps = params.STEPS_PER_STAGE // relaxation.batch if relaxation.bound > welfare else 0
        for _ in budget.steps(share / (len(params.STEP_SIZES) - share * stage), steps):
            relaxation.improve(step)
    return Certificate(relaxation.bound, relaxation.cost)


class _Relaxation:
    """The market with prices on time. `bound` is the lowest L(p) so far."""

    def __init__(self, columns: Columns) -> None:
        bids, grid = columns.bids, grid_of(columns)
        feasible = feasible_seconds(columns, grid)
        bid = np.repeat(np.arange(len(bids.value)), np.diff(grid.first_entry[grid.first_offer]))
        size, value = bids.duration * columns.fewest.astype(np.float64), bids.by_package(bids.value)
        inverse_density = (bids.by_package(size) / np.maximum(value, 1))[bid]
        self._entries = Entries(feasible, inverse_density, *np.zeros((2, len(feasible))))
        bundles, combined = Bundles(*list_bundles(columns, grid)), np.zeros((2, len(grid.edges)))
        self._shop = Shop(bids, grid, bundles, self._entries, combined)
        self._by_group = np.lexsort((bids.package, bids.group))
        self._buckets = buckets_of(columns, grid, bid, feasible)
        self._has_reuse = len(self._buckets.member) > 0 and columns.local.any()
        self._cliques = no_cliques() if self._has_reuse else whole_buckets(self._buckets)
        self._rng, self._steps = np.zeros(1, np.int64), 0
        self.batch = params.STEPS_PER_BATCH if len(feasible) < params.MAX_BATCHED_ENTRIES else 1

        self.cost = np.zeros(len(bids.value))
        descend(self._shop, self._by_group, self._cliques, self.cost, _EVALUATE, 1)
        value = value * (bids.by_package(self.cost) < np.inf)
        self.bound = _best_of_each_group(bids, value)
        # Every welfare is a multiple of this, so a bound may be rounded down.
        self._unit = gcd(*value.tolist()) or 1
        # For a start, each bid wants all its feasible time alike.
        wanted = size / np.bincount(bid, feasible, len(bids.value)).clip(1)
        self._entries.use[:] = feasible * wanted[bid]

    def improve(self, step: PriceStep) -> None:
        if self._has_reuse and self._steps % params.STEPS_PER_SEPARATION == 0:
            self._cliques = with_violated_cliques(self._cliques, self._buckets, self._entries.use, self._rng)
        if self._steps == 0:
            guess_prices(self._entries, self._cliques)
            self._descend(_EVALUATE, 1)
        size = step.size * (params.SPEED_UP_WITH_REUSE if self._has_reuse else 1)
        self._descend(PriceStep(size, step.weight), self.batch)
        self._steps += self.batch

    def _descend(self, step: PriceStep, count: int) -> None:
        found = descend(self._shop, self._by_group, self._cliques, self.cost, step, count)
        if found < self.bound:
            self.bound = floor(found) // self._unit * self._unit
