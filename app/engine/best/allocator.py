"""The allocator `best`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from app.engine.best.anneal import visit
from app.engine.best.market import awards_of, market_of, uses_of
from app.engine.best.partition import Partition
from app.engine.best.search import search
from app.engine.bound import certificate as bound
from app.engine.bound.pace import Pace
from app.engine.columns import columns_of
from app.engine.options import Options
from app.engine.problem import Lease, Problem
from app.engine.pvg.compiled.rounds import greedy, pvg
from app.engine.result import Allocation, Award

_BOUND_SHARE = 0.2
_LAST_VISITS_S = 0.06


def prepare(problem: Problem, options: Options) -> Callable[[], Allocation]:
    warm_up()
    # Compiled even for a small market, where plain PVG could use up a short limit.
    return partial(_best, problem, options, partial(pvg, problem, options.beta))


def warm_up() -> None:
    """Compile the kernels of the search and the bound, or load them from the cache."""
    bound.warm_up()
    greedy(bound.WARM_UP_MARKET)
    pvg(bound.WARM_UP_MARKET, Options().beta)
    market = market_of(columns_of(bound.WARM_UP_MARKET), np.ones(2))
    visit(market, Partition(market, uses_of(()), np.ones(2), np.random.default_rng(0)).whole(), 0, 0, 0)


def _best(problem: Problem, options: Options, run_pvg: Callable[[], Allocation]) -> Allocation:
    pace = Pace(options)
    awards = run_pvg().awards
    pvg_s = pace.spent_s()
    welfare, upper_bound = bound.welfare_of(problem, awards), bound.if_all_win(problem)
    if upper_bound > welfare and bound.can_set_up(problem, pace):
        columns = columns_of(problem)
        proof = bound.certificate(columns, welfare, pace, _BOUND_SHARE)
        upper_bound = proof.upper_bound
        if upper_bound > welfare:
            # Admitting the last losers takes no longer than PVG did.
            pace.reserve(pvg_s + min(_LAST_VISITS_S, options.search_limit_s / 4))
            start = uses_of(awards)
            found = search(market_of(columns, proof.cost), start, proof, pace, options)
            if found is not start:
                awards = _with_all_who_fit(problem, awards_of(found))
    return Allocation(awards, upper_bound, bound.welfare_of(problem, awards) == upper_bound, pace.work())


def _with_all_who_fit(problem: Problem, awards: tuple[Award, ...]) -> tuple[Award, ...]:
    """The search overlooks some losers on purpose, so offer them what is left, as in a further round."""
    losers = sorted(set(range(len(problem.bids))).difference(award.bid for award in awards))
    leases = tuple(Lease(channel, slots, problem.bids[j].location) for j, channel, slots in awards)
    rest = replace(problem, bids=tuple(problem.bids[j] for j in losers), leases=problem.leases + leases)
    admitted = (award._replace(bid=losers[award.bid]) for award in greedy(rest).awards)
    return tuple(sorted((*awards, *admitted)))
