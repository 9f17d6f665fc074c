import random
from dataclasses import replace

import pytest

from app.engine.bounds import params
from app.engine.bounds.lagrangian import certify
from app.engine.model.options import Options
from app.engine.model.problem import Kind, Lease, Problem
from app.engine.model.result import Allocation
from app.engine.solve import solve
from app.errors import Invalid
from app.simulation.workload import Workload, generate
from tests.support.markets import bid, brute_force, channel, random_market

YEAR_S = 365 * 24 * 3600
UNHURRIED = Options(time_limit_s=1000)


def bound_of(problem):
    """Given no awards, the bound goes as low as it can: it does not stop on meeting a welfare."""
    return certify(problem, Allocation(()), 1000).upper_bound


def with_values(problem, change):
    return replace(problem, bids=tuple(b._replace(value=change(b.value)) for b in problem.bids))


def test_no_allocation_exceeds_the_bound_and_most_bounds_are_met():
    markets = [random_market(seed, bids=7) for seed in range(120)]
    pairs = [(brute_force(market), bound_of(market)) for market in markets]
    assert [seed for seed, (best, bound) in enumerate(pairs) if best > bound] == []
    assert sum(best == bound for best, bound in pairs) > 80


def test_rounding_never_takes_the_bound_below_the_optimum_of_huge_values():
    rng = random.Random(0)
    for seed in range(40):
        market = with_values(
            random_market(seed), lambda value: min(10**15, value * 10**13 + rng.randrange(9))
        )
        assert bound_of(market) >= brute_force(market), seed


@pytest.mark.parametrize("most_cells", [1, 4])
def test_coarse_cells_and_pooled_channels_still_bound_times_off_their_grid(monkeypatch, most_cells):
    monkeypatch.setattr(params, "FEW_OFFERS", 0)
    monkeypatch.setattr(params, "MAX_OFFERS", 0)
    monkeypatch.setattr(params, "MAX_CELLS", most_cells)
    for seed in range(40):
        market = random_market(seed, horizon=31, kinds=(Kind.FIXED, Kind.WINDOW))
        assert bound_of(market) >= brute_force(market), seed
        market = random_market(seed)
        assert bound_of(market) >= brute_force(market), seed


def test_the_bound_holds_when_there_is_no_effort_or_space_for_detail(monkeypatch):
    monkeypatch.setattr(params, "FEASIBLE_TIME_EFFORT", 0)
    monkeypatch.setattr(params, "MAX_MEMBERS", 12)
    for seed in range(40):
        market = random_market(seed)
        assert bound_of(market) >= brute_force(market), seed


def test_dense_bids_are_bounded_by_how_many_can_transmit_at_once():
    # 300 bids in a line of 2.5 km. Rivals are under 1 km apart, so the two ends and the middle can all win.
    bids = tuple(bid(10, 0, 60, at=(0, 0.0225 * n / 299)) for n in range(300))
    assert bound_of(Problem((channel((0, 60)),), bids, radius_m=500)) == 30


def test_a_lease_closes_time_only_to_its_rivals():
    bids = (bid(5, 0, 10, at=(0, 0)), bid(7, 0, 10, at=(1, 1)))
    leases = (Lease(0, ((4, 5),), bids[0].location),)
    assert bound_of(Problem((channel((0, 10)),), bids, leases, radius_m=500)) == 7


def test_a_year_long_window_among_one_second_bids_is_bounded():
    short = [bid(3 + n % 2, n // 2 * 1001, n // 2 * 1001 + 1) for n in range(400)]
    long = [bid(50, 0, YEAR_S, YEAR_S // 3, kind) for kind in ("window", "sliced")]
    assert 900 <= bound_of(Problem((channel((0, YEAR_S)),), (*short, *long))) <= 910


def test_a_total_past_int64_is_exact():
    bids = tuple(bid(10**15 - 1, n, n + 1) for n in range(10_000))
    problem = Problem((channel((0, 10_000)),), (*bids, bid(5, 20_000, 20_001)))
    assert solve(problem, replace(UNHURRIED, certify=True)).allocation.upper_bound == (10**15 - 1) * 10_000


@pytest.mark.parametrize("channels", [(), (channel(),)])
def test_a_market_without_supply_is_bounded_by_nothing(channels):
    allocation = certify(Problem(channels, (bid(5, 0, 1),)), Allocation(()), 1000)
    assert (allocation.upper_bound, allocation.optimal) == (0, True)


def test_with_no_time_the_bound_is_the_sum_of_all_values():
    market = generate(Workload(60), seed=0)
    allocation = certify(market, Allocation(()), 1e-9)
    assert (allocation.upper_bound, allocation.optimal) == (sum(b.value for b in market.bids), False)


def test_a_certified_pvg_round_keeps_its_awards_and_replays_its_bound():
    market = generate(Workload(150, radius_m=500, step_s=1), seed=0)
    options = Options(certify=True, time_limit_s=0.1)
    first = solve(market, options).allocation
    assert first.awards == solve(market, Options()).awards
    assert solve(market, replace(options, work=first.work, time_limit_s=1e-9)).allocation == first
    with pytest.raises(Invalid, match="work"):
        solve(market, replace(options, work=(*first.work, 0)))
