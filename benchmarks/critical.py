"""Time `critical` prices on the paper's workload.

python -m benchmarks.critical [--bids 10000] [--release PATH]
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path
from time import perf_counter

from app.cores import available_cores
from app.engine.model.options import Allocator, Options, Pricing
from app.engine.pricing.critical import prepare, prices
from app.engine.solve import warm_up
from app.errors import Invalid
from app.simulation.workload import Workload, generate
from benchmarks.release import checkout
from benchmarks.serving import print_table

# Channels, days, and the side of the square in km if there is reuse.
MARKETS = [(50, 7, None), (50, 1, None), (3, 1, None), (3, 1, 2), (50, 7, 2), (10, 1, 30), (10, 1, 10)]


def row(bids: int, channels: int, days: int, side_km: int | None) -> list[str]:
    radius_m = 500 if side_km else None
    workload = Workload(bids, channels=channels, days=days, radius_m=radius_m, side_m=1000 * (side_km or 1))
    problem = generate(workload, seed=1)
    allocation = prepare(problem, Options(Allocator.GREEDY, pricing=Pricing.CRITICAL))()
    welfare = sum(problem.bids[award.bid].value for award in allocation.awards)
    started = perf_counter()
    try:
        share = f"{sum(prices(problem, allocation, available_cores())) / welfare:.0%}"
    except Invalid:
        share = "refused"
    reuse = f"500 m in {side_km} km" if side_km else "none"
    seconds = f"{perf_counter() - started:.1f}"
    return [f"{bids:,}", str(channels), str(days), reuse, f"{len(allocation.awards):,}", share, seconds]


def release_rows(release: Path, bids: int) -> list[list[str]]:
    """The release has this script too, with the same markets and columns. It uses one core."""
    command = [sys.executable, "-m", "benchmarks.critical", f"--bids={bids}"]
    environment = os.environ | {"PYTHONPATH": str(release)}
    printed = subprocess.check_output(command, cwd=release, env=environment, text=True)
    return [line.strip("| ").split(" | ") for line in printed.splitlines()[2:]]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--bids", type=int, default=10_000)
    parser.add_argument("--release", type=checkout, metavar="PATH", help="a checkout to compare with")
    arguments = parser.parse_args()
    warm_up()
    titles = ["Bids", "Channels", "Days", "Reuse", "Winners", "Revenue / welfare", "Seconds"]
    rows = [row(arguments.bids, *market) for market in MARKETS]
    if arguments.release:
        titles += ["The release, s", "Times as fast"]
        for ours, theirs in zip(rows, release_rows(arguments.release, arguments.bids), strict=True):
            if ours[:-1] != theirs[:-1]:
                raise SystemExit(f"The release's result differs: {theirs}")
            ours += [
                theirs[-1],
                f"{float(theirs[-1]) / float(ours[-1]):.1f}" if float(ours[-1]) >= 1 else "-",
            ]
    print_table(*map(tuple, [titles, *rows]))


if __name__ == "__main__":
    main()
