import random
import signal
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace
from math import cos, inf, sin, tau
from threading import Event

import pytest
from ortools.sat.python.cp_model import CpSolver

from app.engine.allocators.exact import params
from app.engine.model.options import Allocator, Options
from app.engine.model.problem import Kind, Lease, Location, Problem
from app.engine.solve import solve
from app.errors import Invalid
from app.formats.money import parse_money
from app.formats.scenario import read_scenario
from app.simulation.workload import Workload, generate
from tests.support.cases import NAMES, case
from tests.support.markets import bid, brute_force, channel, losers_that_fit, random_market

pytestmark = pytest.mark.slow


def exact(problem, **options):
    return solve(problem, Options(Allocator.EXACT, **options))


def assert_proven(problem, optimum, **options):
    result = exact(problem, **options)
    assert (result.welfare, result.allocation.upper_bound) == (optimum, optimum)
    assert result.allocation.optimal
    return result


def on_ring(n, size=5):
    """With a radius of 500 m, each of up to six places is the rival of its two neighbours alone."""
    return 0.0065 * cos(tau * n / size), 0.0065 * sin(tau * n / size)


def ring_market(seed):
    """Time is so tight around the ring that capacities alone often promise too much."""
    rng = random.Random(seed)
    bids = []
    for n in range(6):
        kind = rng.choice(["sliced"] * 4 + ["window"] * 2 + ["fixed"] * (n == 5))
        start, end = (1, 2) if kind == "fixed" else (rng.choice([0, 0, 0, 1]), 6)
        bids.append(bid(rng.randint(5, 9), start, end, 3 if n < 5 else 1, kind, on_ring(n)))
    return Problem((channel((0, 6)),), tuple(bids), radius_m=500)


@pytest.mark.parametrize("name", NAMES)
def test_a_known_scenario_gets_its_optimum_or_at_least_what_pvg_gets(name):
    path, expected = case(name)
    problem, _ = read_scenario(path.read_bytes())
    if "optimum" in expected:
        assert_proven(problem, parse_money(expected["optimum"]))
    else:
        assert exact(problem, time_limit_s=0.3).welfare >= solve(problem, Options()).welfare


@pytest.mark.parametrize("kinds", [tuple(Kind), *((kind,) for kind in Kind)])
def test_it_proves_what_brute_force_finds(kinds):
    for seed in range(100):
        problem = random_market(seed, bids=7, horizon=8, kinds=kinds)
        assert_proven(problem, brute_force(problem), seed=seed * 2**40, cores=1 + seed % 2)


def test_five_sliced_bids_in_a_ring_cannot_each_have_half_the_time():
    def ring(duration):
        bids = tuple(bid(10 + n, 0, 3600, duration, "sliced", on_ring(n)) for n in range(5))
        return Problem((channel((0, 3600)),), bids, radius_m=500)

    assert_proven(ring(1800), 50)
    assert_proven(ring(1441), 50)
    assert_proven(ring(1440), 60)  # two transmit at once, so each can have two fifths


def test_it_proves_what_brute_force_finds_around_a_ring():
    for seed in range(60):
        assert_proven(ring_market(seed), brute_force(ring_market(seed)))


def test_a_ring_is_proven_as_well_when_its_steps_are_hours():
    for seed in range(60):
        small, step = ring_market(seed), 3601
        bids = tuple(
            one._replace(start=one.start * step, end=one.end * step, duration=one.duration * step)
            for one in small.bids
        )
        result = exact(Problem((channel((0, 6 * step)),), bids, radius_m=500))
        assert result.allocation.optimal
        assert result.welfare >= brute_force(small)  # finer time can only add ways to share it


def test_a_lease_takes_time_only_from_its_rivals():
    bids = (bid(5, 0, 10, 6, "sliced", (0, 0)), bid(4, 0, 10, 4, "sliced", (0, 0.008)))
    leases = (Lease(0, ((0, 4),), Location(0, -0.008)), Lease(0, ((0, 10),), Location(1, 1)))
    result = assert_proven(Problem((channel((0, 10)),), bids, leases, 500), 9)
    assert [award.slots for award in result.awards] == [((4, 10),), ((0, 4),)]


def test_one_millionth_decides_among_the_largest_values():
    for seed in range(60):
        drawn, rng = random_market(seed, bids=7, horizon=8), random.Random(seed)
        bids = tuple(one._replace(value=10**15 - rng.randrange(4)) for one in drawn.bids)
        problem = replace(drawn, bids=bids)
        assert_proven(problem, brute_force(problem))


def test_a_total_that_no_float_holds_is_still_exact():
    bids = tuple(bid(10**15 - n % 2 - 2 * (n == 0), n, n + 2) for n in range(40))
    assert_proven(Problem((channel((0, 41)),), bids), 20 * 10**15 - 2)


