"""Whole rounds over HTTP, beside a release and beside the floor: a bare script that writes the same rows."""

import argparse
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from statistics import median
from typing import NamedTuple

import psutil
import psycopg

from app.formats.times import format_time
from app.simulation.workload import Workload
from benchmarks.release import checkout
from benchmarks.serving import Served, print_table, serving

MARKETS = {
    "100,000 bids, 50 channels, 7 days": Workload(100_000, channels=50, days=7),
    "100,000 bids, 10 channels, 1 day, reuse": Workload(100_000, channels=10, radius_m=500, side_m=30_000),
}
MILLION = Workload(1_000_000, channels=50, days=70)
BATCH = 100_000

# What a round adds to each table.
_OF_ITS_LEASES = "lease_id IN (SELECT id FROM leases WHERE round_id = '{0}')"
ADDED = dict.fromkeys(("leases", "events", "round_files"), "round_id = '{0}'")
ADDED |= dict.fromkeys(("shares", "slots", "entries"), _OF_ITS_LEASES)


class Timed(NamedTuple):
    round_id: str
    outcome: tuple[int, str]  # the winners and the welfare
    allocate_s: float
    total_s: float


def place(served: Served, market: str, workload: Workload) -> None:
    bids = served.open_market(market, workload)
    for at in range(0, len(bids), BATCH):
        served.post("bids/batch", {"bids": bids[at : at + BATCH]})
    vacuum(served)


def vacuum(served: Served) -> None:
    """Or PostgreSQL would do it by itself, in the middle of some later measurement."""
    with psycopg.connect(served.database_url, autocommit=True) as db:
        db.execute("VACUUM ANALYZE")


def run_round(served: Served, market: str) -> Timed:
    began = time.perf_counter()
    done = served.post("rounds", {"market": market})
    if done["status"] != "completed":
        raise RuntimeError(f"The round is {done['status']}: {done['error']}")
    return Timed(
        done["id"], (done["winners"], done["welfare"]), done["allocate_s"], time.perf_counter() - began
    )


def time_round(served: Served, market: str, workload: Workload) -> Timed:
    place(served, market, workload)
    timed = run_round(served, market)
    vacuum(served)
    return timed


def floor_s(served: Served, round_id: str) -> float:
    """Read the bids, close them and add the round's rows, in copies of the tables that have no triggers."""
    with psycopg.connect(served.database_url) as db, db.cursor() as cursor:
        db.execute("CREATE SCHEMA floor")
        rows = {}
        for table in ("bids", *ADDED):
            db.execute(f"CREATE TABLE floor.{table} (LIKE {table} INCLUDING ALL EXCLUDING IDENTITY)")
        for table, condition in ADDED.items():
            query = f"SELECT * FROM {table} WHERE {condition.format(round_id)} ORDER BY 1"
            with cursor.copy(f"COPY ({query}) TO STDOUT (FORMAT binary)") as copy:
                rows[table] = b"".join(copy)
        db.execute(f"CREATE TEMP TABLE taken AS SELECT * FROM bids WHERE round_id = '{round_id}'")
        db.execute("UPDATE taken SET status = 'open', reason = NULL, round_id = NULL")
        db.execute("INSERT INTO floor.bids SELECT * FROM taken ORDER BY id")
        db.commit()

        began = time.perf_counter()
        db.execute("SELECT * FROM floor.bids")
        db.execute(f"UPDATE floor.bids SET status = 'lost', reason = 'outbid', round_id = '{round_id}'")
        for table, data in rows.items():
            with cursor.copy(f"COPY floor.{table} FROM STDIN (FORMAT binary)") as copy:
                copy.write(data)
        db.commit()
        took_s = time.perf_counter() - began
        db.execute("DROP SCHEMA floor CASCADE")
    return took_s


