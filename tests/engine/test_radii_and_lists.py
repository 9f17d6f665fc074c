"""Unequal discs and conflict lists, under every allocator and pricing rule and against brute force."""

import random
from dataclasses import replace
from itertools import combinations
from math import degrees

import pytest

from app.engine.allocators.best.tabu import tabu_search
from app.engine.allocators.pvg import plain
from app.engine.allocators.pvg.compiled import params, run
from app.engine.bounds.lagrangian import certify
from app.engine.feasibility.bid_columns import bid_columns
from app.engine.interference.rivals import EARTH_RADIUS_M, are_rivals
from app.engine.model.budget import Deadline, StepBudget
from app.engine.model.conflicts import ConflictList
from app.engine.model.options import Allocator, Options, Pricing
from app.engine.model.problem import Kind, Problem, Transmitter
from app.engine.model.result import Allocation, Award, Reason, Result, welfare_of
from app.engine.pricing import critical
from app.engine.pricing.critical import compiled
from app.engine.pricing.critical.by_channel import rerun_by_channel
from app.engine.solve import solve
from app.engine.verify import InvalidResult, verify
from app.simulation.workload import Workload, generate
from tests.support.cases import outside_market
from tests.support.grouped_markets import with_groups
from tests.support.hard_markets import varied_market
from tests.support.interfering_markets import MODELS
from tests.support.markets import BETAS, bid, brute_force, channel, groups_in, losers_that_fit, random_market

pytestmark = pytest.mark.slow

each_model = pytest.mark.parametrize("model", MODELS)


def small_market(model, seed, **shape):
    market = random_market(seed, **{"bids": 7, "horizon": 8} | shape)
    return model(with_groups(market, seed) if seed % 3 == 0 else market, seed)


def large_market(model, seed, bids):
    market = varied_market(seed, bids)
    return model(with_groups(market, seed) if seed % 4 == 0 else market, seed)


@pytest.fixture(scope="module", params=MODELS)
def solved_markets(request):
    return [
        (market, brute_force(market)) for seed in range(60) for market in [small_market(request.param, seed)]
    ]


def test_discs_are_rivals_when_closer_than_the_sum_of_their_radii_on_the_great_circle():
    rng = random.Random(0)
    for _ in range(2000):
        radii_m = [10 ** rng.uniform(0, 6.9) for _ in range(2)]
        off_m = rng.choice([-0.001, 0.001])
        ends = (0, 170), (0, (170 + degrees((sum(radii_m) + off_m) / EARTH_RADIUS_M) + 180) % 360 - 180)
        one, other = (bid(1, 0, 1, at=at)._replace(radius_m=r) for at, r in zip(ends, radii_m, strict=True))
        assert are_rivals(Problem((), ()), one, other) is (off_m < 0), radii_m


@pytest.mark.parametrize(
    ("market", "one", "other", "rivals"),
    [
        ({"radius_m": 400}, {"radius_m": 700}, {}, False),
        ({"radius_m": 420}, {"radius_m": 700}, {}, True),
        ({}, {"radius_m": 1}, {}, True),
        ({}, {"radius_m": 1}, {"radius_m": 1, "location": None}, True),
        ({"radius_m": 1}, {"site": "a"}, {"site": "a"}, False),
        ({"conflicts": ConflictList([]), "radius_m": 1}, {"site": "a"}, {"site": "a"}, True),
        ({"conflicts": ConflictList([]), "radius_m": 1}, {"site": "a"}, {}, True),
        ({"conflicts": ConflictList([("b", "a")]), "radius_m": 1}, {"site": "a"}, {"site": "b"}, True),
        ({"conflicts": ConflictList([("a", "c")]), "radius_m": 10**6}, {"site": "a"}, {"site": "b"}, False),
    ],
)
def test_who_are_rivals_1112_metres_apart(market, one, other, rivals):
    bids = bid(1, 0, 1, at=(0, 0))._replace(**one), bid(1, 0, 1, at=(0, 0.01))._replace(**other)
    assert len(solve(Problem((channel((0, 1)),), bids, **market), Options()).losers) == rivals


def test_a_list_is_the_same_in_any_order_and_keeps_sites_that_have_no_rival():
    conflicts = ConflictList([("b", "a"), ("a", "b"), ("c", "c"), ("d", "a")], ["e"])
    assert (conflicts.sites, conflicts.pairs()) == (tuple("abcde"), [("a", "b"), ("a", "d")])
    assert conflicts == ConflictList(conflicts.pairs(), conflicts.sites) != ConflictList(conflicts.pairs())


@pytest.mark.parametrize(("eirp_dbm", "wins"), [(30, True), (30.1, False), (None, False)])
def test_a_channels_power_limit_admits_only_a_transmitter_within_it(eirp_dbm, wins):
    asked = bid(1, 0, 1)._replace(transmitter=eirp_dbm and Transmitter(eirp_dbm, 3))
    problem = Problem((channel((0, 1))._replace(max_eirp_dbm=30),), (asked,))
    assert solve(problem, Options()).losers == ({} if wins else {0: Reason.POWER_NOT_ALLOWED})
    if not wins:
        with pytest.raises(InvalidResult, match="more power"):
            verify(problem, Result(Allocation((Award(0, (0,), ((0, 1),)),)), (1,), {}, 1, 0, 0))


