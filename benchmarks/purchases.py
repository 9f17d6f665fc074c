"""What a purchase costs, beside a single bid and as stored leases pile up.

    python -m benchmarks.purchases [--stored 10000 1000000] [--requests 400]

One client sends bids and purchases by turns over HTTP, so both meet the same machine. Half of the stored
leases are past and half lie far ahead, on the channels that are bought. A few of them last a year.
"""

import argparse
import statistics
import time
from collections.abc import Iterator
from itertools import count
from math import cos, pi, sin

import psutil
import psycopg

from app.formats.times import format_time
from benchmarks.serving import Served, print_table, serving

CHANNELS, SLOT_S, DAY_S = 10, 600, 86_400
CORNERS = [2 * pi * (n % 1000) / 1000 for n in range(1001)]
OUTLINE = [[round(8 + 20 * cos(angle), 6), round(20 * sin(angle), 6)] for angle in CORNERS]
# Each market's radius, and the licence area of all its channels.
MARKETS = {
    "plain": (None, None),
    "spatial reuse": (500, None),
    "reuse, and an area of 1,000 corners": (500, {"type": "Polygon", "coordinates": [OUTLINE]}),
}

# The rows that rounds would have left.
STORE = """
CREATE TEMPORARY TABLE made ON COMMIT DROP AS
SELECT ('00000000-0000-7000-8000-' || lpad(to_hex(n), 12, '0'))::uuid AS id, channel.id AS channel_id,
       market_id, owner_id, low_hz, high_hz, start_s, start_s + length_s AS end_s, n / {places} % 60 AS lat
FROM generate_series({first}, {last}) AS n
JOIN (SELECT *, row_number() OVER () - 1 AS place FROM channels) AS channel ON place = n % {places},
LATERAL (SELECT n / {places} / 2 AS step, n / {places} % 2 * 2 - 1 AS side) AS turn,
LATERAL (SELECT CASE WHEN step = 0 THEN 365 * 86400 ELSE {slot_s} END AS length_s) AS lasting,
LATERAL (
    SELECT {now} + side * CASE WHEN step = 0 THEN 1200 * 86400 ELSE 2 * 86400 + step * {slot_s} END AS start_s
) AS begins;
INSERT INTO bids (id, market_id, account_id, kind, value, start_s, end_s, duration_s, keep_open, submitted_at,
                  status, lat, lon)
SELECT id, market_id, owner_id, 'fixed', 0, start_s, end_s, end_s - start_s, false, 0, 'won', lat, 0
FROM made;
INSERT INTO leases (id, bid_id, market_id, bidder_id, price) SELECT id, id, market_id, owner_id, 0 FROM made;
INSERT INTO shares (channel_id, lease_id, owner_id, lowest, low_hz, high_hz, price)
SELECT channel_id, id, owner_id, true, low_hz, high_hz, 0 FROM made;
INSERT INTO slots (lease_id, start_s, end_s, channel_id, lat, lon)
SELECT id, start_s, end_s, channel_id, lat, 0 FROM made;
"""
# Checking those rows one by one would take minutes. So each check is off while they are written.
CHECKS = """
WITH filled (name) AS (SELECT unnest('{bids,leases,shares,slots}'::regclass[]))
SELECT format('ALTER TABLE %s DROP CONSTRAINT %I', name, conname),
       format('ALTER TABLE %s ADD CONSTRAINT %I %s', name, conname, pg_get_constraintdef(oid))
FROM filled JOIN pg_constraint ON conrelid = name AND contype = 'f'
UNION ALL
SELECT format('ALTER TABLE %s DISABLE TRIGGER USER', name), format('ALTER TABLE %s ENABLE TRIGGER USER', name)
FROM filled
"""


def open_markets(served: Served, now: int) -> None:
    offered = [{"start": format_time(now), "end": format_time(now + 1600 * DAY_S)}]
    for market, (radius_m, area) in MARKETS.items():
        served.post("markets", {"name": market, "interference_radius_m": radius_m})
        for n in range(CHANNELS):
            band = {"name": f"c{n}", "low_hz": n * 10**7, "high_hz": (n + 1) * 10**7, "area": area}
            served.post(
                "channels", band | {"market": market, "availability": offered, "instant_price_per_hour": 1}
            )


def store_leases(served: Served, first: int, last: int, now: int) -> None:
    with psycopg.connect(served.database_url) as db:
        off, on = zip(*db.execute(CHECKS), strict=True)
        rows = STORE.format(first=first, last=last, now=now, slot_s=SLOT_S, places=CHANNELS * len(MARKETS))
        db.execute(";".join((*off, rows, *on)))
        db.commit()
        db.autocommit = True
        db.execute("VACUUM ANALYZE")


def bodies(market: str, now: int) -> Iterator[dict[str, object]]:
    """Ten in a row want the same minute. Under reuse they stand far apart, and so share one channel."""
    for n in count():
        start = now + 3600 + n // CHANNELS * 60
        span = {"start": format_time(start), "end": format_time(start + 60)}
        yield {
            "market": market,
            "kind": "fixed",
            "value": 1,
            **span,
            "location": {"lat": n % CHANNELS, "lon": 8},
        }


def processor_s(served: Served) -> float:
    """Of the broker and its database together."""
    broker = psutil.Process(served.pid)
    return sum(sum(process.cpu_times()[:2]) for process in (broker, *broker.children(recursive=True)))


def measure(served: Served, wanted: Iterator[dict[str, object]], requests: int) -> dict[str, list[float]]:
    """For each route, the median time and the mean processor time of a request, in milliseconds."""
    times: dict[str, list[float]] = {"bids": [], "purchases": []}
    used_s = dict.fromkeys(times, 0.0)
    for _ in range(4):
        for path, taken in times.items():
            before_s = processor_s(served)
            for _ in range(requests // 4):
                body, started = next(wanted), time.perf_counter()
                served.post(path, body)
                taken.append(time.perf_counter() - started)
            used_s[path] += processor_s(served) - before_s
    return {path: [1000 * statistics.median(t), 1000 * used_s[path] / len(t)] for path, t in times.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stored", type=int, nargs="+", default=[10_000, 1_000_000])
    parser.add_argument("--requests", type=int, default=400)
    arguments, now = parser.parse_args(), int(time.time())
    rows, fewest = [], {}
    with serving() as served:
        open_markets(served, now)
        wanted, stored = {market: bodies(market, now) for market in MARKETS}, 0
        for total in sorted(arguments.stored):
            store_leases(served, stored, total - 1, now)
            stored = total
            for market in MARKETS:
                measure(served, wanted[market], 40)  # to warm the connections and their plans
                found = measure(served, wanted[market], arguments.requests)
                (bid_ms, bid_cpu), (ms, cpu) = found["bids"], found["purchases"]
                first_ms, first_cpu = fewest.setdefault(market, (ms, cpu))
                figures = (bid_ms, ms, ms / bid_ms, cpu / bid_cpu, ms / first_ms, cpu / first_cpu)
                rows.append((f"{total:,}", market, *(f"{figure:.2f}" for figure in figures)))
    ratios = ("Over a bid", "in processor time", "Over the fewest leases", "in processor time")
    print_table(("Stored leases", "Market", "Bid, ms", "Purchase, ms", *ratios), *rows)


if __name__ == "__main__":
    main()
