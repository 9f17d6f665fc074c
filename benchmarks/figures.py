"""What warnings add to a bid, what figures add to a round, and what older history adds to a figure."""

import argparse
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from statistics import median
from typing import Any

import psutil
import psycopg

from app.config import Settings
from app.db.connections import open_engine
from app.engine.model.options import Options
from app.engine.pricing import near_misses
from app.engine.solve import solve
from app.formats.inputs import BidInput
from app.formats.times import format_time
from app.services import bids
from app.services.advice import bidding
from app.services.context import Actor, Broker, Role
from app.services.rounds import run, store
from app.simulation.workload import Workload, generate
from benchmarks.lists import CHANNELS, FILL
from benchmarks.load import send_bids
from benchmarks.serving import Served, print_table, serving

HOUR_S, MHZ = 3600, 1_000_000
SOON = (int(time.time()) // HOUR_S + 48) * HOUR_S
SQUARE = {"type": "Polygon", "coordinates": [[[8, 47], [9, 47], [9, 48], [8, 48], [8, 47]]]}


def hours(start_h: float, end_h: float) -> dict[str, str]:
    return {
        "start": format_time(SOON + int(start_h * HOUR_S)),
        "end": format_time(SOON + int(end_h * HOUR_S)),
    }


def broker_of(served: Served) -> Broker:
    return Broker(open_engine(served.database_url), Settings())


def seconds(work: Callable[..., object], *arguments: Any) -> float:
    began = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - began


def awkward_bids(served: Served, broker: Broker, channels: int) -> Iterator[tuple[str, dict[str, Any]]]:
    def market(name: str, count: int, availability: list[dict[str, str]], **more: Any) -> dict[str, Any]:
        served.post("markets", {"name": name})
        band = {"name": "c", "low_hz": MHZ, "high_hz": (count + 1) * MHZ, "channel_width_hz": MHZ}
        served.post(
            "bands", band | {"market": name, "availability": availability, "reserve_per_hour": 1} | more
        )
        return {"market": name, "kind": "window", "value": 50, "duration_s": HOUR_S, **hours(1, 5)}

    yield "10 channels", market("few", 10, [hours(0, 24)])
    sold = market("sold", 10, [hours(0, 24)])
    served.post("bids/batch", {"bids": [sold] * 40})
    run.run_round(broker, served.post("rounds", {"market": "sold"}, headers={"Prefer": "wait=0"})["id"])
    yield "10 channels, all leased", sold
    many = market("many", channels, [hours(0, 24)], area=SQUARE) | {"location": {"lat": 47.5, "lon": 8.5}}
    yield f"{channels:,} channels with an area", many
    yield "The same, none with the time", many | hours(30, 35)
    yield "The same, a wide bid", many | {"contiguous_hz": 20 * MHZ}
    long = market("long", 10, [hours(n, n + 0.5) for n in range(5 * channels)])
    yield f"10 channels of {5 * channels:,} intervals, all too short", long | hours(0, 5 * channels)


def served_cpu_s(served: Served) -> float:
    """Of the server and its database. Processor time is steadier than the clock on a busy machine."""
    server = psutil.Process(served.pid)
    return sum(sum(one.cpu_times()[:4]) for one in (server, *server.children(recursive=True)))


def warnings_beside_a_bid(served: Served, channels: int) -> None:
    """A whole request is timed on the server. Warnings cannot be turned off there, so they are timed here."""
    broker, bidder = broker_of(served), served.post("accounts", {"name": "bidder", "role": "secondary"})
    actor, port = Actor(bidder["id"], Role.SECONDARY), served.http.base_url.port or 80

    def request_ms(body: dict[str, Any]) -> float:
        before = served_cpu_s(served)
        count = len(send_bids(port, bidder["key"], [body], 1, 1))
        return (served_cpu_s(served) - before) / count * 1000

    def use_case_ms(place: Callable[..., object], bid: BidInput, count: int = 150) -> float:
        before, own = served_cpu_s(served), time.process_time()
        for _ in range(count):
            broker.run(actor, place, bid)
        return (time.process_time() - own + served_cpu_s(served) - before) / count * 1000

    rows = [("Market", "A request without warnings", "Warnings", "Added", "The first bid")]
    for name, body in awkward_bids(served, broker, channels):
        bid = BidInput.model_validate(body)
        first_ms = use_case_ms(bidding.place, bid, 1)
        request_ms(body)
        # In turns, so that a machine whose speed drifts treats all alike.
        turns = [
            (request_ms(body), use_case_ms(bidding.place, bid) - use_case_ms(bids.place, bid))
            for _ in range(3)
        ]
        whole_ms, more_ms = map(median, zip(*turns, strict=True))
        bare_ms = whole_ms - more_ms
        times = f"{bare_ms:.2f} ms", f"{more_ms:.2f} ms", f"{more_ms / bare_ms:.0%}", f"{first_ms:.0f} ms"
        rows.append((name, *times))
    print_table(*rows)


def figures_beside_a_round(served: Served, size: int) -> None:
    """The reserve is the bids' median, so that half of them may be near misses."""
    broker, spent = broker_of(served), dict[str, float]()

    def timed(work: Callable[..., Any]) -> Callable[..., Any]:
        def run_it(*arguments: Any) -> Any:
            began, found = time.perf_counter(), work(*arguments)
            spent[work.__name__] = time.perf_counter() - began
            return found

        return run_it

    run.near_misses, store.record_round = timed(near_misses.near_misses), timed(store.record_round)
    rows = [("Round", "In all", "Finding near misses", "Recording, in the store")]
    plain = Workload(size, channels=50, days=7)
    for name, workload in {"no reuse": plain, "reuse": replace(plain, radius_m=500, side_m=30_000)}.items():
        placed = served.open_market(name, workload)
        rate = median(float(bid["value"]) * HOUR_S / bid["duration_s"] for bid in placed)
        band = {"market": name, "low_hz": 0, "high_hz": 10**9, "reserve_per_hour": f"{rate:.6f}"}
        served.http.patch("/v1/bands", json=band).raise_for_status()
        served.post("bids/batch", {"bids": placed})
        round_id = served.post("rounds", {"market": name}, headers={"Prefer": "wait=0"})["id"]
        times = seconds(run.run_round, broker, round_id), spent["near_misses"], spent["record_round"]
        rows.append((f"{size:,} bids, {name}", *(f"{one:.2f} s" for one in times)))
    print_table(*rows)


def reading_ms(size: int) -> dict[str, float]:
    """The last three days' figures, with this many leases stored."""
    with serving("--workers", "0") as served:
        bidder, now = served.post("accounts", {"name": "bidder", "role": "secondary"}), int(time.time())
        for n in range(CHANNELS):
            served.post("channels", {"name": f"ch{n}", "low_hz": n, "high_hz": n + 1})
        served.post("rounds", headers={"Prefer": "wait=0"})
        with psycopg.connect(served.database_url, autocommit=True) as db:
            db.execute(FILL.format(size=size, channels=CHANNELS, bidder=bidder["id"], now=now))
            db.execute("VACUUM ANALYZE")
        period = f"start={format_time(now - 72 * HOUR_S)}&end={format_time(now)}"

        def read(path: str) -> None:
            served.http.get(f"/v1/figures/{path}").raise_for_status()

        paths = {"channels": f"channels?{period}", "prices": "prices", "broker": "broker"}
        return {name: median(seconds(read, path) for _ in range(15)) * 1000 for name, path in paths.items()}


def measure(part: str, scale: float) -> None:
    if part == "history":
        size = int(1_000_000 * scale)
        small, large = reading_ms(10_000), reading_ms(size)
        rows = [(name, f"{ms:.1f} ms", f"{large[name]:.1f} ms") for name, ms in small.items()]
        print_table(("Figure", "10,000 leases", f"{size:,}"), *rows)
        return
    with serving("--workers", "0") as served:
        if part == "warnings":
            warnings_beside_a_bid(served, int(10_000 * scale))
        else:
            solve(generate(Workload(3000), seed=1), Options())  # These two load the compiled code.
            near_misses.warm_up()
            figures_beside_a_round(served, int(100_000 * scale))


def main() -> None:
    parts = ["warnings", "round", "history"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts, help="all of them by default")
    parser.add_argument("--scale", type=float, default=1, help="a share of the full sizes")
    asked = parser.parse_args()
    for part in [asked.part] if asked.part else parts:
        measure(part, asked.scale)


if __name__ == "__main__":
    main()