def test_one_second_decides_in_a_year():
    year, late = 365 * 86_400, 250_000_000_000
    for kind in ("window", "sliced"):
        asks = [(9, year // 2 + 1), (8, year // 2), (7, year // 2)]
        bids = tuple(bid(value, late, late + year, duration, kind) for value, duration in asks)
        assert_proven(Problem((channel((late, late + year)),), bids), 15)


@pytest.mark.parametrize("tight", [{"MAX_OBJECTIVE": 20}, {"CAPACITY_TERMS": 1, "AMOUNTS": 0}])
def test_a_model_that_is_loosened_to_fit_claims_only_what_is_true(monkeypatch, tight):
    for name, value in tight.items():
        monkeypatch.setattr(params, name, value)
    proofs = set()
    for seed in range(24):
        problem = random_market(seed, bids=7, horizon=8) if seed % 2 else ring_market(seed)
        result = exact(problem)
        assert result.welfare <= brute_force(problem) <= result.allocation.upper_bound
        assert result.allocation.optimal == (result.welfare == result.allocation.upper_bound)
        proofs.add(result.allocation.optimal)
    assert proofs == {True, False}


def test_whenever_time_runs_out_it_has_what_pvg_has_and_a_true_bound():
    problem = generate(Workload(60, (Kind.FIXED,), radius_m=500, step_s=1), seed=1)
    optimum, least = exact(problem), solve(problem, Options()).welfare
    assert optimum.allocation.optimal
    for step in range(30):
        result = exact(problem, time_limit_s=0.001 * 1.2**step, cores=1 + step % 2)
        assert least <= result.welfare <= optimum.welfare <= result.allocation.upper_bound
    assert not exact(problem, time_limit_s=1e-9).allocation.optimal


def test_a_part_too_large_to_prove_is_still_bounded_well():
    problem = generate(Workload(1000, (Kind.WINDOW,), channels=4), seed=1)
    result, certified = (
        exact(problem, time_limit_s=3),
        solve(problem, Options(certify=True, time_limit_s=0.2)),
    )
    assert certified.welfare <= result.welfare <= certified.allocation.upper_bound
    assert result.allocation.upper_bound < sum(one.value for one in problem.bids) / 2


def test_no_loser_fits_beside_the_winners_even_if_it_bids_nothing():
    for seed in range(60):
        problem = random_market(seed, bids=9, extras=False)
        assert not losers_that_fit(problem, exact(problem)), seed


def test_many_small_markets_are_proven_one_by_one():
    markets = [random_market(seed, reuse=False, extras=False) for seed in range(50)]
    bids = [
        one._replace(start=one.start + 12 * n, end=one.end + 12 * n)
        for n, market in enumerate(markets)
        for one in market.bids
    ]
    optimum = sum(brute_force(Problem((channel((0, 12)),), market.bids)) for market in markets)
    assert_proven(Problem((channel((0, 600)),), tuple(bids)), optimum, cores=2)


@pytest.mark.parametrize(
    "problem", [Problem((), ()), Problem((), (bid(1, 0, 1),)), Problem((channel(),), ())]
)
def test_a_market_with_nothing_to_decide_is_optimal(problem):
    assert_proven(problem, 0)


@pytest.mark.parametrize(
    ("bids", "channels", "apart", "cause"),
    [
        (params.MAX_PART_BIDS + 1, 1, False, "competing bids has at least 2,001 bids"),
        (1001, 10, False, "competing bids has at least 10,010 pairs"),
        (params.MAX_BIDS + 1, 1, True, "market has 50,001 bids"),
        (10_000, 60, True, "market has at least 510,000 pairs"),
    ],
)
def test_a_market_too_large_to_model_is_refused_with_a_cure(bids, channels, apart, cause):
    problem = Problem(
        tuple(channel((0, bids), number=number) for number in range(channels)),
        tuple(bid(1, n * apart, n * apart + 1) for n in range(bids)),
    )
    with pytest.raises(Invalid, match=f"{cause}.*Choose the allocator best"):
        exact(problem)


def test_rounds_on_threads_agree_and_leave_signals_and_output_alone(capfd):
    problem = generate(Workload(12, channels=1), seed=3)
    received = []
    before = signal.signal(signal.SIGINT, lambda *_: received.append(True))
    try:
        with ThreadPoolExecutor(3) as pool:
            results = list(pool.map(lambda _: exact(problem, cores=2).allocation, range(3)))
        exact(problem)
        signal.raise_signal(signal.SIGINT)
    finally:
        signal.signal(signal.SIGINT, before)
    assert results[0] == results[1] == results[2]
    assert (received, capfd.readouterr()) == ([True], ("", ""))


def test_an_interruption_stops_a_search_that_had_a_day_to_run(monkeypatch):
    solving, solve_model = Event(), CpSolver.solve

    def announce(solver, model):
        if solver.parameters.max_time_in_seconds > 3600:
            solving.set()
        return solve_model(solver, model)

    def result_or_ctrl_c(future):
        while not wait([future], 0.01).done:
            if solving.is_set():
                raise KeyboardInterrupt

    monkeypatch.setattr(CpSolver, "solve", announce)
    monkeypatch.setattr(Future, "result", result_or_ctrl_c)
    monkeypatch.setattr(params, "FIRST_TRY_S", inf)
    with pytest.raises(KeyboardInterrupt):
        exact(generate(Workload(80, (Kind.WINDOW,)), seed=0), time_limit_s=86_400)
