"""The demo's market: made-up licence holders and bidders in a harbour town, sent over HTTP."""

import random
from typing import Any, NamedTuple

import httpx

from app.formats.times import format_time

MARKET = "harbour"
RADIUS_M = 400

_CENTRE = (53.54, 9.98)
_SITES = {  # kilometres north and east of the centre
    "quay": (0.0, 0.0),
    "cranes": (0.3, 0.4),
    "stadium": (1.6, -1.4),
    "campus": (1.3, 1.7),
    "depot": (-1.2, 1.9),
    "ferry": (-1.0, -1.3),
    "clinic": (1.9, -0.9),
}
_USES = {"fixed": "live-feed", "window": "survey", "sliced": "backup"}

STORY = """\
Pre-emption: dawn-test pays more an hour than regatta, so it is accepted first. Then regatta, worth more
than twice as much in all, takes its place.
Spatial reuse: drone-check shares regatta's channel and time from 2 km away."""


class Demo(NamedTuple):
    keys: dict[str, str]  # by role
    result: dict[str, Any]


def fill_and_run(client: httpx.Client, today: int) -> Demo:
    """`client` holds an operator key, and `today` is a UTC midnight. The market is the next two days."""

    def post(path: str, body: dict[str, Any], key: str | None = None) -> Any:
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        return client.post(f"/v1/{path}", json=body, headers=headers).raise_for_status().json()

    def span(start_h: float, end_h: float) -> dict[str, str]:
        return {
            name: format_time(today + round((24 + h) * 3600))
            for name, h in (("start", start_h), ("end", end_h))
        }

    post("markets", {"name": MARKET, "interference_radius_m": RADIUS_M, "currency": "EUR"})
    holder = post("accounts", {"name": "Port Authority", "role": "primary"})["key"]
    bidders = [
        post("accounts", {"name": name, "role": "secondary"})["key"] for name in ("Events Co", "Freight Co")
    ]

    offers = [[(0, 48)], [(8, 12), (13, 22), (32, 46)], [(9, 20), (30, 44)], [(8, 18), (33, 42)]]
    for number, offer in enumerate(offers):
        low_hz = 3_700_000_000 + number * 10_000_000
        channel = {
            "market": MARKET,
            "name": f"n78-{'abcd'[number]}",
            "low_hz": low_hz,
            "high_hz": low_hz + 10_000_000,
        }
        channel |= {"reserve_per_hour": 2 + number, "availability": [span(*pair) for pair in offer]}
        post("channels", channel | ({"area": _east_side()} if number == 3 else {}), holder)

    def bid(
        ref: str, kind: str, value: float, window: tuple[float, float], hours: float, site: str
    ) -> dict[str, Any]:
        lon, lat = _position(*_SITES[site])
        terms = {"kind": kind, "value": value, **span(*window), "duration_s": round(hours * 3600)}
        return {"market": MARKET, "ref": ref, **terms, "location": {"lat": lat, "lon": lon}}

    bids = [
        bid("regatta", "fixed", 150, (1, 7), 6, "quay"),
        bid("dawn-test", "fixed", 40, (3, 4), 1, "cranes"),
        bid("drone-check", "fixed", 30, (2, 5), 3, "stadium"),
        bid("bargain", "window", 1, (9, 15), 2, "depot"),
    ]
    rng = random.Random(7)
    for number in range(1, 41):
        kind, site, hours = rng.choice(list(_USES)), rng.choice(list(_SITES)), rng.randint(3, 9) / 2
        start = rng.choice([8, 32]) + rng.randint(0, 14) / 2
        window = (start, start + hours + (0 if kind == "fixed" else rng.randint(2, 4)))
        bids.append(
            bid(
                f"{site}-{_USES[kind]}-{number}", kind, round(hours * rng.uniform(4, 20)), window, hours, site
            )
        )
    for number, key in enumerate(bidders):
        post("bids/batch", {"bids": bids[number :: len(bidders)]}, key)

    finished = post("rounds", {"market": MARKET})
    result = client.get(f"/v1/rounds/{finished['id']}/result").raise_for_status().json()
    return Demo({"primary": holder, "secondary": bidders[0]}, result)


def _position(north_km: float, east_km: float) -> list[float]:
    return [round(_CENTRE[1] + east_km / 66.1, 5), round(_CENTRE[0] + north_km / 111.2, 5)]


def _east_side() -> dict[str, Any]:
    corners = [(-1.9, -0.4), (-1.9, 2.6), (2.0, 2.6), (2.0, 0.6), (0.6, -0.6), (-1.9, -0.4)]
    return {"type": "Polygon", "coordinates": [[_position(*corner) for corner in corners]]}
