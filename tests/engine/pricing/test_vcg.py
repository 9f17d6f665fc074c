from dataclasses import replace

import pytest

from app.engine.model.budget import Deadline
from app.engine.model.options import Allocator, Options, Pricing
from app.engine.model.problem import HOUR_S, Problem
from app.engine.pricing import vcg
from app.engine.pricing.vcg import Unproven
from app.engine.solve import solve
from app.simulation.workload import Workload, generate
from tests.support.grouped_markets import grouped_market
from tests.support.markets import bid, brute_force, channel, groups_in, random_market, reserve_of

VCG = Options(Allocator.EXACT, pricing=Pricing.VCG)


def above_reserve(problem, one, block):
    return one.value - reserve_of(problem, one, block)


def test_the_winner_of_one_hour_pays_the_second_value_or_the_reserve():
    for second, price in ((7, 7), (3, 5)):
        bids = (bid(second, 0, HOUR_S), bid(10, 0, HOUR_S))
        result = solve(Problem((channel((0, HOUR_S), reserve_per_hour=5),), bids), VCG)
        assert ([award.bid for award in result.awards], result.prices) == ([1], (price,))
        assert (result.allocation.upper_bound, result.allocation.optimal) == (10, True)


def test_a_reserve_may_cost_welfare_and_then_the_round_is_not_called_optimal():
    bids = (bid(12, 0, 2 * HOUR_S), bid(9, 0, HOUR_S))
    result = solve(Problem((channel((0, 2 * HOUR_S), reserve_per_hour=5),), bids), VCG)
    assert (result.welfare, result.prices) == (9, (7,))
    assert (result.allocation.upper_bound, result.allocation.optimal) == (12, False)


@pytest.mark.parametrize("scale", [1, 10**13 + 1])
@pytest.mark.parametrize("draw", [random_market, grouped_market])
def test_each_price_is_the_reserve_plus_the_harm_that_brute_force_finds(scale, draw):
    for seed in range(40):
        drawn = draw(seed, bids=6, horizon=8)
        problem = replace(
            drawn,
            bids=tuple(one._replace(value=one.value * scale) for one in drawn.bids),
            channels=tuple(
                on._replace(reserve_per_hour=on.reserve_per_hour * min(scale, 10**10))
                for on in drawn.channels
            ),
        )
        result, best = solve(problem, VCG), brute_force(problem, above_reserve)
        gains = {j: above_reserve(problem, problem.bids[j], block) for j, block, _ in result.awards}
        paid = {award.bid: price for award, price in zip(result.awards, result.prices, strict=True)}
        assert sum(gains.values()) == best
        for group in groups_in(problem):
            ours = {j for package in group for j in package}
            if won := ours & gains.keys():
                others = problem.with_bids(j for j in range(len(problem.bids)) if j not in ours)
                harm = brute_force(others, above_reserve) - (best - sum(gains[j] for j in won))
                assert sum(paid[j] - (problem.bids[j].value - gains[j]) for j in won) == harm, seed
        assert result.allocation.upper_bound >= brute_force(problem)
        assert not result.allocation.optimal or result.welfare == brute_force(problem)


def test_no_bid_gains_by_misstating_its_value():
    def profit(problem, j, stated):
        bids = tuple(one._replace(value=stated) if k == j else one for k, one in enumerate(problem.bids))
        result = solve(replace(problem, bids=bids), VCG)
        paid = {award.bid: price for award, price in zip(result.awards, result.prices, strict=True)}
        return problem.bids[j].value - paid[j] if j in paid else 0

    for seed in range(10):
        problem = random_market(seed, bids=5, horizon=6)
        for j, one in enumerate(problem.bids):
            honest = profit(problem, j, one.value)
            for lie in {0, one.value // 2, max(0, one.value - 1), one.value + 3, 100}:
                assert profit(problem, j, lie) <= honest, (seed, j, lie)


def test_an_unproven_allocation_fails_the_round_and_names_the_cure():
    with pytest.raises(Unproven, match=r"the allocation could not be proven within 0\.05 s\. Raise the time"):
        solve(generate(Workload(150), seed=0), replace(VCG, time_limit_s=0.05))


def test_time_that_runs_out_during_pricing_fails_the_round_too(monkeypatch):
    deadlines, improve = iter([Deadline.after(60), Deadline.after(0)]), vcg.improve
    monkeypatch.setattr(vcg, "improve", lambda start, _, options: improve(start, next(deadlines), options))
    with pytest.raises(Unproven, match="every winner's price could not be proven"):
        solve(Problem((channel((0, 1)),), (bid(2, 0, 1), bid(1, 0, 1))), VCG)
