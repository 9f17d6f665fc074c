"""The stages of `best`: PVG, the bound, the search, and a last greedy pass."""

from collections.abc import Callable
from functools import partial

import numpy as np

from app.engine.allocators.best import params
from app.engine.allocators.best.anneal import visit
from app.engine.allocators.best.decomposition import Decomposition
from app.engine.allocators.best.search import search
from app.engine.allocators.best.subproblem import market_of
from app.engine.allocators.pvg.compiled.run import greedy, pvg
from app.engine.bounds import lagrangian
from app.engine.feasibility.columns import columns_of
from app.engine.feasibility.slots import awards_of, slots_of
from app.engine.model.budget import Deadline, StepBudget
from app.engine.model.groups import leaders
from app.engine.model.options import Options
from app.engine.model.problem import SMALLEST_WITH_REUSE, Problem
from app.engine.model.result import Allocation, Award, after_awards, welfare_of


def prepare(problem: Problem, options: Options) -> Callable[[], Allocation]:
    warm_up()
    return partial(_best, problem, options)


def warm_up() -> None:
    """Compile the kernels of PVG, the bound and the search, or load them from the cache."""
    lagrangian.warm_up()
    greedy(SMALLEST_WITH_REUSE)
    pvg(SMALLEST_WITH_REUSE, Options().beta)
    market = market_of(columns_of(SMALLEST_WITH_REUSE), np.ones(2))
    visit(market, Decomposition(market, slots_of(()), np.ones(2), np.random.default_rng(0)).whole(), 0, 0, 0)


def _best(problem: Problem, options: Options) -> Allocation:
    limit_s = options.limit_s
    budget = StepBudget(Deadline.after(limit_s), options.work)
    # PVG is compiled even for a small market, where the plain one could use up a short limit.
    awards = pvg(problem, options.beta).awards
    pvg_s = limit_s - budget.deadline.left_s
    welfare, upper_bound = welfare_of(problem, awards), lagrangian.if_all_win(problem)
    if upper_bound > welfare and lagrangian.can_set_up(problem, budget):
        columns = columns_of(problem)
        upper_bound, cost = lagrangian.certificate(columns, welfare, budget, params.BOUND_SHARE)
        if upper_bound > welfare:
            # The last pass takes no longer than PVG did.
            kept_s = pvg_s + min(params.LAST_VISITS_S, limit_s / 4)
            budget.deadline = budget.deadline.sooner(budget.deadline.left_s - kept_s)
            start = slots_of(awards)
            found = search(market_of(columns, cost), start, upper_bound, budget, options)
            if found is not start:
                awards = _with_all_who_fit(problem, awards_of(found, columns.spectrum))
    return Allocation(awards, upper_bound, welfare_of(problem, awards) == upper_bound, budget.work())


def _with_all_who_fit(problem: Problem, awards: tuple[Award, ...]) -> tuple[Award, ...]:
    """The search overlooks some losers on purpose, so offer them what is left, as in a further round."""
    group = leaders(problem.bids)[1]
    served = {group[award.bid] for award in awards}
    losers = [j for j, first in enumerate(group) if first not in served]
    admitted = greedy(after_awards(problem, awards).with_bids(losers)).awards
    return tuple(sorted((*awards, *(award._replace(bid=losers[award.bid]) for award in admitted))))
