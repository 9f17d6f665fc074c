"""Time `pvg` on the paper's workload, beside the C++ baseline, and on markets of awkward shapes.

python -m benchmarks.pvg [--baseline] [--rows 1 2 3] [--shapes BIDS [--only NAME ...]] [--release PATH]

A shape's growth is its time with BIDS bids over its time with a quarter of them, so 4 is linear and 16 is
quadratic. Each market is timed in a process of its own, so that none reuses memory that another has freed.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

from app.engine.model.options import Options
from app.engine.model.problem import Problem
from app.engine.solve import solve
from app.formats.money import parse_money
from app.formats.scenario import write_scenario
from app.simulation.workload import Workload, generate
from benchmarks import baseline
from benchmarks._time_pvg import peak_megabytes
from benchmarks.release import checkout
from tests.support.hard_markets import SHAPES

__all__ = ["ROWS", "peak_megabytes", "timed_solve"]  # Other benchmarks use these.

ROWS = [
    Workload(100_000, channels=50, days=7),
    Workload(100_000, channels=10, radius_m=500, side_m=30_000),
    Workload(1_000_000, channels=50, days=70),
]
TERMS = ("bids", "channels", "days", "radius_m", "side_m")  # Those that the rows set.
ROOT = Path(__file__).parents[1]


class Timing(NamedTuple):
    seconds: float
    megabytes: float
    winners: int
    welfare: int
    awards: str  # A hash of them all.


def timed_solve(problem: Problem, options: Options) -> tuple[float, float, int, int]:
    """Seconds to allocate, seconds for the reasons and the verifier, the winners, and the welfare."""
    started = perf_counter()
    result = solve(problem, options)
    return result.allocate_s, perf_counter() - started - result.allocate_s, len(result.awards), result.welfare


def timed(code: Path, shape: str | None, size: int, arguments: argparse.Namespace) -> Timing | str:
    """The timing of a shape with so many bids, or else of that row. A text says why there is none."""
    terms = {"bids": size} if shape else {name: getattr(ROWS[size - 1], name) for name in TERMS}
    script = ROOT / "benchmarks" / "_time_pvg.py"
    command = [sys.executable, "-P", str(script), json.dumps([shape, terms, arguments.repeats])]
    environment = os.environ | {"PYTHONPATH": str(code)}
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, bufsize=0) as child:
        assert child.stdout
        child.stdout.readline()
        try:
            answer, _ = child.communicate(timeout=arguments.limit_s if shape else None)
        except subprocess.TimeoutExpired:
            child.kill()
            return f"over {arguments.limit_s:g}"
    if child.returncode:
        raise SystemExit(f"Timing {shape or f'row {size}'} in {code} failed.")
    figures = json.loads(answer)
    return Timing(*figures) if figures else "-"


def beside_release(ours: Timing | str, theirs: Timing | str) -> list[str]:
    if isinstance(ours, Timing) and isinstance(theirs, Timing) and ours.awards != theirs.awards:
        raise SystemExit("The release's awards differ.")
    return [seconds_of(theirs), ratio(theirs, ours)]


def seconds_of(timing: Timing | str) -> str:
    return timing if isinstance(timing, str) else f"{timing.seconds:.2f}"


def ratio(above: Timing | str, below: Timing | str) -> str:
    return "-" if isinstance(above, str) or isinstance(below, str) else f"{above.seconds / below.seconds:.2f}"


def baseline_seconds(program: str, problem: Problem, welfare: int) -> float:
    if program:
        with tempfile.TemporaryDirectory() as folder:
            scenario = Path(folder) / "scenario.json"
            scenario.write_bytes(write_scenario(problem))
            answer = json.loads(subprocess.check_output([program, scenario]))
        theirs, seconds = parse_money(answer["welfare"]), float(answer["allocate_s"])
    else:
        theirs, _, seconds = baseline.run(problem)
    if theirs != welfare:
        raise SystemExit(f"The baseline's welfare differs: {theirs}")
    return seconds


def workload_row(row: int, arguments: argparse.Namespace) -> list[str]:
    workload, ours = ROWS[row - 1], timed(ROOT, None, row, arguments)
    assert isinstance(ours, Timing)
    reuse = f"{workload.radius_m:g} m in {workload.side_m / 1000:g} km" if workload.radius_m else "none"
    cells = [f"{workload.bids:,}", str(workload.channels), str(workload.days), reuse, f"{ours.winners:,}"]
    cells += [f"{ours.seconds:.2f}", f"{ours.megabytes:.0f}"]
    if arguments.baseline is not None:
        other_s = baseline_seconds(arguments.baseline, generate(workload, seed=1), ours.welfare)
        cells += [f"{other_s:.1f}", f"{other_s / ours.seconds:.1f}"]
    if arguments.release:
        theirs = timed(arguments.release, None, row, arguments)
        assert isinstance(theirs, Timing)
        cells += [*beside_release(ours, theirs), f"{theirs.megabytes:.0f}"]
    return cells


def shape_row(name: str, arguments: argparse.Namespace) -> list[str]:
    quarter = timed(ROOT, name, arguments.shapes // 4, arguments)
    whole = quarter if isinstance(quarter, str) else timed(ROOT, name, arguments.shapes, arguments)
    cells = [name, seconds_of(quarter), seconds_of(whole), ratio(whole, quarter)]
    if arguments.release:
        cells += beside_release(whole, timed(arguments.release, name, arguments.shapes, arguments))
    return cells


def print_row(cells: list[str], is_head: bool = False) -> None:
    print(f"| {' | '.join(cells)} |" + ("\n" + "|---" * len(cells) + "|") * is_head, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "--baseline",
        nargs="?",
        const="",
        metavar="PROGRAM",
        help="compare with the C++ baseline, or with a program that is run as `PROGRAM SCENARIO.json` and "
        "prints JSON with `welfare` and `allocate_s`",
    )
    parser.add_argument("--release", type=checkout, metavar="PATH", help="a checkout to compare with")
    parser.add_argument("--rows", type=int, nargs="*", choices=[1, 2, 3], default=[1, 2, 3])
    parser.add_argument("--repeats", type=int, default=3, help="the quickest run counts")
    parser.add_argument("--shapes", type=int, metavar="BIDS", help="also time awkward shapes of this size")
    parser.add_argument("--only", nargs="+", choices=SHAPES, metavar="NAME", help="time only these shapes")
    parser.add_argument("--limit-s", type=float, default=60, help="give a shape up after so many seconds")
    arguments = parser.parse_args()
    release = ["The release, s", "Times as fast"] if arguments.release else []
    if arguments.rows:
        titles = ["Bids", "Channels", "Days", "Reuse", "Winners", "`pvg`, s", "Peak MB"]
        titles += ["Baseline, s", "Times as fast"] if arguments.baseline is not None else []
        print_row(titles + release + ["The release's MB"] * bool(release), is_head=True)
        for row in arguments.rows:
            print_row(workload_row(row, arguments))
        print()
    if bids := arguments.shapes:
        print_row(["Shape", f"{bids // 4:,} bids, s", f"{bids:,} bids, s", "Growth", *release], is_head=True)
        for name in arguments.only or SHAPES:
            print_row(shape_row(name, arguments))


if __name__ == "__main__":
    main()
