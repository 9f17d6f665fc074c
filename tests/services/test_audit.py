"""The audit that other tests rely on does fail when the database is wrong."""

from types import SimpleNamespace

import pytest
from sqlalchemy import text

from tests.support.audit import audit, audit_groups, distance_m


@pytest.mark.parametrize(
    ("one", "other", "degrees"),
    [((0, 0), (0, 1), 1), ((0, 179.5), (0, -179.5), 1), ((89, 0), (89, 180), 2), ((0, 0), (45, 90), 90)],
)
def test_its_distances_are_known_arcs(one, other, degrees):
    places = (SimpleNamespace(lat=lat, lon=lon) for lat, lon in (one, other))
    assert distance_m(*places) == pytest.approx(111_195.0802 * degrees, abs=0.01)


def test_it_finds_each_kind_of_damage(operator, broker):
    operator.patch("markets/default", {"interference_radius_m": 500})
    operator.channel()
    for lon in (0, 0.009):  # 1,000.76 m apart
        operator.bid(5, 9, 10, location={"lat": 0, "lon": lon})
    assert operator.round()["winners"] == 2
    for damage, repair, complaint in (
        ("bids SET lon = lon * 0.999", "bids SET lon = lon / 0.999", "rivals"),
        (
            "bids SET start_s = start_s + 1, end_s = end_s + 1",
            "bids SET start_s = start_s - 1, end_s = end_s - 1",
            "window",
        ),
        (
            "channels SET availability = '{}'",
            "channels SET availability = '{[0,9999999999)}'",
            "not on offer",
        ),
        ("bids SET contiguous_hz = 101", "bids SET contiguous_hz = NULL", "wrong width"),
        ("shares SET price = price + 1", "shares SET price = price - 1", "do not add up"),
    ):
        with broker.engine.begin() as db:
            db.execute(text(f"UPDATE {damage}"))
        with pytest.raises(AssertionError, match=complaint):
            audit(broker.engine)
        with broker.engine.begin() as db:
            db.execute(text(f"UPDATE {repair}"))
        audit(broker.engine)


@pytest.mark.parametrize(
    ("package_id", "alternatives_id", "other_status", "complaint"),
    [("a", None, "lost", "split"), (None, "a", "won", "outlives"), (None, "a", "open", "outlives")],
)
def test_it_finds_a_broken_group(package_id, alternatives_id, other_status, complaint):
    group = {"package_id": package_id, "alternatives_id": alternatives_id, "round_id": "r", "keep_open": True}
    with pytest.raises(AssertionError, match=complaint):
        audit_groups(
            [SimpleNamespace(id=n, status=s, **group) for n, s in (("a", "won"), ("b", other_status))]
        )


@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        ("balances SET amount = 1", "balances are not"),
        ("running_totals SET at = at + 1", "running totals are not"),
        ("entries SET channels = '{other}'", "another's channel"),
    ],
)
def test_it_finds_damage_to_the_books(operator, secondary, broker, damage, complaint):
    operator.channel()
    operator.new_user("primary").channel((20, 21), name="other")
    secondary.bid(5, 9, 10)
    operator.round()
    with broker.engine.begin() as db:
        db.execute(text(f"ALTER TABLE entries DISABLE TRIGGER entries_append_only; UPDATE {damage}"))
    with pytest.raises(AssertionError, match=complaint):
        audit(broker.engine)
