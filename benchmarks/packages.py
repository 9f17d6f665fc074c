"""Wide bids, packages and alternatives: `python -m benchmarks.packages [speed] [quality] [--files FILE ...]`.

`speed` times a large round with some such bids against the same round without. `quality` holds `best` against
a plain CP-SAT model, on generated markets and on any scenario files. The search was tuned on seeds below 100.
"""

import argparse
import gzip
from collections import defaultdict
from dataclasses import replace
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
from benchmarks.event_markets import events, partly_wide_or_grouped, passes
from benchmarks.pvg import ROWS, timed_solve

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
    """The welfare and the bound of the textbook model: an optional interval for each bid and block."""
    model, bids, blocks, occupancy = cp_model.CpModel(), problem.bids, Blocks(problem), Occupancy(problem)
    origin, money = min(bid.start for bid in bids), gcd(*(bid.value for bid in bids))
    edges = [time for channel in problem.channels for piece in channel.availability for time in piece]
    step = gcd(
        *(t - origin for t in edges),
        *(t for b in bids for t in (b.start - origin, b.end - origin, b.duration)),
    )
    spans, flags = defaultdict(lambda: defaultdict(list)), defaultdict(list)
    for j, bid in enumerate(bids):
        for block in blocks.eligible(bid):
            pieces = [
                piece for piece in occupancy.feasible_time(bid, block) if piece[1] - piece[0] >= bid.duration
            ]
            if starts := [
                [(start - origin) // step, (end - bid.duration - origin) // step] for start, end in pieces
            ]:
                flags[j].append(flag := model.new_bool_var(""))
                at = model.new_int_var_from_domain(cp_model.Domain.from_intervals(starts), "")
                span = model.new_optional_fixed_size_interval_var(at, bid.duration // step, flag, "")
                for channel in block:
                    spans[channel][j].append(span)
    for ours in spans.values():
        for clique in _cliques(problem, list(ours)):
            model.add_no_overlap(span for j in clique for span in ours[j])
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


def quality(markets: dict[str, Problem], solver_s: float) -> None:
    heading(
        "Market", "Bids", "CP-SAT", "Its bound", "`best` / CP-SAT", "Bound / CP-SAT's", "`pvg` / best known"
    )
    shares = []
    for name, market in markets.items():
        best, pvg = (
            solve(market, Options(Allocator.BEST, time_limit_s=5, cores=CORES)),
            solve(market, Options()),
        )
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


def _read(path: Path) -> Problem:
    data = path.read_bytes()
    return read_scenario(gzip.decompress(data) if path.suffix == ".gz" else data)[0]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="speed, quality, or by default both")
    parser.add_argument("--files", type=Path, nargs="*", default=[], help="scenarios with no sliced bids")
    parser.add_argument("--solver-s", type=float, default=45, help="CP-SAT's time for each market")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - {"speed", "quality"}:
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    warm_up()
    if "speed" in arguments.parts or not arguments.parts:
        speed()
    if "quality" in arguments.parts or not arguments.parts:
        files = {path.name.partition(".")[0]: _read(path) for path in arguments.files}
        quality(files | {name: draw() for name, draw in GENERATED.items()}, arguments.solver_s)
