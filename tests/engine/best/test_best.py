from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import count

import pytest

from app.engine.allocators.best.allocator import warm_up
from app.engine.allocators.best.anneal import anneal
from app.engine.bounds import feasible_time, separation, subgradient
from app.engine.model import budget
from app.engine.model.options import Allocator, Options
from app.engine.model.problem import Kind, Needs, Problem
from app.engine.solve import solve
from app.errors import Invalid
from app.simulation.workload import Workload, generate
from tests.support.markets import bid, brute_force, channel, losers_that_fit, random_market

pytestmark = pytest.mark.slow

YEAR_S = 365 * 24 * 3600
BEST = Options(Allocator.BEST, time_limit_s=1000)  # small markets stop by themselves
BRIEF = replace(BEST, time_limit_s=0.6)

WORKLOADS = {
    "one subproblem": Workload(80, step_s=1),
    "one subproblem with reuse": Workload(200, radius_m=500, step_s=1),
    "cut by time and channel": Workload(1500, channels=14, days=3, step_s=1),
    "cut by place": Workload(3000, channels=1, radius_m=300, side_m=8000, step_s=1),
}


@pytest.fixture(autouse=True)
def steady_clock(monkeypatch):
    """Each look takes 5 ms, so that a limit buys the same steps on any machine."""
    monkeypatch.setattr(budget, "monotonic", count(step=0.005).__next__)


def test_small_markets_of_every_sort_reach_their_optimum():
    for seed in range(100):
        market = random_market(seed, bids=7)
        result = solve(market, replace(BEST, seed=seed))
        assert result.welfare == brute_force(market) <= result.allocation.upper_bound, seed
        assert result.allocation.optimal == (result.welfare == result.allocation.upper_bound)
        assert not losers_that_fit(market, result), seed


@pytest.mark.parametrize("seed", range(4))
def test_reserves_leases_needs_and_areas_hold_when_a_market_is_cut_into_subproblems(seed):
    market = random_market(seed, bids=900, horizon=400, reuse=seed % 2 == 0)
    market = replace(market, channels=market.channels * 4)
    result = solve(market, BRIEF)
    assert result.welfare > solve(market, Options()).welfare
    assert not losers_that_fit(market, result)


@pytest.mark.parametrize("workload", WORKLOADS.values(), ids=WORKLOADS)
def test_the_search_gains_on_pvg(workload):
    market = generate(workload, seed=0)
    assert solve(market, BRIEF).welfare > 1.01 * solve(market, Options()).welfare


@pytest.mark.parametrize("kind", Kind)
def test_the_certified_gap_on_the_papers_workload_is_small(kind):
    market = generate(
        Workload(200, (kind,), radius_m=500) if kind is Kind.FIXED else Workload(75, (kind,)), 1
    )
    result = solve(market, replace(BEST, time_limit_s=3))
    assert result.welfare > 0.97 * result.allocation.upper_bound


@pytest.mark.parametrize("workload", WORKLOADS.values(), ids=WORKLOADS)
def test_recorded_work_replays_exactly_on_any_cores_beside_other_rounds(workload):
    market = generate(workload, seed=1)
    first = solve(market, replace(BRIEF, time_limit_s=0.3, cores=2, seed=7)).allocation
    replays = [replace(BEST, time_limit_s=1e-9, cores=cores, seed=7, work=first.work) for cores in (1, 3)]
    with ThreadPoolExecutor() as rounds:
        assert [result.allocation for result in rounds.map(solve, [market] * 2, replays)] == [first] * 2


def test_the_seed_steers_the_search():
    market = generate(WORKLOADS["one subproblem"], seed=0)
    one, other = (solve(market, replace(BRIEF, seed=seed)).awards for seed in (0, 1))
    assert one != other


@pytest.mark.parametrize(
    "spoil",
    [
        lambda work: (),
        lambda work: work[:-1],
        lambda work: (*work, 0),
        lambda work: (2, *work[1:]),
        lambda work: (1, -1, *work[2:]),
        lambda work: (*work[:9], 0, *work[10:]),
        lambda work: (*work[:9], 10**6, *work[10:]),
        lambda work: (*work[:-1], 2**63 - 1),
    ],
)
def test_work_that_no_search_recorded_is_refused(spoil):
    market = generate(WORKLOADS["one subproblem"], seed=0)
    with pytest.raises(Invalid, match="work: was not recorded"):
        solve(
            market, replace(BEST, work=spoil(solve(market, replace(BRIEF, time_limit_s=0.1)).allocation.work))
        )


def test_with_no_time_the_awards_are_pvgs():
    market = generate(WORKLOADS["one subproblem"], seed=0)
    assert solve(market, replace(BEST, time_limit_s=1e-9)).awards == solve(market, Options()).awards


def test_a_winner_moves_in_time_and_channel_and_the_proof_ends_the_search():
    channels = (channel((0, 10)), channel((4, 8), number=1))
    result = solve(Problem(channels, (bid(8, 0, 8, 4), bid(10, 0, 10))), BEST)
    assert result.awards == ((0, (1,), ((4, 8),)), (1, (0,), ((0, 10),)))
    assert result.allocation.optimal
    assert sum(result.allocation.work[10:]) == 1


def test_a_gain_of_one_millionth_counts_in_a_total_past_int64():
    top = 10**15
    sure = [bid(top, n, n + 1) for n in range(10, 10_010)]
    market = Problem((channel((0, 10_010)),), (bid(top - 1, 0, 1), bid(top, 0, 2), *sure))
    steps = (1, *[5] * 8, *[20] * 11)  # With a time limit, a busy machine could spend it all on setting up.
    assert solve(market, replace(BEST, work=steps)).welfare == top * 10_001


def test_a_year_long_window_moves_aside_for_one_second_bids():
    short = [bid(1, at, at + 1) for at in (7, 1_000_003, 20_000_001)]
    market = Problem((channel((0, YEAR_S)),), (bid(10**15, 0, YEAR_S, YEAR_S // 2), *short))
    assert solve(market, BEST).welfare == 10**15 + 3


@pytest.mark.parametrize("market", [Problem((), ()), Problem((), (bid(1, 0, 1),)), Problem((channel(),), ())])
def test_an_empty_market_is_optimal(market):
    allocation = solve(market, BEST).allocation
    assert (allocation.awards, allocation.upper_bound, allocation.optimal) == ((), 0, True)


def test_few_bids_on_many_channels_are_searched_too():
    names = Needs(channels=("ch0",))
    channels = tuple(channel((0, 10), number=number) for number in range(30))
    market = Problem(channels, (bid(3, 0, 1, needs=names), bid(5, 0, 10, needs=names)))
    assert (solve(market, Options()).welfare, solve(market, BEST).welfare) == (3, 5)


def test_no_round_compiles_a_kernel_that_the_warm_up_did_not():
    warm_up()
    kernels = [
        anneal,
        subgradient.descend,
        subgradient.guess_prices,
        separation._separate,
        feasible_time._measure,
    ]
    assert [len(kernel.signatures) for kernel in kernels] == [1] * len(kernels)
    for workload in WORKLOADS.values():
        solve(generate(workload, seed=0), replace(BEST, time_limit_s=0.15))
    assert [len(kernel.signatures) for kernel in kernels] == [1] * len(kernels)
