import subprocess
import sys
from fractions import Fraction

import pytest

from app.engine.allocators.pvg import plain
from app.engine.allocators.pvg.compiled import params, run, steps
from app.engine.allocators.pvg.compiled.holding import hold_closed_time
from app.engine.model.options import Allocator, Options, Pricing
from app.engine.model.problem import Problem
from app.engine.pricing.critical.incremental import resolve_without_each
from app.engine.pricing.critical.rerun import rerun_without_each
from app.engine.solve import solve, warm_up
from app.errors import Invalid
from app.simulation.workload import Workload, generate
from tests.support.cases import ROOT
from tests.support.hard_markets import SHAPES, shaped_market, varied_market
from tests.support.markets import BETAS, bid, channel

pytestmark = pytest.mark.slow


@pytest.fixture(params=["cells", "dense cells"])
def _either_index(request, monkeypatch):
    if request.param == "dense cells":
        monkeypatch.setattr(params, "DENSE_BIDS", 3)


def test_compiled_awards_are_the_plain_ones(monkeypatch):
    pre_empted = 0
    for seed in range(500):
        problem, beta = varied_market(seed), [*BETAS, Fraction(10**9, 10**9 - 1)][seed % 5]
        pvg, greedy = plain.pvg(problem, beta), plain.greedy(problem)
        for dense_bids in (3, 128):
            monkeypatch.setattr(params, "DENSE_BIDS", dense_bids)
            assert run.pvg(problem, beta) == pvg, seed
            assert run.greedy(problem) == greedy, seed
        pre_empted += pvg != greedy
    assert pre_empted > 150


@pytest.mark.usefixtures("_either_index")
@pytest.mark.parametrize("name", SHAPES)
def test_awkward_shapes_get_the_plain_awards(name):
    problem = shaped_market(name, 90)
    for beta in (Fraction(1), Fraction(2)):
        assert run.pvg(problem, beta) == plain.pvg(problem, beta)


@pytest.mark.parametrize("radius_m", [None, 500])
def test_a_large_round_on_the_papers_workload_gets_the_plain_awards(radius_m):
    problem = generate(Workload(750, days=2, radius_m=radius_m, side_m=3000, step_s=1), seed=1)
    assert solve(problem, Options()).allocation == plain.pvg(problem, Fraction(2))
    assert solve(problem, Options(Allocator.GREEDY)).allocation == plain.greedy(problem)


def test_ranks_are_exact_at_the_largest_values_and_durations():
    long = 2**38
    for value in (long - 1, 3637 * long - 1):
        # Neighbouring fractions: they differ by about 2**-76.
        lower, higher = bid(value - value // (long - 1), 0, long - 1), bid(value, 0, long)
        for bids in ((lower, higher), (higher, lower)):
            problem = Problem((channel((0, long)),), bids)
            assert run.greedy(problem) == plain.greedy(problem)


@pytest.mark.parametrize(("extra", "winner"), [(0, 0), (1, 1)])
def test_beta_is_compared_exactly_at_the_largest_values(extra, winner):
    bids = (bid((10**9 - 1) * 999_999, 0, 1), bid(10**9 * 999_999 + extra, 0, 2**38))
    allocation = run.pvg(Problem((channel((0, 2**38)),), bids), Fraction(10**9, 10**9 - 1))
    assert [award.bid for award in allocation.awards] == [winner]


def test_victims_whose_total_passes_int64_are_too_costly():
    bids = (*(bid(10**15, 3 * i, 3 * i + 1) for i in range(20_000)), bid(10**15, 0, 60_000, 59_000))
    assert len(run.pvg(Problem((channel((0, 60_000)),), bids), Fraction(1)).awards) == 20_000


def test_far_more_slots_than_bids_find_space():
    pieces = channel(*((3 * i, 3 * i + 2) for i in range(100)))
    bids = tuple(bid(9, 0, 300, 190, "sliced", at=(number, 0)) for number in range(40))
    problem = Problem((pieces,), bids, radius_m=500)
    assert run.pvg(problem, Fraction(2)) == plain.pvg(problem, Fraction(2))


def test_no_round_compiles_more_than_the_warm_up():
    warm_up()
    kernels = (
        steps.pvg,
        steps.greedy,
        steps.fit_alone,
        hold_closed_time,
        rerun_without_each,
        resolve_without_each,
    )
    assert [len(kernel.signatures) for kernel in kernels] == [1] * len(kernels)
    problem = shaped_market("as many earlier leases, a city", 800)
    solve(problem, Options())
    solve(problem, Options(Allocator.GREEDY, pricing=Pricing.CRITICAL))
    assert [len(kernel.signatures) for kernel in kernels] == [1] * len(kernels)


def test_a_small_round_does_not_load_the_compiler():
    script = """
import sys
from app.engine.model.options import Allocator, Options, Pricing
from app.engine.solve import solve, warm_up
from app.simulation.workload import Workload, generate
problem = generate(Workload(100, radius_m=500), seed=1)
solve(problem, Options())
solve(problem, Options(Allocator.GREEDY, pricing=Pricing.CRITICAL))
assert "numba" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)


@pytest.mark.parametrize("workload", [Workload(3001), Workload(2000, channels=50, days=40)])
def test_pvg_paper_refuses_a_round_that_would_take_long(workload):
    with pytest.raises(Invalid, match=r"at most [\d,]+ bids.*Use pvg"):
        solve(generate(workload, seed=1), Options(Allocator.PVG_PAPER))
