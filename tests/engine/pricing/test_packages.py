"""What wide bids and packages pay, and just where the truthful rules stay truthful for them."""

import random
from dataclasses import replace
from itertools import combinations

import pytest

from app.engine.model.options import Allocator, Options, Pricing
from app.engine.model.problem import HOUR_S, Problem
from app.engine.model.result import Award
from app.engine.pricing import critical
from app.engine.pricing.shares import split_price
from app.engine.solve import solve
from tests.support.grouped_markets import asking, band, grouped_market
from tests.support.markets import groups_in, reserve_of

pytestmark = pytest.mark.slow

CRITICAL = Options(Allocator.GREEDY, pricing=Pricing.CRITICAL)
VCG = Options(Allocator.EXACT, pricing=Pricing.VCG)
both_rules = pytest.mark.parametrize("options", [CRITICAL, VCG], ids=["critical", "vcg"])


def paid(problem, options):
    result = solve(problem, options)
    return {award.bid: price for award, price in zip(result.awards, result.prices, strict=True)}


def stating(problem, values):
    return replace(
        problem, bids=tuple(b._replace(value=values.get(j, b.value)) for j, b in enumerate(problem.bids))
    )


def profit(truth, stated, package, options):
    prices = paid(stated, options)
    return sum(truth.bids[j].value - prices[j] for j in package if j in prices)


def spread(total, package):
    return {j: (total + n) // len(package) for n, j in enumerate(package)}


def without_alternatives(problem):
    return replace(problem, bids=tuple(bid._replace(one_of=None) for bid in problem.bids))


def without_reserves(problem):
    return replace(problem, channels=tuple(each._replace(reserve_per_hour=0) for each in problem.channels))


def never_meet(problem, package):
    return not any(
        a.start < b.end and b.start < a.end for a, b in combinations(problem.with_bids(package).bids, 2)
    )


@both_rules
def test_a_package_is_priced_as_one_bidder(options):
    package = asking(30, 0, 1, all_of="p"), asking(10, 1, 2, all_of="p")
    assert paid(Problem(band(1, (0, 2)), (*package, asking(20, 0, 2))), options) == {0: 15, 1: 5}


@pytest.mark.parametrize(("price", "shares"), [(10, [10, 0]), (14, [12, 2]), (20, [12, 8]), (24, [12, 12])])
def test_a_price_goes_to_reserves_first_and_then_by_value_but_never_above_it(price, shares):
    costly, free = band(2, (0, 1))
    problem = Problem((costly._replace(reserve_per_hour=10 * HOUR_S), free), (asking(12, 0, 1),) * 2)
    awards = [Award(j, (j,), ((0, 1),)) for j in range(2)]
    assert split_price(problem, awards, price) == dict(enumerate(shares))


def test_shares_add_up_to_the_millionth():
    rng = random.Random(0)
    for _ in range(500):
        channels = tuple(
            each._replace(reserve_per_hour=rng.randrange(4) * HOUR_S) for each in band(4, (0, 1))
        )
        reserves = [each.reserve_per_hour // HOUR_S for each in channels]
        values = [reserve + rng.choice([0, 1, 7, 10**15 - 3]) for reserve in reserves]
        problem = Problem(channels, tuple(asking(value, 0, 1) for value in values))
        price = rng.randint(sum(reserves), sum(values))
        shares = split_price(problem, [Award(j, (j,), ((0, 1),)) for j in range(4)], price)
        assert sum(shares.values()) == price
        assert all(reserves[j] <= shares[j] <= values[j] for j in range(4))


def test_a_wide_bid_takes_its_cheapest_block_under_critical_pricing():
    channels = tuple(
        c._replace(reserve_per_hour=r * HOUR_S) for c, r in zip(band(4, (0, 1)), (0, 9, 2, 3), strict=True)
    )
    result = solve(Problem(channels, (asking(50, 0, 1, hz=20),)), CRITICAL)
    assert (result.awards[0].channels, result.prices) == ((2, 3), (5,))


def test_a_critical_price_is_the_least_value_that_still_wins():
    """With reserves, how a package spreads its value matters too, so there only lone bids are tried."""
    tried = 0
    for seed in range(250):
        problem = grouped_market(seed, bids=10, horizon=12)
        problem = without_reserves(problem) if seed % 2 else problem
        prices = paid(problem, CRITICAL)
        for package in (package for group in groups_in(problem) for package in group if package[0] in prices):
            if len(package) == 1 or (seed % 2 and never_meet(problem, package)):
                price, tried = sum(prices[j] for j in package), tried + (len(package) > 1)
                for total in range(max(price - 1, 0), price + 1):
                    awards = critical.prepare(stating(problem, spread(total, package)), CRITICAL)().awards
                    assert any(award.bid in package for award in awards) is (total == price), seed
    assert tried > 10


@both_rules
def test_no_wide_bid_gains_by_misstating_its_value(options):
    for seed in range(40 if options is CRITICAL else 12):
        problem = without_alternatives(grouped_market(seed, bids=5, horizon=6))
        for j, bid in enumerate(problem.bids):
            if bid.all_of is None and bid.needs.contiguous_hz:
                honest = profit(problem, problem, [j], options)
                for lie in range(0, 40, 1 if options is CRITICAL else 7):
                    assert profit(problem, stating(problem, {j: lie}), [j], options) <= honest, seed


@both_rules
def test_without_reserves_no_package_gains_by_misstating_its_values(options):
    """Under `critical` this is claimed only for members that cannot be in each other's way."""
    tried = 0
    for seed in range(150 if options is CRITICAL else 40):
        problem = without_reserves(without_alternatives(grouped_market(seed, bids=6, horizon=8)))
        for [package] in groups_in(problem):
            if len(package) > 1 and (options is VCG or never_meet(problem, package)):
                honest, tried = profit(problem, problem, package, options), tried + 1
                for total in range(0, 70, 1 if options is CRITICAL else 13):
                    for lie in (spread(total, package), dict.fromkeys(package, 0) | {package[0]: total}):
                        assert profit(problem, stating(problem, lie), package, options) <= honest, seed
    assert tried > 10


@both_rules
def test_with_reserves_a_package_can_gain_by_moving_value_between_members(options):
    bids = asking(10, 0, 1, all_of="p"), asking(1, 1, 2, all_of="p")
    problem = Problem(band(1, (0, 2), reserve_per_hour=2 * HOUR_S), bids)
    assert reserve_of(problem, bids[1], [0]) > bids[1].value
    assert profit(problem, problem, [0, 1], options) == 0
    assert profit(problem, stating(problem, {0: 9, 1: 2}), [0, 1], options) == 7
