"""Each step of the search, seen from outside: the verifier and a recount judge the rows that it leaves."""

import numpy as np
import pytest

from app.engine.allocators.best.anneal import anneal, new_walk
from app.engine.allocators.best.decomposition import Decomposition
from app.engine.allocators.best.subproblem import market_of, solution_of, won_in
from app.engine.feasibility.columns import columns_of
from app.engine.feasibility.slots import awards_of, slots_of
from app.engine.feasibility.spectrum import spectrum_of
from app.engine.model.options import Options
from app.engine.model.result import Allocation, Reason, Result, welfare_of
from app.engine.solve import solve
from app.engine.verify import verify
from app.simulation.workload import Workload, generate
from tests.support.grouped_markets import grouped_market
from tests.support.markets import random_market


def decomposed(problem, won, seed=0):
    market = market_of(columns_of(problem), np.ones(len(problem.bids)))
    return market, Decomposition(market, won, np.ones(len(problem.bids)), np.random.default_rng(seed))


def check(problem, won):
    awards = awards_of(won, spectrum_of(problem))
    prices = tuple(problem.bids[award.bid].value for award in awards)
    losers = dict.fromkeys(set(range(len(problem.bids))) - set(won.user.tolist()), Reason.OUTBID)
    verify(problem, Result(Allocation(awards), prices, losers, sum(prices), 0, 0))


@pytest.mark.parametrize("temperature", [0.0, 1e18], ids=["losses undone", "every step kept"])
@pytest.mark.parametrize("draw", [random_market, grouped_market])
def test_each_steps_predicted_gain_is_its_real_gain(temperature, draw):
    gains = []
    for seed in range(30):
        problem, won = draw(seed, bids=25, horizon=40), slots_of(())
        market, decomposition = decomposed(problem, won)
        part = decomposition.whole()._replace(mirrored=seed % 2 == 0)
        solution = solution_of(market, part)
        walk = new_walk(solution, market.cost[part.bids], seed)
        for _ in range(30):
            before, one_step = (
                welfare_of(problem, awards_of(won, spectrum_of(problem))),
                int(walk.step["effort"][0]) + 1,
            )
            gain = anneal(solution, walk, solution.rows.copy(), temperature, one_step)
            won = won_in(part, solution.rows)
            assert welfare_of(problem, awards_of(won, spectrum_of(problem))) - before == gain, seed
            check(problem, won)
            gains.append(gain)
    assert max(gains) > 0
    assert (min(gains) < 0) == (temperature > 0)


def test_a_full_row_refuses_a_bid_and_loses_nobody():
    problem = generate(Workload(100, step_s=1), seed=0)
    market, decomposition = decomposed(problem, slots_of(()))
    part = decomposition.whole()
    solution = solution_of(market, part)
    solution = solution._replace(rows=solution.rows[:, :10].copy(), trial=solution.trial[:10])
    gain = anneal(solution, new_walk(solution, market.cost[part.bids], 0), solution.rows.copy(), 0.0, 50_000)
    won = won_in(part, solution.rows)
    check(problem, won)
    assert welfare_of(problem, awards_of(won, spectrum_of(problem))) == gain > 0


@pytest.mark.parametrize(
    "workload", [Workload(2000, channels=20, days=4), Workload(3000, channels=1, radius_m=300, side_m=8000)]
)
def test_no_bid_is_in_two_subproblems_and_many_winners_are_in_one(workload):
    problem = generate(workload, seed=0)
    won = slots_of(solve(problem, Options()).awards)
    parts = list(decomposed(problem, won)[1].parts())
    bids = np.concatenate([part.bids for part in parts])
    assert len(parts) > 3
    assert len(bids) == len(set(bids))
    assert np.isin(won.user, bids).mean() > 0.3
