"""Reading a period's slots through the index of their lengths and ends."""

import random
import uuid

import pytest
from sqlalchemy import text
from sqlalchemy.exc import IntegrityError

from app.formats.times import MAX_TIME

INSERT = text(
    "INSERT INTO slots (lease_id, channel_id, start_s, end_s) VALUES (:lease, :channel, :start, :end)"
)
BETWEEN = text("SELECT start_s, end_s FROM slots_between(ARRAY[CAST(:channel AS uuid)], :since, :until)")
READ = text("SELECT pg_stat_get_xact_tuples_fetched(oid) FROM pg_class WHERE relname LIKE 'slots%'")


@pytest.fixture
def db(broker):
    """A transaction in which a slot needs no lease."""
    with broker.engine.connect() as db:
        db.execute(text("ALTER TABLE slots DISABLE TRIGGER slots_inserted_with_shares"))
        db.execute(text("ALTER TABLE slots DISABLE TRIGGER slots_updated_with_shares"))
        yield db


def add(db, channel, spans):
    db.execute(INSERT, [{"lease": uuid.uuid4(), "channel": channel, "start": a, "end": b} for a, b in spans])


def test_it_finds_just_the_slots_that_overlap_whatever_their_length(db):
    rng, channel, middle = random.Random(1), uuid.uuid4(), 2**31
    lengths = [1, *(2**bits + more for bits in (12, 16, 20, 24, 30) for more in (-1, 0, 1))]
    spans = [
        (start, start + n) for n in lengths for d in (-1, 0, 1) for start in (middle + d, middle + d - n)
    ]
    add(db, channel, spans := [*spans, (0, MAX_TIME)])
    add(db, uuid.uuid4(), spans[:5])
    periods = [(middle - 1, middle), (middle, middle + 1), (0, 2**63 - 1), (MAX_TIME - 1, MAX_TIME)]
    periods += [sorted(rng.sample(sorted({*sum(spans, ())}), 2)) for _ in range(50)]
    for since, until in periods:
        found = db.execute(BETWEEN, {"channel": channel, "since": since, "until": until})
        assert sorted(found) == sorted((a, b) for a, b in spans if a < until and since < b)


def test_checking_a_new_slot_reads_none_that_are_past_or_far_ahead(operator, request):
    channel, day_s, now = operator.channel()["id"], 86_400, 10**9
    db = request.getfixturevalue("db")
    db.execute(
        text(
            "INSERT INTO slots (lease_id, channel_id, start_s, end_s) "
            "SELECT gen_random_uuid(), :channel, :now + n * 86400, :now + n * 86400 + 60 "
            "FROM generate_series(-500, 500) AS n WHERE n <> 0"
        ),
        {"channel": channel, "now": now},
    )
    add(db, channel, [(now + 600 * day_s, now + 700 * day_s)])
    before = sum(db.scalars(READ))
    add(db, channel, [(now, now + 60)])
    assert 0 < sum(db.scalars(READ)) - before < 10


@pytest.mark.parametrize("change", ["end_s = 21", "start_s = 4, end_s = 16", "end_s = 16, lat = 48"])
def test_a_slot_that_grows_is_checked_wherever_it_could_newly_clash(operator, request, change):
    operator.patch("markets/default", {"interference_radius_m": 500})
    channel, db = operator.channel()["id"], request.getfixturevalue("db")
    db.execute(text("UPDATE markets SET radius_since = 0"))
    db.execute(
        text(
            "INSERT INTO slots (lease_id, channel_id, start_s, end_s, lat, lon) "
            "SELECT gen_random_uuid(), :channel, a, b, lat, 8 "
            "FROM (VALUES (0, 5, 47), (10, 14, 47), (11, 12, 48), (20, 25, 47)) AS given (a, b, lat)"
        ),
        {"channel": channel},
    )
    db.execute(text("UPDATE slots SET end_s = 15 WHERE start_s = 10"))
    with pytest.raises(IntegrityError, match="rivals would hold"):
        db.execute(text(f"UPDATE slots SET {change} WHERE start_s = 10"))
