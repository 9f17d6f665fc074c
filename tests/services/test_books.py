"""The books add up for any period: after random trading, and after an upgrade."""

import random
from collections import Counter

import pytest
from fastapi.testclient import TestClient
from sqlalchemy import select

from app.api.application import create_app
from app.db.backup import restore
from app.db.connections import open_engine
from app.db.migrate import migrate
from app.db.tables import entries
from app.formats.times import parse_time
from app.services.context import Broker
from tests.support.audit import audit
from tests.support.billing import KINDS, check_periods, pay, period
from tests.support.cases import ROOT
from tests.support.client import MHZ, User, bid_body
from tests.support.samples import SAMPLE_KEY, SAMPLES

pytestmark = pytest.mark.slow


class Trading:
    """Two bidders and two holders, whose channels alternate, in two markets with different currencies."""

    def __init__(self, seed, operator, clock):
        self.rng, self.operator, self.clock = random.Random(seed), operator, clock
        operator.post("markets", {"name": "tokyo", "currency": "JPY"})
        self.holders, self.bidders = (
            [operator.new_user(role) for _ in range(2)] for role in ("primary", "secondary")
        )
        for market in ("default", "tokyo"):
            for n in range(5):
                self.holders[n % 2].band([n], market=market)
        self.read = []

    def sell(self):
        rng, market = self.rng, self.rng.choice(["default", "tokyo"])
        for bidder in self.bidders:
            start, width = rng.randint(1, 18), rng.choice([None, 20 * MHZ])
            kind, hours = rng.choice([("fixed", None), ("window", 2), ("sliced", 2)])
            more = {"market": market, "contiguous_hz": width, "all_of": "both"}
            values = (round(rng.uniform(1, 99), 6) for _ in range(2))
            bidder.batch(*(bid_body(value, start, start + 3, hours, kind, **more) for value in values))
        self.operator.round(market=market)

    def live_leases(self):
        return sorted(self.operator.items("leases", status="active"), key=lambda lease: lease["bid_id"])

    def reclaim(self):
        lease = self.rng.choice(self.live_leases())
        end, lost_s = parse_time(lease["slots"][-1]["end"]), self.rng.choice([600, 3 * 3600])
        body = {"intervals": [period(end - lost_s, end)], "reclaim": True}
        self.operator.post(f"channels/{self.rng.choice(lease['channel_ids'])}/blackouts", body)

    def give_up(self):
        for lease in [lease for lease in self.live_leases() if lease["package_cut"]][:1]:
            self.operator.post(f"leases/{lease['id']}/relinquish")

    def pay(self):
        user, market = self.rng.choice(self.holders + self.bidders), self.rng.choice(["default", "tokyo"])
        pay(self.operator, user, round(self.rng.uniform(-50, 50), 6), market=market)

    def bill(self):
        ended = period(self.clock.now - self.rng.randint(0, 20), self.clock.now)
        self.read.append((ended, self.operator.items("balances", **ended)))

    def run(self, steps):
        self.sell()
        weights = {self.sell: 2, self.reclaim: 6, self.give_up: 1, self.pay: 3, self.bill: 2}
        for step in self.rng.choices(list(weights), list(weights.values()), k=steps):
            self.clock.now += self.rng.choice([-3, 0, 0, 1, 5])  # as the clocks of several hosts would go
            step()


@pytest.mark.parametrize("seed", range(2))
def test_any_periods_tile_and_sum_to_the_payments_and_one_that_ended_stands(operator, broker, clock, seed):
    trading, began = Trading(seed, operator, clock), clock.now
    trading.run(45)
    lines = check_periods(operator, [trading.rng.randint(began - 5, clock.now + 5) for _ in range(12)])
    assert {line["kind"] for line in lines} == set(KINDS)
    assert trading.read
    for ended, rows in trading.read:
        assert operator.items("balances", **ended) == rows
    for bidder in trading.bidders:
        bought = Counter()
        for line in bidder.items("statement"):
            bought[line["lease_id"]] += line["airtime_s"] or 0
        for lease in bidder.items("leases"):
            held_s = sum(parse_time(slot["end"]) - parse_time(slot["start"]) for slot in lease["slots"])
            assert bought[lease["id"]] == held_s
    audit(broker.engine)


def test_the_migration_describes_entries_as_they_would_have_been_when_made(operator, broker, clock):
    trading = Trading(2, operator, clock)
    trading.run(45)
    told = {event["type"] for event in operator.items("events")}
    assert told >= {"lease.moved", "lease.cut", "lease.revoked", "lease.relinquished"}
    script = (ROOT / "migrations" / "versions" / "0009_billing.sql").read_text()
    backfill = script[script.index("WITH told") : script.index("ALTER TABLE entries ENABLE")]
    with broker.engine.connect() as db:
        as_made = db.execute(select(entries).order_by(entries.c.id)).all()
        db.exec_driver_sql("ALTER TABLE entries DISABLE TRIGGER entries_append_only")
        db.exec_driver_sql(
            "UPDATE entries SET channels = NULL, start_s = NULL, end_s = NULL, airtime_s = NULL"
        )
        db.exec_driver_sql(backfill)
        assert db.execute(select(entries).order_by(entries.c.id)).all() == as_made


@pytest.mark.parametrize("revision", ["0003", "0006"])
def test_a_released_databases_entries_are_counted_and_described(
    revision, empty_url, settings, clock, request
):
    restore(empty_url, SAMPLES / f"{revision}.sql.gz")
    broker = Broker(open_engine(empty_url), settings, clock)
    request.addfinalizer(broker.engine.dispose)
    migrate(broker.engine)
    clock.set(10)
    with TestClient(create_app(broker)) as http, broker.engine.connect() as db:
        operator, dates = User(http, SAMPLE_KEY, broker), db.scalars(select(entries.c.at)).all()
        lines = check_periods(operator, {*dates, max(dates) + 1})
    assert len(lines) == len(dates)
    assert {line["kind"] for line in lines} == {"charge", "earning", "refund"}
    for line in lines:
        assert line["channels"]
        assert line["airtime_s"] <= 0 if line["kind"] == "refund" else line["airtime_s"] >= 0
        assert line["airtime_s"] > 0 or line["kind"] != "charge"
