"""Wide bids, packages and alternatives: `python -m benchmarks.packages [speed] [quality] [--files FILE ...]`.

`speed` times a large round with some such bids against the same round without. `quality` holds `best` against
a plain CP-SAT model, on generated markets. `--files` decides scenario files instead. The search was tuned on
seeds below 100.
"""

import argparse
import gzip
from collections import defaultdict
from dataclasses import replace
from itertools import product
from math import gcd
from pathlib import Path
from statistics import fmean

from ortools.sat.python import cp_model

from app.engine.feasibility.eligibility import Blocks
from app.engine.feasibility.occupancy import Occupancy
from app.engine.interference.rivals import are_rivals
from app.engine.model.groups import packages_of
from app.engine.model.options import Allocator, Options
from app.engine.model.problem import Needs, Problem
from app.engine.solve import solve, warm_up
from app.formats.money import UNIT
from app.formats.scenario import read_scenario
from app.simulation.workload import generate
from benchmarks.best import CORES, heading, line
from benchmarks.event_markets import STEP_S, events, partly_wide_or_grouped, passes
from benchmarks.pvg import ROWS, timed_solve

BEST = Options(Allocator.BEST, time_limit_s=5, cores=CORES)
GENERATED = {
    "20 events": lambda: events(100, 20),
    "35 events": lambda: events(101, 35),
    "50 events": lambda: events(102, 50),
    "80 events": lambda: events(103, 80),
    "150 events, 15 channels, 5 days": lambda: events(104, 150, channels=15, days=5),
    "120 events, reuse": lambda: events(105, 120, radius_m=500),
    "150 requests for passes": lambda: passes(106, 150),
}


def speed(repeats: int = 3) -> None:
    heading("Market", "Wide or grouped", "`pvg`", "Ratio", "With reasons and verifier", "Ratio")
    for workload in ROWS[:2]:
        plain = generate(workload, seed=1)
        # These tie the whole week together, and the first needs three channels.
        linked = [bid._replace(all_of="p") for bid in sorted(plain.bids, key=lambda bid: bid.start)[::20_000]]
        linked[0] = linked[0]._replace(needs=Needs(contiguous_hz=600_000))
        markets = {
            "none": plain,
            "one package": replace(plain, bids=(*plain.bids, *linked)),
            "a third": partly_wide_or_grouped(plain, 1 / 3, seed=1),
        }
        runs = [[timed_solve(market, Options()) for market in markets.values()] for _ in range(repeats)]
        times = [
            (min(run[0] for run in each), min(run[0] + run[1] for run in each))
            for each in zip(*runs, strict=True)
        ]
        for name, (allocate_s, whole_s) in zip(markets, times, strict=True):
            ratios = f"{allocate_s / times[0][0]:.2f}x", f"{whole_s / times[0][1]:.2f}x"
            title = "With reuse" if workload.radius_m else "No reuse"
            line(title, name, f"{allocate_s:.2f} s", ratios[0], f"{whole_s:.2f} s", ratios[1])


def cp_sat(problem: Problem, limit_s: float) -> tuple[int, int]:
    """The welfare and the bound of the textbook set-packing model, with a flag for each bid, block and start.

    On these markets it does far better than a model with optional intervals.
    """
    model, bids, blocks, occupancy = cp_model.CpModel(), problem.bids, Blocks(problem), Occupancy(problem)
    money, flags = gcd(*(bid.value for bid in bids)), defaultdict(list)
    users = defaultdict(lambda: defaultdict(list))
    for j, bid in enumerate(bids):
        for block in blocks.eligible(bid):
            for opens, closes in occupancy.feasible_time(bid, block):
                for start in range(opens, closes - bid.duration + 1, STEP_S):
                    flags[j].append(flag := model.new_bool_var(""))
                    for cell in product(block, range(start, start + bid.duration, STEP_S)):
                        users[cell][j].append(flag)
    for ours in users.values():
        for clique in _cliques(problem, list(ours)):
            model.add_at_most_one(flag for j in clique for flag in ours[j])
    groups, welfare = defaultdict(list), []
    for members, group, value in packages_of(bids):
        groups[group].append(wins := model.new_bool_var(""))
        welfare.append(value // money * wins)
        for j in members:
            model.add_exactly_one([~wins, *flags[j]])
    for alternatives in groups.values():
        model.add_at_most_one(alternatives)
    model.maximize(sum(welfare))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = limit_s, CORES
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        raise RuntimeError("CP-SAT found no allocation")
    return round(solver.objective_value) * money, round(solver.best_objective_bound) * money


def _cliques(problem: Problem, bids: list[int]) -> list[list[int]]:
    """Cliques, grown greedily, that hold every pair of rivals."""
    if problem.radius_m is None:
        return [bids]
    rivals = {
        j: {k for k in bids if k != j and are_rivals(problem, problem.bids[j], problem.bids[k])} for j in bids
    }
    bare, cliques = {j: set(theirs) for j, theirs in rivals.items()}, []
    for j in bids:
        while bare[j]:
            clique, common = [j], rivals[j]
            while common:
                clique.append(min(common & bare[j] or common))
                common = common & rivals[clique[-1]]
            cliques.append(clique)
            for k in clique:
                bare[k].difference_update(clique)
    return cliques


def quality(solver_s: float) -> None:
    heading(
        "Market", "Bids", "CP-SAT", "Its bound", "`best` / CP-SAT", "Bound / CP-SAT's", "`pvg` / best known"
    )
    shares = []
    for name, draw in GENERATED.items():
        best, pvg = solve(market := draw(), BEST), solve(market, Options())
        found, bound = cp_sat(market, solver_s)
        shares.append(best.welfare / found)
        figures = shares[-1], best.allocation.upper_bound / bound, pvg.welfare / max(found, best.welfare)
        line(
            name,
            f"{len(market.bids):,}",
            f"{found / UNIT:g}",
            f"{bound / UNIT:g}",
            *(f"{n:.1%}" for n in figures),
        )
    print(
        f"\n`best` gets {fmean(shares):.1%} of CP-SAT's welfare on average, and at least {min(shares):.1%}."
    )


def files(paths: list[Path]) -> None:
    heading("Market", "Bids", "`pvg`", "`best` in 5 s", "Its bound", "`exact` in 60 s")
    for path in paths:
        market = read_market(path)
        pvg, best, exact = (
            solve(market, each) for each in (Options(), BEST, Options(Allocator.EXACT, cores=CORES))
        )
        money = (f"{n / UNIT:g}" for n in (pvg.welfare, best.welfare, best.allocation.upper_bound))
        proof = f", proven in {exact.allocate_s:.1f} s" if exact.allocation.optimal else ""
        line(path.name.partition(".")[0], f"{len(market.bids):,}", *money, f"{exact.welfare / UNIT:g}{proof}")


def read_market(path: Path) -> Problem:
    data = path.read_bytes()
    return read_scenario(gzip.decompress(data) if path.suffix == ".gz" else data)[0]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="speed, quality, or by default both")
    parser.add_argument(
        "--files", type=Path, nargs="*", default=[], help="scenarios, which may be under gzip"
    )
    parser.add_argument("--solver-s", type=float, default=45, help="CP-SAT's time for each market")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - {"speed", "quality"}:
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    warm_up()
    parts = arguments.parts or ([] if arguments.files else ["speed", "quality"])
    if "speed" in parts:
        speed()
    if "quality" in parts:
        quality(arguments.solver_s)
    if arguments.files:
        files(arguments.files)
