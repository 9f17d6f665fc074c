"""`best` beside PVG, `exact` and CP-SAT. Prints Markdown tables: `python benchmarks/best.py [ROW ...]`.

The search was tuned on seeds below 100.
"""

import argparse
import resource
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from statistics import fmean

from ortools.sat.python import cp_model

from app.engine.model.intervals import clip
from app.engine.model.options import Allocator, Options
from app.engine.model.problem import Kind, Problem
from app.engine.model.result import Result
from app.engine.solve import solve
from app.simulation.workload import Workload, generate

FIRST_SEED = 100
CORES = 2
STEP_S = 75  # CP-SAT counts in the workload's slots, which suits it better than seconds
SIZES = {Kind.WINDOW: (50, 100), Kind.SLICED: (50, 100), Kind.FIXED: (100, 300)}


def paper_markets(kind: Kind, seeds: int) -> list[Problem]:
    radius_m = 500 if kind is Kind.FIXED else None
    workloads = [Workload(bids, (kind,), hot, radius_m=radius_m) for bids in SIZES[kind] for hot in (0, 0.8)]
    return [generate(workload, FIRST_SEED + n) for n, workload in enumerate(workloads * seeds)]


@cache
def run(problem: Problem, allocator: Allocator, limit_s: float | None = None, seed: int = 0) -> Result:
    return solve(problem, Options(allocator, time_limit_s=limit_s, seed=seed, cores=CORES))


@cache
def cp_sat(problem: Problem) -> int:
    """The welfare of `window` bids after 20 s, with an optional interval for each bid and channel."""
    model = cp_model.CpModel()
    intervals: list[list[cp_model.IntervalVar]] = [[] for _ in problem.channels]
    origin, welfare = min(bid.start for bid in problem.bids), []
    for bid in problem.bids:
        choices = []
        for on_channel, channel in zip(intervals, problem.channels, strict=True):
            starts = [
                [(start - origin) // STEP_S, (end - bid.duration - origin) // STEP_S]
                for start, end in clip(channel.availability, bid.start, bid.end)
                if end - start >= bid.duration
            ]
            if starts:
                choices.append(chosen := model.new_bool_var(""))
                at = model.new_int_var_from_domain(cp_model.Domain.from_intervals(starts), "")
                on_channel.append(
                    model.new_optional_fixed_size_interval_var(at, bid.duration // STEP_S, chosen, "")
                )
                welfare.append(bid.value * chosen)
        model.add_at_most_one(choices)
    for on_channel in intervals:
        model.add_no_overlap(on_channel)
    model.maximize(sum(welfare))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = 20, CORES
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        raise RuntimeError("CP-SAT found no allocation")
    return round(solver.objective_value)


def best_known(problem: Problem) -> int:
    solver = (
        cp_sat(problem) if problem.bids[0].kind is Kind.WINDOW else run(problem, Allocator.EXACT, 5).welfare
    )
    return max(
        solver, run(problem, Allocator.BEST, 2).welfare, run(problem, Allocator.BEST, 8, seed=1).welfare
    )


def gap(result: Result) -> float:
    assert result.allocation.upper_bound is not None
    return 1 - result.welfare / result.allocation.upper_bound


def paper(seeds: int) -> None:
    heading(
        "Bids", "Markets", "`pvg` / best known", "`best` in 2 s: mean", "Worst", "Mean gap", "Longest time"
    )
    for kind, (fewest, most) in SIZES.items():
        markets = paper_markets(kind, seeds)
        results = [run(market, Allocator.BEST, 2) for market in markets]
        shares = [
            result.welfare / best_known(market) for market, result in zip(markets, results, strict=True)
        ]
        line(
            f"{fewest}-{most} `{kind}`" + (", reuse" if kind is Kind.FIXED else ""),
            str(len(markets)),
            f"{fmean(run(market, Allocator.PVG).welfare / best_known(market) for market in markets):.1%}",
            f"{fmean(shares):.2%}",
            f"{min(shares):.2%}",
            f"{fmean(map(gap, results)):.2%}",
            f"{max(result.allocate_s for result in results):.2f} s",
        )


def beside_cp_sat(seeds: int) -> None:
    heading("`window` markets", "`best` in 2 s / CP-SAT in 20 s: mean", "Least", "Most")
    ratios = [
        run(market, Allocator.BEST, 2).welfare / cp_sat(market)
        for market in paper_markets(Kind.WINDOW, seeds)
    ]
    line(str(len(ratios)), *(f"{figure(ratios):.2%}" for figure in (fmean, min, max)))


def large(bids: int, limit_s: float, radii_m: list[float | None]) -> None:
    heading(
        "Mixed bids, 50 channels, 7 days", "Time", "Above `pvg`", "Bound above `pvg`", "Gap", "Peak memory"
    )
    for radius_m in radii_m:
        # A new process each, so that the peak is this round's own.
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            line(*process.submit(large_line, bids, limit_s, radius_m).result())


def large_line(bids: int, limit_s: float, radius_m: float | None) -> list[str]:
    market = generate(Workload(bids, channels=50, days=7, radius_m=radius_m), FIRST_SEED)
    pvg, best = run(market, Allocator.PVG).welfare, run(market, Allocator.BEST, limit_s)
    return [
        f"{bids:,}" + (", reuse" if radius_m else ""),
        f"{best.allocate_s:.1f} s",
        f"{best.welfare / pvg - 1:.2%}",
        f"{(best.allocation.upper_bound or 0) / pvg - 1:.2%}",
        f"{gap(best):.2%}",
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024:,} MB",
    ]


def heading(*names: str) -> None:
    print()
    line(*names)
    line(*["---"] * len(names))


def line(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


ROWS: dict[str, Callable[[int], None]] = {
    "paper": paper,
    "cp-sat": beside_cp_sat,
    "10k": lambda _: large(10_000, 30, [None, 500]),
    "100k": lambda _: large(100_000, 60, [None]),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"any of {', '.join(ROWS)}; all by default")
    parser.add_argument("--seeds", type=int, default=2, help="small markets of each kind, size and set")
    arguments = parser.parse_args()
    if unknown := set(arguments.rows) - set(ROWS):
        parser.error(f"no such row: {', '.join(sorted(unknown))}")
    for row in arguments.rows or ROWS:
        ROWS[row](arguments.seeds)
