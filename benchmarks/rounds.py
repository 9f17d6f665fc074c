"""A whole round through a running broker: how long everything but the allocator takes."""

import time

from app.engine.solve import warm_up
from app.simulation.workload import Workload
from benchmarks.serving import print_table, serving

MARKETS = {
    "100,000 bids, 50 channels, 7 days": Workload(100_000, channels=50, days=7),
    "100,000 bids, 10 channels, 1 day, reuse": Workload(100_000, channels=10, radius_m=500, side_m=30_000),
}


def main() -> None:
    warm_up()
    rows = [("Market", "Winners", "Allocator", "Load, reasons, verify, store", "Request to reply")]
    with serving() as served:
        # The worker loads its compiled code once, in its first large round.
        served.post("bids/batch", {"bids": served.open_market("first", Workload(3000))})
        served.post("rounds", {"market": "first"})
        for name, workload in MARKETS.items():
            served.post("bids/batch", {"bids": served.open_market(name, workload)})
            began = time.perf_counter()
            done = served.post("rounds", {"market": name})
            total_s, allocate_s = time.perf_counter() - began, done["allocate_s"]
            times = (f"{seconds:.2f} s" for seconds in (allocate_s, total_s - allocate_s, total_s))
            rows.append((name, f"{done['winners']:,}", *times))
    print_table(*rows)


if __name__ == "__main__":
    main()
