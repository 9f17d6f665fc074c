"""Wide bids, packages and alternatives, under every allocator and against brute force."""

from dataclasses import replace
from fractions import Fraction

import pytest

from app.engine.allocators.best import params as best_params
from app.engine.allocators.best.branch_and_cut import branch_and_cut
from app.engine.allocators.exact import params as exact_params
from app.engine.allocators.pvg import allocator as pvg_allocator
from app.engine.allocators.pvg import plain
from app.engine.allocators.pvg.compiled import params, run
from app.engine.bounds import params as bound_params
from app.engine.bounds.lagrangian import certify
from app.engine.feasibility.columns import columns_of
from app.engine.feasibility.eligibility import Blocks
from app.engine.feasibility.size import is_small
from app.engine.model.budget import Deadline, StepBudget
from app.engine.model.groups import MAX_GROUP
from app.engine.model.options import Allocator, Options, Pricing
from app.engine.model.problem import HOUR_S, Kind, Lease, Needs, Problem
from app.engine.model.result import Allocation, Reason, after_awards, welfare_of
from app.engine.reasons import loser_reasons
from app.engine.solve import solve
from app.errors import Invalid
from benchmarks.event_markets import events
from tests.support.cases import outside_market
from tests.support.grouped_markets import asking, band, grouped_market, with_groups
from tests.support.hard_markets import varied_market
from tests.support.markets import (
    BETAS,
    blocks_for,
    brute_force,
    feasible_time,
    groups_in,
    losers_that_fit,
    random_market,
)

pytestmark = pytest.mark.slow

DAY = (0, 24)
every_allocator = pytest.mark.parametrize("allocator", Allocator)


@pytest.fixture(scope="module")
def solved_markets():
    return [(market, brute_force(market)) for market in map(grouped_market, range(120))]


def won(channels, *bids, allocator=Allocator.PVG, **market):
    result = solve(Problem(channels, bids, **market), Options(allocator, time_limit_s=5))
    return {award.bid: award.channels for award in result.awards}


@every_allocator
def test_results_keep_every_rule_and_their_claims_are_true(allocator, solved_markets):
    for seed, (problem, optimum) in enumerate(solved_markets):
        result = solve(problem, Options(allocator, BETAS[seed % 4], time_limit_s=20, seed=seed, certify=True))
        for group in groups_in(problem):
            served = [{j not in result.losers for j in package} for package in group]
            assert {True, False} not in served, seed
            assert served.count({True}) <= 1, seed
        for j, block, slots in result.awards:
            free = feasible_time(problem, problem.bids[j], block)
            assert block in blocks_for(problem, problem.bids[j]), seed
            assert all(any(a <= start and end <= b for a, b in free) for start, end in slots), seed
        assert result.welfare <= optimum <= result.allocation.upper_bound, seed
        assert result.welfare == optimum or not result.allocation.optimal, seed
        if allocator is not Allocator.PVG_PAPER:
            assert not losers_that_fit(problem, result), seed
        if allocator is Allocator.EXACT:
            assert result.allocation.optimal, seed
        if allocator is Allocator.BEST:
            assert result.welfare == optimum, seed


def test_the_search_alone_reaches_every_small_optimum(monkeypatch, solved_markets):
    monkeypatch.setattr(best_params, "SOLVER_PAIRS", 0)
    options = Options(Allocator.BEST, time_limit_s=20)
    assert [
        seed for seed, (market, best) in enumerate(solved_markets) if solve(market, options).welfare != best
    ] == []


def test_exact_proves_wide_bids_with_variable_starts_too(monkeypatch, solved_markets):
    monkeypatch.setattr(exact_params, "TIME_INDEXED_TERMS", 0)
    for seed, (market, best) in enumerate(solved_markets):
        result = solve(market, Options(Allocator.EXACT))
        assert (result.welfare, result.allocation.optimal) == (best, True), seed


