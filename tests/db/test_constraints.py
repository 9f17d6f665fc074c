"""The database refuses a broken invariant by itself, whatever the code above it does."""

import random
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

import pytest
from sqlalchemy import delete, insert, text, update
from sqlalchemy.exc import IntegrityError

from app.db.connections import violated
from app.db.tables import markets, slots
from app.engine.interference.rivals import are_rivals
from app.engine.model.problem import Lease, Location, Problem
from tests.support.client import MHZ, bid_body
from tests.support.processes import wait_until


@pytest.fixture
def leases(operator):
    operator.channel()
    operator.channel()
    for hour in range(4):
        operator.bid(5, hour, hour + 1)
    operator.round()
    return operator.items("leases")


def slot(lease, start_s, end_s, place=None):
    lat, lon = place or (None, None)
    return {
        "lease_id": lease["id"],
        "channel_id": lease["channel_id"],
        "start_s": start_s,
        "end_s": end_s,
        "lat": lat,
        "lon": lon,
    }


@pytest.mark.parametrize(
    ("statement", "constraint"),
    [
        ("UPDATE leases SET bid_id = (SELECT bid_id FROM leases LIMIT 1)", "leases_bid_id_key"),
        ("UPDATE channels SET low_hz = 0", "channels_do_not_overlap"),
        ("UPDATE slots SET end_s = end_s + 1", "slots_do_not_interfere"),
        ("UPDATE bids SET duration_s = 1", "bids_duration"),
        ("UPDATE entries SET amount = 0", "entries_append_only"),
        ("DELETE FROM events", "events_append_only"),
        ("DELETE FROM accounts", "accounts_stay"),
        (
            "INSERT INTO bids (id, market_id, account_id, kind, value, start_s, end_s, duration_s, "
            "keep_open, submitted_at) "
            "VALUES (gen_random_uuid(), 1, gen_random_uuid(), 'fixed', 1, 0, 1, 1, false, 0)",
            "bids_have_parties",
        ),
        (
            "INSERT INTO entries SELECT gen_random_uuid(), lease_id, account_id, market_id, kind, amount, at "
            "FROM entries LIMIT 1",
            "entries_balance",
        ),
    ],
)
def test_a_broken_invariant_is_refused(broker, leases, statement, constraint):
    with pytest.raises(IntegrityError) as refusal, broker.engine.begin() as db:
        db.execute(text(statement))
    assert violated(refusal.value) == constraint


def test_slots_are_refused_exactly_when_rivals_overlap(broker, leases):
    refusals = 0
    for seed in range(300):
        rng = random.Random(seed)
        radius_m, (lat, lon) = (
            rng.choice([None, 300, 500, 500]),
            rng.choice([(0, 179.98), (89.98, 0), (-37, 144)]),
        )
        uses = [
            (
                start,
                start + rng.choice([1, 2, 3, 5, 17]),
                Location(lat + rng.uniform(0, 0.02), lon + rng.uniform(0, 0.02))
                if rng.random() < 0.9
                else None,
            )
            for start in rng.choices(range(20), k=len(leases))
        ]
        clash = any(
            a[0] < b[1] and b[0] < a[1] and are_rivals(market, Lease(0, (), a[2]), Lease(0, (), b[2]))
            for market in [Problem((), (), radius_m=radius_m)]
            for a, b in combinations(uses, 2)
        )
        with broker.engine.connect() as db:
            db.execute(delete(slots))
            db.execute(update(markets).values(interference_radius_m=radius_m))
            try:
                db.execute(
                    insert(slots), [slot(lease, *use) for lease, use in zip(leases, uses, strict=True)]
                )
                assert not clash, seed
            except IntegrityError:
                assert clash, seed
                refusals += 1
    assert 60 < refusals < 240


def test_two_writers_cannot_each_miss_the_other(broker, leases):
    def second_writer():
        with broker.engine.begin() as db:
            db.execute(insert(slots), slot(leases[1], 5, 15))

    waiting = text("SELECT count(*) FROM pg_locks WHERE NOT granted")
    with ThreadPoolExecutor() as pool:
        with broker.engine.begin() as db:
            db.execute(insert(slots), slot(leases[0], 0, 10))
            second = pool.submit(second_writer)
            wait_until(lambda: db.scalar(waiting))
        assert violated(second.exception()) == "slots_do_not_interfere"


