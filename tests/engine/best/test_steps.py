"""Each step of the search, seen from outside: the verifier and a recount judge the rows that it leaves."""

import numpy as np
import pytest

from app.engine.best.anneal import anneal, walk_on
from app.engine.best.market import awards_of, market_of, uses_of, worth
from app.engine.best.partition import Partition
from app.engine.best.patch import board_of, won_in
from app.engine.columns import columns_of
from app.engine.options import Options
from app.engine.result import Allocation, Reason, Result
from app.engine.solve import solve
from app.engine.verify import verify
from app.simulation.workload import Workload, generate
from tests.support.markets import random_market


def partition_of(problem, won, seed=0):
    market = market_of(columns_of(problem), np.ones(len(problem.bids)))
    return market, Partition(market, won, np.ones(len(problem.bids)), np.random.default_rng(seed))


def check(problem, won):
    awards = awards_of(won)
    prices = tuple(problem.bids[award.bid].value for award in awards)
    losers = dict.fromkeys(set(range(len(problem.bids))) - set(won.user.tolist()), Reason.OUTBID)
    verify(problem, Result(Allocation(awards), prices, losers, sum(prices), 0, 0))


@pytest.mark.parametrize("temperature", [0.0, 1e18], ids=["losses undone", "every step kept"])
def test_each_steps_predicted_gain_is_its_real_gain(temperature):
    gains = []
    for seed in range(30):
        problem, won = random_market(seed, bids=25, horizon=40), uses_of(())
        market, partition = partition_of(problem, won)
        patch = partition.whole()._replace(mirrored=seed % 2 == 0)
        board = board_of(market, patch)
        walk = walk_on(board, len(patch.bids), seed)
        for _ in range(30):
            before, one_step = worth(market, won), int(walk.step["effort"][0]) + 1
            gain, _ = anneal(board, walk, board.rows.copy(), temperature, one_step)
            won = won_in(patch, board.rows)
            assert worth(market, won) - before == gain, seed
            check(problem, won)
            gains.append(gain)
    assert max(gains) > 0
    assert (min(gains) < 0) == (temperature > 0)


def test_a_full_row_refuses_a_bid_and_loses_nobody():
    problem = generate(Workload(100, step_s=1), seed=0)
    market, partition = partition_of(problem, uses_of(()))
    patch = partition.whole()
    board = board_of(market, patch)
    board = board._replace(rows=board.rows[:, :10].copy(), trial=board.trial[:10])
    gain, _ = anneal(board, walk_on(board, len(patch.bids), 0), board.rows.copy(), 0.0, 50_000)
    won = won_in(patch, board.rows)
    check(problem, won)
    assert worth(market, won) == gain > 0


@pytest.mark.parametrize(
    "workload", [Workload(2000, channels=20, days=4), Workload(3000, channels=1, radius_m=300, side_m=8000)]
)
def test_no_bid_is_in_two_patches_and_many_winners_are_in_one(workload):
    problem = generate(workload, seed=0)
    won = uses_of(solve(problem, Options()).awards)
    patches = list(partition_of(problem, won)[1].patches())
    bids = np.concatenate([patch.bids for patch in patches])
    assert len(patches) > 3
    assert len(bids) == len(set(bids))
    assert np.isin(won.user, bids).mean() > 0.3