@pytest.mark.parametrize("terms", [1, 60, 10**6])
def test_the_solvers_bound_holds_on_any_grid(monkeypatch, terms):
    monkeypatch.setattr(best_params, "SOLVER_TERMS", terms)
    for seed in range(60):
        market = grouped_market(seed, horizon=16, kinds=(Kind.FIXED, Kind.WINDOW))
        found, best = branch_and_cut(market, StepBudget(Deadline.after(1000), None)), brute_force(market)
        assert (found.upper_bound or 0) >= best, seed
        assert terms < 10**6 or welfare_of(market, found.awards) == best, seed


def test_the_solvers_allocation_is_replayed_from_the_record_unless_the_market_was_edited(monkeypatch):
    market = events(0, 12)
    options = Options(Allocator.BEST, time_limit_s=100)
    first = solve(market, options)
    assert first.allocation.optimal
    replay = replace(options, work=first.allocation.work)
    assert solve(market, replay).allocation == first.allocation
    monkeypatch.setattr("app.engine.allocators.best.branch_and_cut._solve", lambda *_: (Allocation(()), 0))
    assert solve(market, replay).awards == first.awards
    with pytest.raises(Invalid, match="work: was not recorded"):
        solve(replace(market, leases=after_awards(market, first.awards[:1]).leases), replay)


def test_no_pvg_loser_fits():
    for seed in range(500):
        problem = grouped_market(seed, bids=12)
        assert not losers_that_fit(problem, solve(problem, Options(beta=BETAS[seed % 4]))), seed


@pytest.mark.parametrize("pooled", [False, True])
def test_the_bound_holds_however_low_it_is_driven(monkeypatch, solved_markets, pooled):
    if pooled:
        for name in ("FEW_OFFERS", "FEW_OFFERS_IF_NOT_PLAIN", "MAX_OFFERS"):
            monkeypatch.setattr(bound_params, name, 0)
    pairs = [(best, certify(market, Allocation(()), 1000).upper_bound) for market, best in solved_markets]
    assert [seed for seed, (best, bound) in enumerate(pairs) if best > bound] == []
    assert sum(best == bound for best, bound in pairs) > 40


def test_compiled_awards_are_the_plain_ones(monkeypatch):
    pre_empted = 0
    for seed in range(300):
        problem = with_groups(varied_market(seed, bids=30), seed, largest=3 + seed % 4)
        problem, beta = replace(problem, cheapest_first=seed % 7 == 0), BETAS[seed % 4]
        monkeypatch.setattr(params, "DENSE_BIDS", 3 if seed % 2 else 128)
        pvg, greedy = plain.pvg(problem, beta), plain.greedy(problem)
        assert run.pvg(problem, beta) == pvg, seed
        assert run.greedy(problem) == greedy, seed
        pre_empted += pvg != greedy
    assert pre_empted > 60


def test_blocks_in_arrays_and_in_plain_code_are_those_of_the_definition():
    for seed in range(200):
        problem = with_groups(random_market(seed, bids=10), seed, most_channels=8)
        columns, blocks = columns_of(problem), Blocks(problem)
        for j, bid in enumerate(problem.bids):
            expected = sorted(blocks_for(problem, bid))
            assert blocks.eligible(bid) == expected, seed
            assert columns.eligible[j, 0] == sum(1 << block[0] for block in expected), seed
            assert columns.fewest[j] * bid.duration == blocks.size(bid), seed


@every_allocator
def test_a_festival_gets_all_its_days_or_none(allocator):
    days = [asking(100, start, start + 4, hz=40, all_of="festival") for start in (0, 8, 16)]
    assert {j: len(block) for j, block in won(band(10, DAY), *days, allocator=allocator).items()} == {
        0: 4,
        1: 4,
        2: 4,
    }
    second_day_cut = tuple(Lease(channel, ((9, 10),)) for channel in (3, 6))
    assert won(band(10, DAY), *days, leases=second_day_cut, allocator=allocator) == {}


def test_a_block_has_no_channel_to_spare_and_is_tried_by_its_lowest_channels_creation():
    low, middle, high = band(3, DAY)
    assert won((middle, high, low), asking(1, 0, 1, hz=20)) == {0: (0, 1)}
    assert won((low, middle._replace(high_hz=30)), asking(1, 0, 1, hz=20)) == {0: (1,)}
    assert won((low, high), asking(1, 0, 1, hz=20)) == {}


