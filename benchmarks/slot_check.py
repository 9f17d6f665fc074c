"""How long the database takes to check 44,000 winners' slots, under each rule for rivals."""

import random
import time
from collections.abc import Callable
from itertools import count
from math import degrees, isqrt

import psycopg

from app.engine.interference.rivals import EARTH_RADIUS_M
from benchmarks.serving import Served, print_table, serving

WINNERS, CHANNELS, SITES, PAIRS = 44_000, 10, 4000, 1_000_000
HOUR_S = 3600
Slot = tuple[int, int, int, float | None, float | None, int | None, str | None]

# The check reads only slots, so this throwaway database does without their leases. The slots lie in 1970.
PREPARE = """
ALTER TABLE slots DISABLE TRIGGER slots_inserted_with_shares;
UPDATE markets SET radius_since = 0
"""
FILL = "COPY slots (lease_id, channel_id, start_s, end_s, lat, lon, radius_m, site) FROM STDIN"
CHECK = """
SELECT assert_no_interference(market_id, array_agg(channels.id), 0, 1e12::bigint)
FROM channels JOIN markets ON markets.id = market_id WHERE markets.name = %s GROUP BY market_id
"""


def discs(radius_of: Callable[[random.Random], int | None], widest_m: int, lengths: bool) -> list[Slot]:
    """A square of places, just far enough apart for the widest. With `lengths`, each has four slots."""
    rng, slots = random.Random(1), []
    places = WINNERS // CHANNELS // (4 if lengths else 1)
    side, step = isqrt(places) + 1, degrees(2.02 * widest_m / EARTH_RADIUS_M)
    for channel in range(CHANNELS):
        for place in range(places):
            start = 0
            for _ in range(4 if lengths else 1):
                end = start + (round(60 * 1440 ** rng.random()) if lengths else HOUR_S)
                slots.append(
                    (channel, start, end, place // side * step, place % side * step, radius_of(rng), None)
                )
                start = end
    return slots


def with_one_huge(slots: list[Slot]) -> list[Slot]:
    return [*slots, *((channel, 0, HOUR_S, -40, -40, 3_000_000, None) for channel in range(CHANNELS))]


def listed() -> tuple[list[tuple[str, str]], list[Slot]]:
    """Odd sites are rivals of even ones, and the two halves take turns."""
    halves = SITES // 2
    numbers = random.Random(1).sample(range(halves**2), PAIRS)
    pairs = [(f"site-{n // halves * 2}", f"site-{n % halves * 2 + 1}") for n in numbers]
    slots: list[Slot] = []
    for n in range(WINNERS):
        turn, site = divmod(n, SITES)
        start = (turn // CHANNELS * 2 + site % 2) * HOUR_S
        slots.append((turn % CHANNELS, start, start + HOUR_S, None, None, None, f"site-{site}"))
    return pairs, slots


def check_s(served: Served, market: str, slots: list[Slot], lease_numbers: "count[int]") -> float:
    ids = [
        served.post("channels", {"market": market, "name": f"c{n}", "low_hz": n, "high_hz": n + 1})["id"]
        for n in range(CHANNELS)
    ]
    with psycopg.connect(served.database_url, autocommit=True) as db:
        db.execute(PREPARE)
        with db.cursor().copy(FILL) as copy:
            for channel, *slot in slots:
                copy.write_row((f"{next(lease_numbers):032x}", ids[channel], *slot))
        times = []
        for _ in range(3):
            began = time.perf_counter()
            db.execute(CHECK, [market])
            times.append(time.perf_counter() - began)
    return min(times)


def main() -> None:
    def mixed(rng: random.Random) -> int:
        return round(200 * 25 ** rng.random())

    pairs, at_sites = listed()
    markets = {
        "One radius": discs(lambda _: None, 500, lengths=False),
        "One radius, slots of a minute to a day": discs(lambda _: None, 500, lengths=True),
        "Radii of 200 m to 5 km": discs(mixed, 5000, lengths=False),
        "Both mixed": discs(mixed, 5000, lengths=True),
        "One radius, and one of 3,000 km on each channel": with_one_huge(
            discs(lambda _: None, 500, lengths=False)
        ),
        "A million pairs among 4,000 sites": at_sites,
    }
    rows, lease_numbers = [("Market", "Check")], count()
    with serving("--workers", "0") as served:
        for name, slots in markets.items():
            served.post("markets", {"name": name, "interference_radius_m": 500})
            if slots is at_sites:
                served.http.put(f"/v1/markets/{name}/conflicts", json={"conflicts": pairs}).raise_for_status()
            rows.append((name, f"{check_s(served, name, slots, lease_numbers):.2f} s"))
    print_table(*rows)


if __name__ == "__main__":
    main()
