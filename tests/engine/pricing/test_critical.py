from dataclasses import replace

import pytest

from app.engine.allocators.pvg.compiled import params
from app.engine.feasibility.bid_columns import bid_columns
from app.engine.feasibility.eligibility import reserve_price
from app.engine.model.options import Allocator, Options, Pricing
from app.engine.model.problem import HOUR_S, Problem
from app.engine.pricing import critical
from app.engine.pricing.critical import by_channel, compiled
from app.engine.pricing.critical.rerun import rerun_without_each
from app.engine.solve import solve
from app.errors import Invalid
from app.simulation.workload import Workload, generate
from tests.support.grouped_markets import with_groups
from tests.support.hard_markets import varied_market
from tests.support.markets import bid, channel, random_market

pytestmark = pytest.mark.slow

CRITICAL = Options(Allocator.GREEDY, pricing=Pricing.CRITICAL)


def prices(problem):
    result = solve(problem, CRITICAL)
    return {award.bid: price for award, price in zip(result.awards, result.prices, strict=True)}


def stating(problem, j, value):
    bids = problem.bids
    return replace(problem, bids=(*bids[:j], bids[j]._replace(value=value), *bids[j + 1 :]))


def wins(problem, j, value):
    return any(award.bid == j for award in critical.prepare(stating(problem, j, value), CRITICAL)().awards)


@pytest.mark.parametrize(("first", "price"), [(True, 6), (False, 7)])
def test_a_tie_is_enough_only_for_the_earlier_submission(first, price):
    bids = (bid(20, 0, 2), bid(9, 0, 3))
    assert [*prices(Problem((channel((0, 3)),), bids if first else bids[::-1])).values()] == [price]


def test_a_bid_is_not_put_on_a_costly_channel_while_a_cheaper_one_is_free():
    channels = (channel((0, 1), reserve_per_hour=10 * HOUR_S), channel((0, 1), number=1))
    result = solve(Problem(channels, (bid(20, 0, 1),)), CRITICAL)
    assert (result.awards[0].channels, result.prices) == ((1,), (0,))


def test_a_price_is_the_least_winning_value_and_between_reserve_and_value():
    for seed in range(150):
        problem = varied_market(seed, bids=12)
        result = solve(problem, CRITICAL)
        for (j, (number,), _), price in zip(result.awards, result.prices, strict=True):
            winner = problem.bids[j]
            assert reserve_price(problem.channels[number], winner.duration) <= price <= winner.value, seed
            assert wins(problem, j, price), seed
            assert price == 0 or not wins(problem, j, price - 1), seed


def test_no_bid_gains_by_misstating_its_value():
    for seed in range(30):
        problem = random_market(seed, bids=5, horizon=6)
        honest = prices(problem)
        for j, bidder in enumerate(problem.bids):
            gain = bidder.value - honest.get(j, bidder.value)
            for value in range(25):
                assert bidder.value - prices(stating(problem, j, value)).get(j, bidder.value) <= gain, seed


@pytest.mark.parametrize("method", compiled.METHODS)
def test_each_compiled_method_gives_the_plain_prices(method, monkeypatch):
    markets = [varied_market(seed, bids=25) for seed in range(120)]
    markets += [generate(Workload(100, radius_m=radius_m, side_m=3000), 1) for radius_m in (None, 500)]
    markets.append(generate(Workload(120, channels=1, days=3), 1))
    markets += [with_groups(varied_market(seed, bids=25), seed) for seed in range(150)]
    markets += [
        with_groups(generate(Workload(100, radius_m=500, side_m=3000), seed), seed) for seed in range(4)
    ]
    if method is by_channel.rerun_by_channel:
        markets = [problem for problem in markets if bid_columns(problem).are_plain]
        markets += [generate(Workload(200, channels=8, days=days, radius_m=500), 2) for days in (1, 3)]
    monkeypatch.setattr(critical, "is_small", lambda problem, reruns: True)
    expected = [prices(problem) for problem in markets]
    monkeypatch.setattr(critical, "is_small", lambda problem, reruns: False)
    monkeypatch.setattr(compiled, "METHODS", (method,))
    for number, problem in enumerate(markets):
        monkeypatch.setattr(params, "DENSE_BIDS", 3 if number % 2 else 128)
        assert prices(problem) == expected[number], number


@pytest.mark.parametrize("limit", ["MAX_SLOTS", "MAX_CROWDING", "MAX_PAIRS"])
def test_a_round_too_large_for_one_method_is_priced_by_another(monkeypatch, limit):
    problem = generate(Workload(1000, channels=16, radius_m=500), seed=1)
    expected = prices(problem)
    monkeypatch.setattr(by_channel, limit, 20)
    assert prices(problem) == expected
    monkeypatch.setattr(compiled, "METHODS", (by_channel.rerun_by_channel,))
    with pytest.raises(Invalid, match="pay-as-bid"):
        prices(problem)


def test_a_period_that_the_sample_misses_may_be_too_large_for_the_method_chosen(monkeypatch):
    day = generate(Workload(1000, channels=16, radius_m=500), seed=1)
    pieces = tuple((2 * n, 2 * n + 1) for n in range(by_channel.MAX_SLOTS + 10))
    first, *others = day.channels
    first = first._replace(availability=pieces + first.availability)
    problem = replace(day, channels=(first, *others), bids=(*day.bids, bid(5, 0, pieces[-1][1], 1)))
    paid = prices(problem)
    monkeypatch.setattr(compiled, "METHODS", (rerun_without_each,))
    assert paid == prices(problem)


def test_the_cores_share_the_days_and_give_the_same_prices():
    problem = generate(Workload(1500, channels=8, days=5, radius_m=500), seed=1)
    assert solve(problem, replace(CRITICAL, cores=3)).prices == solve(problem, CRITICAL).prices


def test_a_round_that_would_take_too_long_to_price_is_refused(monkeypatch):
    monkeypatch.setattr(compiled, "MAX_EFFORT", 10**5)
    with pytest.raises(Invalid, match="pay-as-bid"):
        solve(generate(Workload(1000), seed=1), CRITICAL)