@pytest.mark.parametrize("allocate", [plain.greedy, run.greedy])
@pytest.mark.parametrize(("value", "wins"), [(5, False), (6, True)])
def test_a_blocks_reserve_is_the_sum_of_its_channels_rounded_reserves(allocate, value, wins):
    problem = Problem(band(3, DAY, reserve_per_hour=HOUR_S + 1), (asking(value, 0, 1, hz=30),))
    assert bool(allocate(problem).awards) is wins


@pytest.mark.parametrize(("value", "winner"), [(20, 0), (21, 1)])
def test_bids_rank_by_value_over_size(value, winner):
    bids = asking(10, 0, 1), asking(value, 0, 1, hz=20)
    assert won(band(2, DAY), *bids, allocator=Allocator.GREEDY).keys() == {winner}


@pytest.mark.parametrize(("value", "winners"), [(40, {0, 1}), (41, {2})])
def test_a_package_is_a_victim_with_its_whole_value(value, winners):
    package = asking(10, 0, 1, all_of="p"), asking(10, 20, 21, all_of="p")
    assert won(band(1, DAY), *package, asking(value, 0, 10)).keys() == winners


@pytest.mark.parametrize(("value", "winner"), [(20, 0), (21, 1)])
def test_an_accepted_alternative_is_a_victim_of_its_siblings(value, winner):
    assert won(band(1, DAY), asking(10, 0, 1, one_of="g"), asking(value, 10, 20, one_of="g")).keys() == {
        winner
    }


def test_an_alternative_steps_in_when_its_sibling_is_pre_empted():
    bids = asking(10, 0, 1, one_of="g"), asking(9, 20, 21, one_of="g"), asking(30, 0, 10)
    assert won(band(1, DAY), *bids).keys() == {1, 2}


def test_members_that_are_rivals_make_way_for_each_other():
    choosy = asking(1, 0, 2, all_of="p")._replace(needs=Needs(channels=("ch0",)))
    assert won(band(2, DAY), asking(1, 0, 1, all_of="p"), choosy) == {0: (1,), 1: (0,)}


def test_utilisation_counts_each_channels_time():
    assert solve(Problem(band(4, DAY), (asking(1, 0, 24, hz=30),)), Options()).utilisation == 0.75


@every_allocator
def test_the_largest_package_of_the_largest_bids_fails_no_round(allocator):
    count, long = MAX_GROUP if allocator is not Allocator.PVG_PAPER else 60, 2**38 // MAX_GROUP
    members = [asking(10**15, n * long, (n + 1) * long, hz=60, all_of="p") for n in range(count)]
    problem = Problem(band(6, (0, 2**38)), (asking(10**15, 0, 1), *members, asking(10**15, 0, 2**38, hz=20)))
    result = solve(problem, Options(allocator, Fraction(1), time_limit_s=1, certify=True))
    assert result.welfare == (2 if allocator is Allocator.GREEDY else count) * 10**15


def test_exact_does_not_refuse_a_part_that_only_a_group_makes_large():
    chain = [asking(2 + n % 3, n, n + 2) for n in range(3 * 1500 + 20) if n % 1500 > 1]
    links = [asking(1, n, n + 1, all_of="p") for n in (10, 1510, 3010, 4510)]
    problem = Problem(band(1, (0, 5000)), (*chain, *links))
    assert (
        solve(problem, Options(Allocator.EXACT, time_limit_s=2)).welfare >= solve(problem, Options()).welfare
    )


