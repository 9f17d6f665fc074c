"""A holder, a festival and the operator each finish their job over HTTP, with keys of their own.

The tests' day is a Monday, and the clock starts a day before it.
"""

from decimal import Decimal

import pytest

from tests.support.audit import audit
from tests.support.billing import csv_rows, pay
from tests.support.client import MHZ, at, bid_body, span
from tests.support.credit import limit
from tests.support.keys import with_key
from tests.support.purchases import buy_now, extend
from tests.support.receivers import OPEN, deliver, receiving

BAND = {"low_hz": 3700 * MHZ, "high_hz": 3800 * MHZ}
COUNTY = {"type": "Polygon", "coordinates": [[[8, 47], [9, 47], [9, 48], [8, 48], [8, 47]]]}
PARK = {"location": {"lat": 47.4, "lon": 8.5}}
HOUR_S = 3600


@pytest.fixture(autouse=True)
def audited(broker):
    yield
    audit(broker.engine)


def publish(holder, **terms):
    body = {"name": "n78", **BAND, "channel_width_hz": 10 * MHZ, "area": COUNTY, **terms}
    return holder.post("bands", body, expect=201)["channels"]


def test_a_holder_offers_a_band_sees_its_demand_takes_an_evening_back_and_removes_a_channel(
    operator, primary, clock
):
    nights = {
        "rrule": "FREQ=WEEKLY;BYDAY=MO,TU,WE,TH,FR",
        "start": "2031-03-03T18:00",
        "duration_s": 6 * HOUR_S,
    }
    channels = publish(primary, reserve_per_hour=2, recurrence=nights | {"until": "2031-03-09"})
    assert [channel["availability_count"] for channel in channels] == [5] * 10

    bidders = [operator.new_user("secondary") for _ in range(3)]
    mover = bidders[0].bid(30, 42, 72, 2, **PARK)
    for bidder in bidders * 2:
        bidder.bid(1, 90, 91, **PARK)
    clock.set(1)
    operator.round()

    clock.set(25)
    figures = primary.items("figures/channels", **span(0, 168))
    assert [
        (one["offered_s"], one["sold_s"], one["earnings"], one["lost_to_reserve"]) for one in figures[:2]
    ] == [
        (30 * HOUR_S, 2 * HOUR_S, "30", 6),
        (30 * HOUR_S, 0, "0", None),
    ]
    changed = primary.patch("bands", BAND | {"reserve_per_hour": 1})["channels"]
    assert {channel["reserve_per_hour"] for channel in changed} == {"1"}

    report = primary.post("bands/blackouts", BAND | {"intervals": [span(42, 48)], "reclaim": True})
    assert [lease["outcome"] for lease in report["affected"]] == ["moved"]
    assert bidders[0].lease_of(mover)["slots"] == [span(66, 68)]
    assert len(bidders[0].items("events", type="lease.moved")) == 1

    primary.delete(f"channels/{channels[-1]['id']}")
    assert primary.items("channels")[-1]["name"] == "n78-9"


@pytest.mark.settings(**OPEN)
def test_a_festival_bids_at_the_going_price_keeps_its_key_from_its_radios_and_buys_another_hour(
    operator, primary, broker, clock
):
    operator.patch("markets/default", {"publish_prices": True})
    publish(primary, availability=[span(0, 168)], instant_price_per_hour=15)
    for price in (8, 9, 10, 11, 12):
        operator.new_user("secondary").bid(price, 1, 2, **PARK)
    operator.round()
    festival = operator.new_user("secondary")
    limit(operator, festival, USD=5000)

    clock.set(1)
    (yesterday,) = festival.get("figures/prices")["periods"]
    assert 0.8 < float(yesterday["median"]) < 1.2
    show = bid_body(str(Decimal(yesterday["median"]) * 40 * 9), 14, 23, contiguous_hz=40 * MHZ, **PARK)
    assert festival.post("bids/check", show)["warnings"] == []
    assert festival.post("bids", show | {"value": 25_000_000}, expect=409)["code"] == "credit_limit"

    with receiving() as receiver:
        webhook = festival.post("webhooks", {"url": f"{receiver.url}/festival", "types": ["bid.won"]})
        festival.post("bids", show)
        operator.round()
        deliver(broker)
        (won,) = receiver.events(webhook)

    path = f"leases/{won['lease_id']}"
    radios = [with_key(festival, "radio", f"Stage {number}") for number in range(6)]
    clock.set(23, seconds=-100)
    for radio in radios:
        assert radio.post(f"{path}/heartbeat")["until"] == at(23)
        assert radio.get(path)["price"] is None
        radio.post("bids", show, expect=403)

    longer = extend(festival, festival.get(path), 100, 1)
    assert (longer["slots"], Decimal(longer["price"]) - Decimal(show["value"])) == ([span(14, 24)], 60)
    assert radios[0].post(f"{path}/heartbeat")["until"] == at(23 + 140 / HOUR_S)
    encore = buy_now(festival, 100, 1, **PARK)
    assert (encore["price"], radios[1].post(f"leases/{encore['id']}/heartbeat")["transmit"]) == ("15", True)


def test_the_operator_explains_a_loss_and_bills_a_month(operator, primary, clock):
    march, april = span(-48, 29 * 24), span(29 * 24, 59 * 24)
    clerk = with_key(operator, "read", "Accounts department")
    channel = primary.channel((0, 999))
    winner, loser = operator.new_user("secondary"), operator.new_user("secondary")
    won, lost = winner.bid(3000, 10, 20, ref="=Summer fair"), loser.bid(100, 12, 14)
    operator.round()

    why = clerk.get(f"bids/{lost['id']}/obstacles")
    assert (why["reason"], [(one["lease_id"], one["overlap"]) for one in why["leases"]]) == (
        "outbid",
        [(winner.lease_of(won)["id"], [span(12, 14)])],
    )
    assert clerk.get("figures/broker")["failed_rounds"] == []

    primary.reclaim(channel, (10, 10 + 1643 / HOUR_S))
    clock.set(29 * 24 + 9)
    winner_id, holder_id = winner.get("me")["id"], primary.get("me")["id"]
    balances = {row["account_id"]: (row["closing"], row["due"]) for row in clerk.items("balances", **march)}
    assert balances == {winner_id: ("-2863.083333", "2863.08"), holder_id: ("2863.083333", "-2863.08")}
    lines = csv_rows(clerk, "statement", account_id=winner_id, **march)
    assert [(line["kind"], line["ref"], line["airtime_s"]) for line in lines] == [
        ("charge", "'=Summer fair", "36000"),
        ("refund", "'=Summer fair", "-1643"),
    ]

    pay(operator, winner, "2863.08", note="March")
    pay(operator, primary, "-2863.08", note="March")
    assert {
        row["account_id"]: (row["closing"], row["due"]) for row in clerk.items("balances", **march)
    } == balances
    assert [Decimal(row["due"]) for row in clerk.items("balances", **april)] == [0, 0]
