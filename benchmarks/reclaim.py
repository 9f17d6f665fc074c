"""How long heartbeats take while a holder reclaims all their leases at once."""

import argparse
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle

from app.formats.times import format_time
from benchmarks.serving import Served, print_table, serving

LEAD_S = 15  # The round must end before the leases begin.


def put_on_air(served: Served, count: int) -> tuple[str, list[str], int]:
    """A channel, the leases that share it, and their start, which has come by the time that this returns."""
    start = int(time.time()) + LEAD_S + count // 2000
    hours = {"start": format_time(start), "end": format_time(start + 7200)}
    served.http.patch("/v1/markets/default", json={"interference_radius_m": 10})
    channel = served.post("channels", {"name": "shared", "low_hz": 1, "high_hz": 2, "availability": [hours]})
    places = [{"lat": number // 100 / 100, "lon": number % 100 / 100} for number in range(count)]
    served.post(
        "bids/batch", {"bids": [{"kind": "fixed", "value": 1, "location": at, **hours} for at in places]}
    )
    done = served.post("rounds")
    if done["winners"] != count:
        raise SystemExit(f"Only {done['winners']} bids won. The machine is too busy for this benchmark.")
    time.sleep(max(0, start - time.time()))
    return channel["id"], [award["lease_id"] for award in done["awards"]], start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--leases", type=int, default=10_000)
    count = parser.parse_args().leases
    rows = [(f"{count:,} leases", "Takes", "Heartbeats meanwhile", "The slowest", "Its share of the reclaim")]
    with serving() as served, ThreadPoolExecutor(1) as side:
        channel_id, lease_ids, start = put_on_air(served, count)
        blackout = {"intervals": [{"start": format_time(start), "end": format_time(start + 3600)}]}
        for name, dry_run in (("A dry run", True), ("A reclaim", False)):
            body, began = blackout | {"reclaim": True, "dry_run": dry_run}, time.perf_counter()
            reclaim, waits, radios = (
                side.submit(served.post, f"channels/{channel_id}/blackouts", body),
                [],
                cycle(lease_ids),
            )
            while not reclaim.done():
                asked = time.perf_counter()
                served.post(f"leases/{next(radios)}/heartbeat")
                waits.append(time.perf_counter() - asked)
                time.sleep(0.02)
            reclaim.result()
            total_s, slowest_s = time.perf_counter() - began, max(waits)
            rows.append(
                (name, f"{total_s:.2f} s", len(waits), f"{slowest_s:.2f} s", f"{slowest_s / total_s:.0%}")
            )
    print_table(*rows)


if __name__ == "__main__":
    main()
