"""Time `critical` prices on the paper's workload.

python benchmarks/critical.py [--bids 10000]
"""

import argparse
from time import process_time

from app.engine.model.options import Allocator, Options, Pricing
from app.engine.pricing.critical import prepare, prices
from app.engine.solve import warm_up
from app.errors import Invalid
from app.simulation.workload import Workload, generate

# Channels, days, and the side of the square in km if there is reuse.
MARKETS = [(50, 7, None), (50, 1, None), (3, 1, None), (3, 1, 2), (50, 7, 2), (10, 1, 30), (10, 1, 10)]


def row(bids: int, channels: int, days: int, side_km: int | None) -> str:
    radius_m = 500 if side_km else None
    workload = Workload(bids, channels=channels, days=days, radius_m=radius_m, side_m=1000 * (side_km or 1))
    problem = generate(workload, seed=1)
    allocation = prepare(problem, Options(Allocator.GREEDY, pricing=Pricing.CRITICAL))()
    welfare = sum(problem.bids[award.bid].value for award in allocation.awards)
    started = process_time()
    try:
        share = f"{sum(prices(problem, allocation)) / welfare:.0%}"
    except Invalid:
        share = "refused"
    reuse = f"500 m in {side_km} km" if side_km else "none"
    return (
        f"| {bids:,} | {channels} | {days} | {reuse} | {len(allocation.awards):,} | {share} "
        f"| {process_time() - started:.1f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--bids", type=int, default=10_000)
    bids = parser.parse_args().bids
    warm_up()
    print("| Bids | Channels | Days | Reuse | Winners | Revenue / welfare | CPU, s |\n" + "|---" * 7 + "|")
    for market in MARKETS:
        print(row(bids, *market), flush=True)


if __name__ == "__main__":
    main()