@pytest.mark.parametrize(
    ("bids", "reasons"),
    [
        ([asking(1, 0, 1, hz=31)], ["bandwidth_too_narrow"]),
        ([asking(1, 0, 1, hz=2**63 - 1)], ["bandwidth_too_narrow"]),
        (
            [asking(1, 0, 1)._replace(needs=Needs(channels=("ch0", "ch2"), contiguous_hz=20))],
            ["channel_not_listed"],
        ),
        ([asking(1, 22, 23, hz=30)], ["already_leased"]),
        ([asking(1, 0, 1, hz=30)], ["outbid"]),
        ([asking(1, 0, 1, hz=30, all_of="p"), asking(1, 5, 6, all_of="p")], ["outbid", "package_incomplete"]),
        (
            [asking(1, 30, 31, all_of="p"), asking(1, 5, 6, all_of="p")],
            ["no_availability", "package_incomplete"],
        ),
        ([asking(1, 5, 6, hz=20, all_of="p")] * 2, ["package_incomplete"] * 2),
        (
            [asking(1, 30, 31, one_of="g"), asking(1, 5, 7, one_of="g"), asking(1, 5, 6, one_of="g")],
            ["alternative_won"] * 2,
        ),
        ([asking(1, 0, 1, hz=30, all_of="alone", one_of="alone")], ["outbid"]),
    ],
)
def test_a_loser_is_told_what_stopped_it(bids, reasons):
    problem = Problem(band(3, DAY), (asking(100, 0, 1), *bids), (Lease(1, ((22, 24),)),))
    assert list(solve(problem, Options()).losers.values()) == reasons


def test_compiled_reasons_are_the_plain_ones(monkeypatch):
    seen = set()
    for seed in range(150):
        problem = with_groups(varied_market(seed, bids=20), seed)
        awards, found = plain.greedy(problem).awards, []
        for small in (True, False):
            monkeypatch.setattr(pvg_allocator, "is_small", lambda problem, small=small: small)
            found.append(loser_reasons(problem, awards))
        assert found[0] == found[1], seed
        seen.update(found[0].values())
    assert seen >= {Reason.PACKAGE_INCOMPLETE, Reason.ALTERNATIVE_WON, Reason.BANDWIDTH_TOO_NARROW}


@pytest.mark.parametrize("seed", range(4))
def test_best_keeps_groups_whole_when_it_decomposes_a_market_and_replays(monkeypatch, seed):
    monkeypatch.setattr(best_params, "SMALL_SLOTS_IF_NOT_PLAIN", 0)
    market = random_market(seed, bids=1500, horizon=600, reuse=seed % 2 == 0)
    bids = sorted(market.bids, key=lambda bid: bid.start)
    problem = with_groups(replace(market, bids=tuple(bids)), seed + 5, most_channels=30)
    options = Options(Allocator.BEST, time_limit_s=1, cores=2)
    result = solve(problem, options)  # It is verified.
    assert result.welfare >= solve(problem, Options()).welfare
    assert (
        solve(problem, replace(options, cores=1, work=result.allocation.work)).allocation == result.allocation
    )


def test_exact_proves_the_known_optimum_of_thirty_events():
    result = solve(outside_market("events-30"), Options(Allocator.EXACT, time_limit_s=600))
    assert (result.welfare, result.allocation.optimal) == (3392 * 10**6, True)


def test_vcg_prices_a_long_package_on_many_channels():
    days = [asking(1, 2 * day, 2 * day + 1, all_of="p") for day in range(365)]
    problem = Problem(band(80, (0, 1000)), (*days, asking(5, 0, 1, hz=800)))
    result = solve(problem, Options(Allocator.EXACT, pricing=Pricing.VCG, time_limit_s=600))
    assert (result.welfare, result.revenue) == (365, 5)


def test_vcg_says_when_a_part_is_too_large_and_does_not_ask_for_more_time():
    problem = Problem(band(80, (0, 9)), tuple(asking(1, 0, 9, 1, one_of="g") for _ in range(400)))
    with pytest.raises(Invalid, match=r"into one part\. Choose another pricing"):
        solve(problem, Options(Allocator.EXACT, pricing=Pricing.VCG))


def test_a_large_package_is_not_left_to_the_plain_code():
    members = tuple(asking(1, 0, 699, 1, hz=40, all_of="p") for _ in range(700))
    assert not is_small(Problem(band(1, (0, 999)), members))
    with pytest.raises(Invalid, match=r"smaller packages.*Use pvg"):
        solve(Problem(band(10, (0, 999)), members), Options(Allocator.PVG_PAPER))
