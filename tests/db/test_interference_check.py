"""The database's own check of slots under unequal radii and under a conflict list, against brute force."""

import random
from itertools import combinations
from math import degrees
from types import SimpleNamespace

import pytest
from sqlalchemy import delete, insert, text, update
from sqlalchemy.exc import IntegrityError

from app.db.connections import violated
from app.db.tables import markets, slots
from tests.support.audit import EARTH_RADIUS_M, distance_m
from tests.support.client import MHZ, bid_body


@pytest.fixture
def leases(operator):
    """Three leases on each of two channels."""
    operator.band(range(2))
    operator.batch(*(bid_body(5, hour, hour + 1, channels=[f"c{hour % 2}"]) for hour in range(6)))
    operator.round()
    return operator.items("leases")


def slot(lease, start_s, end_s, **user):
    row = {"lease_id": lease["id"], "channel_id": lease["channel_id"], "start_s": start_s, "end_s": end_s}
    return SimpleNamespace(**row, **dict.fromkeys(("lat", "lon", "radius_m", "site")) | user)


def at_random_time(rng, lease, **user):
    start = rng.randrange(40)
    return slot(lease, start, start + rng.choice([1, 3, 5, 17, 70]), **user)


def is_refused(broker, rows, market_radius_m=None):
    with broker.engine.connect() as db:
        db.execute(delete(slots))
        db.execute(update(markets).values(interference_radius_m=market_radius_m, radius_since=0))
        try:
            db.execute(insert(slots).values(list(map(vars, rows))))
        except IntegrityError as error:
            return violated(error) == "slots_do_not_interfere"
    return False


def together(rows):
    pairs = combinations(rows, 2)
    return [
        (a, b)
        for a, b in pairs
        if a.channel_id == b.channel_id and a.start_s < b.end_s and b.start_s < a.end_s
    ]


def test_discs_are_refused_exactly_when_they_overlap(broker, leases):
    refusals = 0
    for seed in range(300):
        rng = random.Random(seed)
        market_m, (lat, lon) = rng.choice([None, 400, 400]), rng.choice([(0, 179.9), (89.9, 0), (-37, 144)])
        rows = [
            at_random_time(
                rng,
                lease,
                lat=lat + rng.uniform(0, 0.1),
                lon=lon + rng.uniform(0, 0.1),
                radius_m=rng.choice([None, 1, 200, 300, 1000, 1024, 1025, 2500, 5000]),
            )
            for lease in leases
        ]
        clash = any(
            None in (radii := [a.radius_m or market_m, b.radius_m or market_m])
            or distance_m(a, b) < sum(radii)
            for a, b in together(rows)
        )
        assert is_refused(broker, rows, market_m) == clash, seed
        refusals += clash
    assert 60 < refusals < 240


@pytest.mark.parametrize("radii_m", [(1, 1), (1, 5000), (232, 930), (1, 10**7), (10**7, 10**7)])
def test_discs_may_touch_whichever_of_them_lasts_longer(broker, leases, radii_m):
    pair = [lease for lease in leases if lease["channel"] == "c0"][:2]
    for times in (((0, 10**6), (999_999, 10**6)), ((500, 501), (0, 10**6))):
        for gap_m in (-0.01, 0):
            lons = -100, -100 + degrees((sum(radii_m) + gap_m) / EARTH_RADIUS_M)
            rows = [
                slot(lease, *time, lat=0, lon=lon, radius_m=radius_m)
                for lease, time, lon, radius_m in zip(pair, times, lons, radii_m, strict=True)
            ]
            assert is_refused(broker, rows) == (gap_m < 0)


def test_sites_are_refused_exactly_when_they_are_rivals(operator, broker, leases):
    names, refusals = "abcdefghijkl", 0
    for seed in range(300):
        rng = random.Random(seed)
        if seed % 30 == 0:
            pairs = rng.sample(list(combinations(names, 2)), 14)
            operator.list_conflicts(*pairs, sites=names)
        rows = [
            at_random_time(
                rng, lease, site=rng.choice([*names * 3, None, "dropped"]), lat=0, lon=n, radius_m=1
            )
            for n, lease in enumerate(leases)
        ]
        clash = any(
            not {a.site, b.site} <= set(names) or a.site == b.site or tuple(sorted((a.site, b.site))) in pairs
            for a, b in together(rows)
        )
        assert is_refused(broker, rows) == clash, seed
        refusals += clash
    assert 60 < refusals < 240


@pytest.mark.parametrize(
    ("statement", "constraint"),
    [
        ("UPDATE slots SET site = 'c' WHERE site = 'b'", "slots_do_not_interfere"),
        ("UPDATE slots SET site = NULL WHERE site = 'b'", "slots_do_not_interfere"),
        ("UPDATE markets SET conflict_list_id = gen_random_uuid()", "slots_do_not_interfere"),
        ("UPDATE markets SET conflict_list_id = NULL, conflict_list = NULL", "slots_do_not_interfere"),
        ("UPDATE sites SET rivals = '{0,1}'", "sites_stay"),
        ("DELETE FROM sites WHERE key = 'a'", "sites_stay"),
        ("TRUNCATE sites", "sites_stay"),
        ("INSERT INTO sites SELECT conflict_list_id, 'z', 'z', 0, '{1}' FROM markets", "sites_stay"),
        ("UPDATE slots SET radius_m = 0", "slots_radius"),
        (
            "UPDATE slots SET radius_m = 5 WHERE channel_id = (SELECT id FROM channels LIMIT 1)",
            "slots_fill_block",
        ),
        ("UPDATE bids SET radius_m = 5", "bids_transmitter"),
        ("UPDATE bids SET eirp_dbm = 30, height_m = 3, indoor = false", "bids_transmitter"),
    ],
)
def test_no_writer_gets_around_a_list(operator, broker, statement, constraint):
    operator.band(range(2))
    operator.list_conflicts("ac", sites="b")
    operator.batch(*(bid_body(5, 9, 10, site=site, contiguous_hz=20 * MHZ) for site in "ab"))
    assert operator.round()["winners"] == 2
    with pytest.raises(IntegrityError) as refusal, broker.engine.begin() as db:
        db.execute(text(statement))
    assert violated(refusal.value) == constraint
