"""The demo's market: made-up licence holders and bidders in a harbour town, sent over HTTP."""

import random
from typing import Any, NamedTuple

import httpx

from app.cli.report import group_note, radius_note
from app.formats.times import format_time

MARKET = "harbour"
RADIUS_M = 400  # for a visitor's bid that states no transmitter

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
_TRANSMITTERS = {
    "quay": {"eirp_dbm": 36, "height_m": 12},
    "cranes": {"eirp_dbm": 30, "height_m": 25},
    "stadium": {"eirp_dbm": 47, "height_m": 30},
    "campus": {"eirp_dbm": 30, "height_m": 6, "indoor": True},
    "depot": {"eirp_dbm": 40, "height_m": 15},
    "ferry": {"eirp_dbm": 30, "height_m": 6},
    "clinic": {"eirp_dbm": 26, "height_m": 3, "indoor": True},
}
_USES = {"fixed": "feed", "window": "survey", "sliced": "backup"}
_EAST_SIDE = [(-1.9, -0.4), (-1.9, 2.6), (2.0, 2.6), (2.0, 0.6), (0.6, -0.6)]
_WEST_SIDE = [(-1.7, -2.2), (-1.7, -0.7), (0.6, -0.9), (2.5, 0.2), (2.5, -2.2)]
_CHANNELS = {  # the hours on offer, and the licence area
    "n78-a": ([(-4, 24)], None),
    "n78-b": ([(-4, 5), (7, 12), (13, 22)], None),
    "n78-c": ([(2, 10), (15, 24)], None),
    "n78-d": ([(0, 8), (10, 19)], _EAST_SIDE),
    "n78-e": ([(4, 14), (17, 24)], _WEST_SIDE),
}
_LOW_HZ = 3_700_000_000
_MAX_EIRP_DBM = {"n78-e": 36}
_STORY_ENDS_H = 7

STORY = """\
Pre-emption: dawn-test pays more an hour than regatta, so it is accepted first. Then regatta, worth more
than twice as much in all, takes its place.
Spatial reuse: drone-check shares regatta's channel and time from 2 km away.
Each transmitter's own radius: the stadium's mast reaches four times as far as the clinic's indoor cell.
A limit on power: full-blast loses, since it asks for 47 dBm on n78-e, which allows 36.
A wide bid: port-5g holds 30 MHz in one piece, on three adjacent channels.
A package: festival-day and festival-night win together. Both of tour's bids lose, since nobody offers the
time for tour-return.
Alternatives: match-wide and match-narrow ask for the same hours in two ways, and only one of them wins.
More bids have come in since, and wait for the next round."""

Body = dict[str, Any]


class Demo(NamedTuple):
    keys: dict[str, str]  # by role
    result: Body
    notes: list[str]  # for each award, and then each loser


def fill_and_run(client: httpx.Client, hour: int) -> Demo:
    """`client` holds an operator key, and `hour` is the present full hour. The market is the day ahead."""

    def post(path: str, body: Body, key: str | None = None) -> Any:
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        return client.post(f"/v1/{path}", json=body, headers=headers).raise_for_status().json()

    def place(bids: list[Body]) -> None:
        for number, key in enumerate(bidders):
            post("bids/batch", {"bids": bids[number :: len(bidders)]}, key)

    terms = {"interference_radius_m": RADIUS_M, "currency": "EUR", "timezone": "Europe/Berlin"}
    propagation = {"model": "hata-urban", "frequency_hz": _LOW_HZ}
    post("markets", {"name": MARKET, "propagation": propagation, **terms})
    holder = post("accounts", {"name": "Port Authority", "role": "primary"})["key"]
    bidders = [
        post("accounts", {"name": name, "role": "secondary"})["key"] for name in ("Events Co", "Freight Co")
    ]
    zero, rng = hour + 3600, random.Random(7)
    for channel in _channels(zero):
        post("channels", channel, holder)

    place(_story(zero) + [_random_bid(zero, rng, number) for number in range(1, 47)])
    grouped = _wide_and_grouped(zero)
    post("bids/batch", {"bids": grouped}, bidders[0])  # labels join the bids of one request only
    finished = post("rounds", {"market": MARKET})
    result = client.get(f"/v1/rounds/{finished['id']}/result").raise_for_status().json()
    entered = (
        client.get("/v1/bids", params={"market": MARKET, "limit": 100}).raise_for_status().json()["items"]
    )
    place([_random_bid(zero, rng, number) for number in range(47, 77)])
    by_ref = {
        bid["ref"]: group_note(bid["all_of"], bid["one_of"]) + radius_note(bid["radius_m"]) for bid in entered
    }
    notes = [by_ref[row["ref"]] for row in (*result["awards"], *result["losers"])]
    return Demo({"primary": holder, "secondary": bidders[0]}, result, notes)


