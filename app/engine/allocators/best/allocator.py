"""The stages of `best`: PVG, the bound, the search, and a last greedy pass.

Some markets also get `branch_and_cut` or `tabu` before the search.
"""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from math import inf
from time import perf_counter

import numpy as np

from app.engine.allocators.best import params
from app.engine.allocators.best.anneal import visit
from app.engine.allocators.best.decomposition import Decomposition
from app.engine.allocators.best.search import search
from app.engine.allocators.best.subproblem import market_of
from app.engine.allocators.best.tabu import tabu_search
from app.engine.allocators.pvg.compiled.run import greedy, pvg
from app.engine.bounds import lagrangian
from app.engine.feasibility.bid_columns import bid_columns
from app.engine.feasibility.columns import columns_of
from app.engine.feasibility.slots import awards_of, slots_of
from app.engine.interference.graph import has_one_radius
from app.engine.model.budget import Deadline, StepBudget
from app.engine.model.groups import leaders
from app.engine.model.options import Options
from app.engine.model.problem import SMALLEST_WITH_REUSE, Problem
from app.engine.model.result import Allocation, Award, after_awards, welfare_of


def prepare(problem: Problem, options: Options) -> Callable[[], Allocation]:
    warm_up()
    if _suits_solver(problem):
        import_module(f"{__package__}.branch_and_cut")  # The solver takes a while to load.
    return partial(_best, problem, options)


def warm_up() -> None:
    """Compile the kernels of PVG, the bound and the search, or load them from the cache."""
    lagrangian.warm_up()
    greedy(SMALLEST_WITH_REUSE)
    pvg(SMALLEST_WITH_REUSE, Options().beta)
    tabu_search(SMALLEST_WITH_REUSE, (), 2, StepBudget(Deadline.after(inf), (1, 1)), Options())
    market = market_of(columns_of(SMALLEST_WITH_REUSE), np.ones(2))
    visit(market, Decomposition(market, slots_of(()), np.ones(2), np.random.default_rng(0)).whole(), 0, 0, 0)


def _best(problem: Problem, options: Options) -> Allocation:
    budget = StepBudget(Deadline.after(options.limit_s), options.work)
    # PVG is compiled even for a small market, where the plain one could use up a short limit.
    started, awards = perf_counter(), pvg(problem, options.beta).awards
    # The last pass takes no longer than PVG did.
    kept_s = perf_counter() - started + min(params.LAST_VISITS_S, options.limit_s / 4)
    welfare, upper_bound = welfare_of(problem, awards), lagrangian.if_all_win(problem)
    if upper_bound > welfare and lagrangian.can_set_up(problem, budget):
        columns = columns_of(problem)
        upper_bound, cost = lagrangian.certificate(columns, welfare, budget, params.BOUND_SHARE)
        if upper_bound > welfare:
            found, tighter = awards, upper_bound
            if _suits_solver(problem):
                from app.engine.allocators.best.branch_and_cut import branch_and_cut

                solved = branch_and_cut(problem, budget)
                found = max(found, solved.awards, key=partial(welfare_of, problem))
                tighter = min(tighter, solved.upper_bound or tighter)
            budget.deadline = budget.deadline.sooner(budget.deadline.left_s - kept_s)
            if not has_one_radius(problem):
                found = tabu_search(problem, found, tighter, budget, options)
            start = slots_of(found)
            last = search(market_of(columns, cost), start, upper_bound, tighter, budget, options)
            if last is not start or found is not awards:
                awards = _with_all_who_fit(problem, awards_of(last, columns.spectrum))
            upper_bound = tighter
    return Allocation(awards, upper_bound, welfare_of(problem, awards) == upper_bound, budget.work())


def _suits_solver(problem: Problem) -> bool:
    small = max(len(problem.bids) * len(problem.channels), len(problem.leases)) <= params.SOLVER_PAIRS
    return small and not bid_columns(problem).are_plain


def _with_all_who_fit(problem: Problem, awards: tuple[Award, ...]) -> tuple[Award, ...]:
    """The search overlooks some losers on purpose, so offer them what is left, as in a further round."""
    group = leaders(problem.bids)[1]
    served = {group[award.bid] for award in awards}
    losers = [j for j, first in enumerate(group) if first not in served]
    admitted = greedy(after_awards(problem, awards).with_bids(losers)).awards
    return tuple(sorted((*awards, *(award._replace(bid=losers[award.bid]) for award in admitted))))
