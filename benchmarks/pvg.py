"""Time `pvg` on the paper's workload, beside a baseline program, and on markets of awkward shapes.

python benchmarks/pvg.py [--baseline PATH] [--rows 1 2 3] [--shapes BIDS]

The baseline is run as `PATH SCENARIO.json` and must print JSON with `welfare` and `allocate_s`.
"""

import argparse
import json
import subprocess
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from pathlib import Path
from time import perf_counter

import psutil

from app.engine.allocators.table import prepare
from app.engine.model.options import Options
from app.engine.model.problem import Problem
from app.engine.solve import solve, warm_up
from app.formats.money import parse_money
from app.formats.scenario import write_scenario
from app.simulation.workload import Workload, generate
from tests.support.hard_markets import SHAPES, shaped_market

ROWS = [
    Workload(100_000, channels=50, days=7),
    Workload(100_000, channels=10, radius_m=500, side_m=30_000),
    Workload(1_000_000, channels=50, days=70),
]


def peak_megabytes(work: Callable[[], object]) -> float:
    """The most resident memory that the work adds, sampled every few milliseconds."""
    process, thread = psutil.Process(), threading.Thread(target=work)
    before = peak = process.memory_info().rss
    thread.start()
    while thread.is_alive():
        peak = max(peak, process.memory_info().rss)
        thread.join(0.002)
    return (peak - before) / 1e6


def timed_solve(problem: Problem, options: Options) -> tuple[float, float, int, int]:
    """Seconds to allocate, seconds for the reasons and the verifier, the winners, and the welfare."""
    started = perf_counter()
    result = solve(problem, options)
    return result.allocate_s, perf_counter() - started - result.allocate_s, len(result.awards), result.welfare


def baseline_seconds(program: Path, problem: Problem, welfare: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        scenario = Path(folder) / "scenario.json"
        scenario.write_bytes(write_scenario(problem))
        answer = json.loads(subprocess.run([program, scenario], stdout=subprocess.PIPE, check=True).stdout)
    if parse_money(answer["welfare"]) != welfare:
        raise SystemExit(f"The baseline's welfare differs: {answer['welfare']}")
    return float(answer["allocate_s"])


def workload_row(workload: Workload, baseline: Path | None, repeats: int) -> str:
    warm_up()
    problem = generate(workload, seed=1)
    megabytes = peak_megabytes(prepare(problem, Options()))
    allocate_s, rest_s, winners, welfare = min(timed_solve(problem, Options()) for _ in range(repeats))
    other_s = baseline_seconds(baseline, problem, welfare) if baseline else None
    comparison = f"{other_s:.1f} | {other_s / allocate_s:.1f}x" if other_s else "- | -"
    reuse = f"{workload.radius_m:g} m in {workload.side_m / 1000:g} km" if workload.radius_m else "none"
    return (
        f"| {workload.bids:,} | {workload.channels} | {workload.days} | {reuse} | {winners:,} "
        f"| {allocate_s:.2f} | {comparison} | {megabytes:.0f} | {rest_s:.2f} |"
    )


def shape_row(name: str, bids: int) -> str:
    # Beta 1 pre-empts the most.
    quarter, whole = (
        timed_solve(shaped_market(name, n), Options(beta=Fraction(1))) for n in (bids // 4, bids)
    )
    return f"| {name} | {quarter[0]:.2f} | {whole[0]:.2f} | {whole[1]:.2f} |"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--baseline", type=Path, help="a program to compare with")
    parser.add_argument("--rows", type=int, nargs="*", choices=[1, 2, 3], default=[1, 2, 3])
    parser.add_argument("--repeats", type=int, default=3, help="the quickest run counts")
    parser.add_argument("--shapes", type=int, metavar="BIDS", help="also time awkward shapes of this size")
    arguments = parser.parse_args()
    warm_up()
    print(
        "| Bids | Channels | Days | Reuse | Winners | `pvg`, s | Baseline, s | Ratio | Peak MB "
        "| Reasons and verifier, s |\n" + "|---" * 10 + "|"
    )
    # A process for each row, so that none reuses memory that another has freed.
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for row in arguments.rows:
            line = pool.submit(workload_row, ROWS[row - 1], arguments.baseline, arguments.repeats).result()
            print(line, flush=True)
    if bids := arguments.shapes:
        print(f"\n| Shape | {bids // 4:,} bids, s | {bids:,} bids, s | Reasons and verifier, s |")
        print("|---" * 4 + "|")
        for name in SHAPES:
            print(shape_row(name, bids), flush=True)


if __name__ == "__main__":
    main()