def _channels(zero: int) -> list[Body]:
    return [
        {
            "market": MARKET,
            "name": name,
            "low_hz": _LOW_HZ + number * 10_000_000,
            "high_hz": _LOW_HZ + (number + 1) * 10_000_000,
            "reserve_per_hour": 2 + number / 2,
            "instant_price_per_hour": 25 + number,
            "availability": [_span(zero, *hours) for hours in offer],
            "area": corners and _polygon(corners),
            "max_eirp_dbm": _MAX_EIRP_DBM.get(name),
        }
        for number, (name, (offer, corners)) in enumerate(_CHANNELS.items())
    ]


def _story(zero: int) -> list[Body]:
    only_a = {"channels": ["n78-a"]}
    return [
        _bid(zero, "regatta", "fixed", 150, (1, _STORY_ENDS_H), 6, "quay") | only_a,
        _bid(zero, "dawn-test", "fixed", 40, (3, 4), 1, "cranes") | only_a,
        _bid(zero, "bargain", "window", 1, (9, 15), 2, "depot"),
        _bid(zero, "drone-check", "fixed", 30, (2, 5), 3, "stadium") | only_a,
        _bid(zero, "full-blast", "fixed", 80, (5, 7), 2, "stadium") | {"channels": ["n78-e"]},
    ]


def _wide_and_grouped(zero: int) -> list[Body]:
    def mhz(width: int) -> Body:
        return {"contiguous_hz": width * 1_000_000}

    festival, tour, match = {"all_of": "festival"}, {"all_of": "tour"}, {"one_of": "match"}
    return [
        _bid(zero, "port-5g", "fixed", 260, (7.5, 10), 2.5, "cranes") | mhz(30),
        _bid(zero, "festival-day", "fixed", 180, (13, 16), 3, "campus") | mhz(20) | festival,
        _bid(zero, "festival-night", "fixed", 90, (21, 24), 3, "campus") | festival,
        _bid(zero, "tour-out", "fixed", 60, (10, 12), 2, "ferry") | tour,
        _bid(zero, "tour-return", "fixed", 60, (26, 28), 2, "ferry") | tour,
        _bid(zero, "match-wide", "fixed", 200, (17.5, 20.5), 3, "stadium") | mhz(20) | match,
        _bid(zero, "match-narrow", "fixed", 70, (17.5, 20.5), 3, "stadium") | match,
    ]


def _random_bid(zero: int, rng: random.Random, number: int) -> Body:
    kind, site, hours = rng.choice(list(_USES)), rng.choice(list(_SITES)), rng.randint(4, 10) / 2
    slack = {"fixed": 0, "window": rng.randint(2, 3), "sliced": rng.randint(3, 6)}[kind]
    start = rng.randint(1, int(2 * (24 - hours - slack))) / 2
    value, window = round(hours * rng.uniform(4, 20)), (start, start + hours + slack)
    bid = _bid(zero, f"{site}-{_USES[kind]}-{number}", kind, value, window, hours, site)
    return bid | {"channels": list(_CHANNELS)[1:]} if start < _STORY_ENDS_H else bid


def _bid(
    zero: int, ref: str, kind: str, value: int, window: tuple[float, float], hours: float, site: str
) -> Body:
    lon, lat = _position(*_SITES[site])
    terms = {"kind": kind, "value": value, **_span(zero, *window), "duration_s": round(hours * 3600)}
    radio = {"location": {"lat": lat, "lon": lon}, "transmitter": _TRANSMITTERS[site]}
    return {"market": MARKET, "ref": ref, **terms, **radio}


def _span(zero: int, start_h: float, end_h: float) -> dict[str, str]:
    start, end = (format_time(zero + round(hours * 3600)) for hours in (start_h, end_h))
    return {"start": start, "end": end}


def _position(north_km: float, east_km: float) -> list[float]:
    return [round(_CENTRE[1] + east_km / 66.1, 5), round(_CENTRE[0] + north_km / 111.2, 5)]


def _polygon(corners: list[tuple[float, float]]) -> Body:
    return {"type": "Polygon", "coordinates": [[_position(*corner) for corner in [*corners, corners[0]]]]}