def compare(ours: Served, release: Served | None, repeats: int) -> float:
    """Print the medians for each market, and return the first one's time."""
    rows, totals = (
        [("Market", "Winners", "Allocator", "Floor", "Round", "The release's", "Times as fast")],
        [],
    )
    for name, workload in MARKETS.items():
        mine, floors, theirs = [], [], []
        for turn in range(repeats):  # In turns, so that a machine whose speed drifts treats all alike.
            mine.append(time_round(ours, f"{name} {turn}", workload))
            floors.append(floor_s(ours, mine[-1].round_id))
            theirs += [time_round(release, f"{name} {turn}", workload)] if release else []
        if len({timed.outcome for timed in mine + theirs}) > 1:
            raise RuntimeError(f"The rounds of {name} differ in their results.")
        totals.append(median(timed.total_s for timed in mine))
        times = median(timed.allocate_s for timed in mine), median(floors), totals[-1]
        before_s = median(timed.total_s for timed in theirs) if theirs else None
        before = (f"{before_s:.2f} s", f"{before_s / totals[-1]:.2f}") if before_s else ("", "")
        rows.append((name, f"{mine[0].outcome[0]:,}", *(f"{one:.2f} s" for one in times), *before))
    print_table(*rows)
    return totals[0]


def lease_on_air(served: Served) -> str:
    hours = {"start": format_time(int(time.time())), "end": format_time(int(time.time()) + 7200)}
    served.post("channels", {"name": "on air", "low_hz": 1, "high_hz": 2, "availability": [hours]})
    served.post("bids", {"kind": "window", "value": 1, "duration_s": 3600, **hours})
    return str(served.post("rounds")["awards"][0]["lease_id"])


def memory_gb(served: Served) -> float:
    """Of all the broker's processes and its database. What they share counts once, on Linux."""
    server, total = psutil.Process(served.pid), 0
    for process in (server, *server.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            memory = process.memory_full_info()
            total += getattr(memory, "pss", memory.rss)
    return total / 1e9


def million(served: Served, first_row_s: float) -> None:
    """Meanwhile a radio sends heartbeats, and another market has requests that write an event."""
    lease_id, done = lease_on_air(served), threading.Event()
    place(served, "million", MILLION)

    def waited_s(path: str, body: object = None) -> float:
        began = time.perf_counter()
        served.post(path, body)
        return time.perf_counter() - began

    def worst(measure: Callable[[], float]) -> float:
        seen = [measure()]
        while not done.wait(0.5):
            seen.append(measure())
        return max(seen)

    with ThreadPoolExecutor(3) as pool:
        memory = pool.submit(worst, lambda: memory_gb(served))
        heartbeat = pool.submit(worst, lambda: waited_s(f"leases/{lease_id}/heartbeat"))
        event = pool.submit(worst, lambda: waited_s("markets", {"name": f"other {time.time_ns()}"}))
        try:
            timed = run_round(served, "million")
        finally:
            done.set()
    print_table(
        ("1,000,000 bids, 50 channels, 70 days", ""),
        ("Winners", f"{timed.outcome[0]:,}"),
        ("Allocator", f"{timed.allocate_s:.2f} s"),
        ("Round", f"{timed.total_s:.2f} s"),
        ("Times the first row", f"{timed.total_s / first_row_s:.1f}"),
        ("Most memory, with the database", f"{memory.result():.2f} GB"),
        ("Slowest heartbeat", f"{heartbeat.result():.3f} s"),
        ("Slowest request that writes an event", f"{event.result():.3f} s"),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", type=checkout, help="a checkout of the release to compare with")
    parser.add_argument(
        "--repeats", type=int, default=1, help="rounds of each market, of which the median counts"
    )
    parser.add_argument("--million", action="store_true", help="also run a round of a million bids")
    asked = parser.parse_args()
    with ExitStack() as stack:
        ours = stack.enter_context(serving())
        release = stack.enter_context(serving(checkout=asked.release)) if asked.release else None
        for served in filter(None, (ours, release)):
            time_round(served, "first", Workload(3000))  # which compiles the kernels, or loads them
        first_row_s = compare(ours, release, asked.repeats)
        if asked.million:
            million(ours, first_row_s)


if __name__ == "__main__":
    main()
