"""What a page of each list, and a heartbeat, cost with ten thousand leases stored and with a million."""

import argparse
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median

import psycopg

from app.formats.times import format_time
from benchmarks.release import checkout
from benchmarks.serving import Served, print_table, serving

CHANNELS = 50
SIZES = 10_000, 1_000_000

Timer = Callable[[], float]  # It makes one request, and returns the milliseconds that this took.

# Written straight into the tables, under all their constraints. Row n of each table has the id n, and there
# is a round for each hundred leases. A channel's leases are an hour each, and its last is on the air.
FILL_BIDS = """
CREATE FUNCTION pg_temp.id(n bigint) RETURNS uuid IMMUTABLE RETURN lpad(to_hex(n), 32, '0')::uuid;
CREATE TEMP TABLE sold AS
SELECT n, pg_temp.id(n) AS id, pg_temp.id(n / 100) AS round_id, channels.id AS channel_id, owner_id,
       low_hz, market_id, '{bidder}'::uuid AS bidder_id,
       {now} - 600 - ({size} - n) / {channels} * 3600::bigint AS start_s
FROM generate_series(1, {size}) AS n JOIN channels ON low_hz = n % {channels} ORDER BY n;
INSERT INTO rounds (id, market_id, status, settings, dry_run, created_at)
SELECT DISTINCT round_id, market_id, 'completed', (SELECT settings FROM rounds), false, 0 FROM sold;
INSERT INTO bids (id, market_id, account_id, kind, value, start_s, end_s, duration_s, keep_open, submitted_at,
                  status, round_id, ref)
SELECT id, market_id, bidder_id, 'fixed', 5, start_s, start_s + 3600, 3600, false, 0, 'won', round_id,
       'b' || n
FROM sold;
"""
FILL = (
    FILL_BIDS
    + """
INSERT INTO leases (id, bid_id, round_id, market_id, bidder_id, price)
SELECT id, id, round_id, market_id, bidder_id, 5 FROM sold;
INSERT INTO shares (lease_id, channel_id, owner_id, lowest, low_hz, high_hz, price)
SELECT id, channel_id, owner_id, true, low_hz, low_hz + 1, 5 FROM sold;
INSERT INTO slots (lease_id, channel_id, start_s, end_s)
SELECT id, channel_id, start_s, start_s + 3600 FROM sold;
INSERT INTO entries (id, lease_id, account_id, market_id, kind, amount, at)
SELECT id, id, bidder_id, market_id, 'charge', -5, 0 FROM sold UNION ALL
SELECT pg_temp.id(n + {size}), id, owner_id, market_id, 'earning', 5, 0 FROM sold;
INSERT INTO events (id, at, type, market_id, bidder_id, owner_id, lease_id, data)
SELECT id, 0, 'bid.won', market_id, bidder_id, owner_id, id, '{{}}' FROM sold;
"""
)


def row_id(n: int) -> str:
    return f"00000000-0000-0000-0000-{n:012x}"


def requests_to(served: Served, size: int, only_filters: bool) -> Iterator[tuple[str, Timer]]:
    """Fill the broker, then yield each request's name and its timer."""
    primary, bidder = (
        served.post("accounts", {"name": role, "role": role}) for role in ("primary", "secondary")
    )
    keys = {"operator": served.key, "primary": primary["key"], "secondary": bidder["key"]}
    for n in range(CHANNELS):
        body = {"name": f"ch{n}", "low_hz": n, "high_hz": n + 1}
        channel = served.post("channels", body, headers={"Authorization": f"Bearer {primary['key']}"})
    served.post("rounds", headers={"Prefer": "wait=0"})
    now = int(time.time())
    with psycopg.connect(served.database_url, autocommit=True) as db:
        db.execute(
            (FILL_BIDS if only_filters else FILL).format(
                size=size, channels=CHANNELS, bidder=bidder["id"], now=now
            )
        )
        db.execute("VACUUM ANALYZE")

    def timer(method: str, path: str, role: str) -> Timer:
        def once_ms() -> float:
            began, headers = time.perf_counter(), {"Authorization": f"Bearer {keys[role]}"}
            served.http.request(method, f"/v1/{path}", headers=headers).raise_for_status()
            return (time.perf_counter() - began) * 1000

        return once_ms

    for role in ("secondary", "operator"):
        yield f"`bids?ref` as {role}", timer("GET", f"bids?ref=b{size // 2}", role)
        yield f"`bids?ref` as {role}, none found", timer("GET", "bids?ref=none", role)
        yield f"`bids?round_id` as {role}", timer("GET", f"bids?round_id={row_id(size // 200)}", role)
    if only_filters:
        return
    lists = [("bids", "operator"), ("bids", "secondary"), ("bids?market=default&status=won", "secondary")]
    lists += [(name, role) for name in ("leases", "events") for role in keys]
    lists += [("statement", "secondary"), ("rounds", "operator"), ("channels", "secondary")]
    for path, role in lists:
        last = {"rounds": size // 100 - 100, "channels": 0}.get(path, size - 100)
        yield f"`{path}` as {role}, first page", timer("GET", path, role)
        yield (
            f"`{path}` as {role}, last page",
            timer("GET", f"{path}{'&' if '?' in path else '?'}cursor={row_id(last)}", role),
        )
    period = f"start={format_time(now - 3600)}&end={format_time(now + 3600)}"
    filtered = {
        "bids?status=open": "bids?status=open",
        "leases?channel_id": f"leases?channel_id={channel['id']}",
        "leases?round_id": f"leases?round_id={row_id(size // 100 - 1)}",
        "leases?start&end": f"leases?{period}",
        "availability": f"availability?{period}",
    }
    for name, path in filtered.items():
        yield f"`{name}` as secondary", timer("GET", path, "secondary")
    yield "heartbeat", timer("POST", f"leases/{row_id(size)}/heartbeat", "secondary")


def costs_ms(release: Path | None, only_filters: bool) -> dict[str, tuple[float, float]]:
    """What each request costs at the two sizes."""
    costs = {}
    with (
        serving("--workers", "0", checkout=release) as small,
        serving("--workers", "0", checkout=release) as large,
    ):
        requests = map(requests_to, (small, large), SIZES, [only_filters] * 2)
        for (name, on_small), (_, on_large) in list(zip(*requests, strict=True)):
            # In turns, so that a machine whose speed drifts treats both alike.
            small_ms, large_ms = map(median, zip(*((on_small(), on_large()) for _ in range(31)), strict=True))
            costs[name] = small_ms, large_ms
    return costs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--release", type=checkout, help="a checkout of a release, whose filters are timed too"
    )
    parser.add_argument("--filters", action="store_true", help="time only the filters of bids")
    asked = parser.parse_args()
    theirs = costs_ms(asked.release, only_filters=True) if asked.release else {}
    rows = [("Request", "10,000", "1,000,000", "Ratio", "The release's ratio")]
    for name, (small_ms, large_ms) in costs_ms(None, asked.filters).items():
        before = f"{theirs[name][1] / theirs[name][0]:.2f}" if name in theirs else ""
        rows.append((name, f"{small_ms:.1f} ms", f"{large_ms:.1f} ms", f"{large_ms / small_ms:.2f}", before))
    print_table(*rows)


if __name__ == "__main__":
    main()