@pytest.mark.parametrize("allocator", Allocator)
def test_results_are_valid_and_their_claims_are_true(allocator, solved_markets):
    for seed, (problem, optimum) in enumerate(solved_markets):
        result = solve(problem, Options(allocator, BETAS[seed % 4], time_limit_s=20, seed=seed, certify=True))
        assert result.welfare <= optimum <= result.allocation.upper_bound, seed
        assert result.welfare == optimum or allocator not in (Allocator.EXACT, Allocator.BEST), seed
        assert result.allocation.optimal or allocator is not Allocator.EXACT, seed
        assert not losers_that_fit(problem, result) or allocator is Allocator.PVG_PAPER, seed


def test_the_bound_holds_however_low_it_is_driven(solved_markets):
    pairs = [(best, certify(market, Allocation(()), 1000).upper_bound) for market, best in solved_markets]
    assert [seed for seed, (best, bound) in enumerate(pairs) if best > bound] == []
    assert sum(best == bound for best, bound in pairs) > 25


@each_model
def test_vcg_prices_are_the_harm_that_brute_force_finds(model):
    for seed in range(20):
        problem = small_market(model, seed, bids=6, extras=False)
        result, best = solve(problem, Options(Allocator.EXACT, pricing=Pricing.VCG)), brute_force(problem)
        kept = {
            j: problem.bids[j].value - price
            for (j, _, _), price in zip(result.awards, result.prices, strict=True)
        }
        for group in groups_in(problem):
            ours = {j for package in group for j in package}
            without = brute_force(problem.with_bids(set(range(len(problem.bids))) - ours))
            assert sum(kept.get(j, 0) for j in ours) == best - without, seed


@each_model
def test_compiled_awards_are_the_plain_ones(monkeypatch, model):
    for seed in range(150):
        problem, beta = large_market(model, seed, 40), BETAS[seed % 4]
        pvg, greedy = plain.pvg(problem, beta), plain.greedy(problem)
        for dense_bids in (1, 128):
            monkeypatch.setattr(params, "DENSE_BIDS", dense_bids)
            assert (run.pvg(problem, beta), run.greedy(problem)) == (pvg, greedy), seed


@each_model
def test_compiled_critical_prices_are_the_plain_ones(monkeypatch, model):
    options, methods = Options(Allocator.GREEDY, pricing=Pricing.CRITICAL), compiled.METHODS
    for seed in range(50):
        problem, found = large_market(model, seed, 25), set()
        usable = (one for one in methods if one is not rerun_by_channel or bid_columns(problem).are_plain)
        for method in (None, *usable):
            monkeypatch.setattr(critical, "is_small", lambda problem, reruns, method=method: method is None)
            monkeypatch.setattr(compiled, "METHODS", (method,))
            found.add(solve(problem, options).prices)
        assert len(found) == 1, seed


@each_model
def test_the_verifier_objects_exactly_when_rivals_overlap(model):
    verdicts = []
    for seed in range(600):
        drawn = model(varied_market(seed, bids=4), seed)
        bids = tuple(
            bid(1, n % 2, n % 2 + 1 + seed % 2)._replace(
                location=b.location, radius_m=b.radius_m, site=b.site
            )
            for n, b in enumerate(drawn.bids)
        )
        problem = replace(drawn, channels=(channel((0, 9)),), bids=bids, leases=())
        awards = tuple(Award(j, (0,), ((b.start, b.end),)) for j, b in enumerate(bids))
        clash = any(
            a.start < b.end and b.start < a.end and are_rivals(problem, a, b)
            for a, b in combinations(bids, 2)
        )
        try:
            verify(problem, Result(Allocation(awards), (1,) * len(bids), {}, len(bids), 0, 0))
            verdicts.append(False)
        except InvalidResult:
            verdicts.append(True)
        assert verdicts[-1] is clash, seed
    assert 40 < sum(verdicts) < 560


@each_model
def test_tabu_search_alone_finds_the_optimum_of_fixed_bids(model):
    for seed in range(40):
        problem = model(random_market(seed, bids=10, horizon=5, kinds=(Kind.FIXED,)), seed)
        awards = tabu_search(problem, (), 10**9, StepBudget(Deadline.after(1000), None), Options(seed=seed))
        assert welfare_of(problem, awards) == brute_force(problem), seed


@each_model
@pytest.mark.parametrize(
    "workload", [Workload(150, radius_m=300), Workload(2500, channels=1, radius_m=150, side_m=8000)]
)
def test_best_loses_nothing_to_pvg_and_replays_on_any_cores(model, workload):
    market = generate(workload, seed=0)
    problem = model(market, seed=1)
    options = Options(Allocator.BEST, time_limit_s=0.8, cores=2)
    result = solve(problem, options)
    assert (
        solve(problem, replace(options, cores=1, work=result.allocation.work)).allocation == result.allocation
    )
    assert result.welfare >= solve(problem, Options()).welfare


@pytest.mark.parametrize(
    ("name", "allocator", "welfare"),
    [("television-40", Allocator.EXACT, 10446665), ("cbrs-west", Allocator.GREEDY, 1068639)],
)
def test_a_real_market_gets_its_known_welfare(name, allocator, welfare):
    assert solve(outside_market(name), Options(allocator, time_limit_s=600)).welfare == welfare * 10**6