ON_TOP_CHANNEL = "channel_id = (SELECT id FROM channels WHERE name = 'c1')"
WIDE, PLAIN = (
    f"(SELECT leases.id FROM leases JOIN bids ON bids.id = bid_id WHERE ref = '{ref}')"
    for ref in ("wide", "plain")
)
NOTHING = "gen_random_uuid()"
NEW_LEASE = (
    "INSERT INTO leases (id, market_id, bidder_id, price, bid_id, round_id) "
    f"SELECT {NOTHING}, 1, {NOTHING}, 0,"
)
GRANT = (
    "INSERT INTO leases (id, bid_id, market_id, bidder_id, price) "
    "SELECT gen_random_uuid(), id, market_id, account_id, 0 FROM bids WHERE ref = "
)


@pytest.mark.parametrize(
    ("statement", "constraint"),
    [
        (f"UPDATE slots SET start_s = start_s - 1 WHERE lease_id = {PLAIN}", "slots_do_not_interfere"),
        (
            f"UPDATE slots SET start_s = start_s + 1 WHERE lease_id = {WIDE} AND {ON_TOP_CHANNEL}",
            "slots_fill_block",
        ),
        (f"DELETE FROM slots WHERE lease_id = {WIDE} AND {ON_TOP_CHANNEL}", "slots_fill_block"),
        (f"INSERT INTO slots SELECT {WIDE}, 0, 1, id FROM channels WHERE name = 'c0'", "slots_fill_block"),
        (
            f"INSERT INTO shares SELECT id, {PLAIN}, owner_id, false, low_hz, high_hz, 0 "
            "FROM channels WHERE name = 'c0'",
            "slots_fill_block",
        ),
        (
            f"DELETE FROM shares WHERE lease_id = {WIDE} AND {ON_TOP_CHANNEL}",
            "slots_have_shares",
        ),
        (f"INSERT INTO slots SELECT {PLAIN}, 0, 1, id FROM channels WHERE name = 'c0'", "slots_have_shares"),
        (f"UPDATE slots SET channel_id = gen_random_uuid() WHERE lease_id = {PLAIN}", "slots_have_shares"),
        (f"INSERT INTO shares SELECT {NOTHING}, {PLAIN}, {NOTHING}, false, 0, 1, 0", "shares_have_leases"),
        (f"INSERT INTO shares SELECT id, {NOTHING}, id, false, 0, 1, 0 FROM channels", "shares_have_leases"),
        (f"{NEW_LEASE} {NOTHING}, NULL", "leases_have_origins"),
        (f"{NEW_LEASE} id, {NOTHING} FROM bids WHERE all_of = 'p'", "leases_have_origins"),
        ("UPDATE leases SET bid_id = id", "leases_keep_origins"),
        ("TRUNCATE shares", "shares_are_not_truncated"),
        *((f"DELETE FROM {table}", f"{table}_stay") for table in ("bids", "rounds", "channels")),
        ("UPDATE shares SET refunded = price + 1", "shares_money"),
        ("UPDATE bids SET contiguous_hz = 0", "bids_width"),
        ("UPDATE bids SET package_id = NULL", "bids_keep_groups"),
        (f"{GRANT}'member'", "packages_win_whole"),
        (f"{GRANT}'alternative'", "one_alternative_wins"),
    ],
)
def test_so_is_a_broken_block_or_group(broker, operator, statement, constraint):
    operator.band(range(2))
    operator.batch(
        bid_body(5, 0, 1, ref="wide", contiguous_hz=20 * MHZ),
        bid_body(5, 1, 2, ref="plain", channels=["c1"], one_of="g"),
        bid_body(5, 30, 31, ref="alternative", one_of="g"),
        bid_body(5, 30, 31, ref="member", all_of="p"),
        bid_body(5, 31, 32, all_of="p"),
    )
    assert operator.round()["winners"] == 2
    with pytest.raises(IntegrityError) as refusal, broker.engine.begin() as db:
        db.execute(text(statement))
    assert violated(refusal.value) == constraint
