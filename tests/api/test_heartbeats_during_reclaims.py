"""A reclaim holds up no heartbeat while it works, and honours every permission that was given meanwhile."""

import pytest
from sqlalchemy import event

from app.formats.times import parse_time
from app.services import ledger
from tests.support.audit import audit
from tests.support.client import MHZ, at, span


@pytest.fixture
def meanwhile(monkeypatch):
    """Run each of these steps inside one attempt of a reclaim, once it has written its slots."""
    monkeypatch.setattr("app.api.urgent.PATIENCE_S", 0)  # A heartbeat that would have to wait gets 503.
    steps, post = [], ledger.post

    def post_and_step(*given):
        post(*given)
        if steps:
            steps.pop(0)()

    monkeypatch.setattr(ledger, "post", post_and_step)
    yield steps.append
    assert steps == []


def heartbeat(bidder, bid):
    return bidder.post(f"leases/{bidder.lease_of(bid)['id']}/heartbeat")


@pytest.mark.parametrize("dry_run", [False, True])
def test_a_permission_is_renewed_during_a_reclaim_and_counts_towards_clear_at(
    operator, primary, secondary, broker, clock, meanwhile, dry_run
):
    channel, bid = primary.channel(), secondary.bid(5, 8, 10)
    operator.round()
    clock.set(9)
    heartbeat(secondary, bid)

    def renew():
        clock.set(9, seconds=20)
        assert heartbeat(secondary, bid)["until"] == at(9 + 260 / 3600)

    meanwhile(renew)
    report = primary.reclaim(channel, (9, 10), dry_run=dry_run)
    assert report["clear_at"] == at(9 + (240 if dry_run else 260) / 3600)
    assert heartbeat(secondary, bid)["transmit"] is dry_run
    audit(broker.engine)


def test_time_under_a_permission_given_during_a_reclaim_is_not_resold(
    operator, primary, secondary, clock, meanwhile
):
    channel, bid = primary.channel(), secondary.bid(5, 8, 10)
    operator.round()
    clock.set(9)
    meanwhile(lambda: heartbeat(secondary, bid))
    primary.reclaim(channel, (9, 10))
    primary.post(f"channels/{channel['id']}/availability", {"intervals": [span(9, 10)]})
    newcomer = operator.bid(1, 9, 12, 1)
    operator.round()
    assert operator.lease_of(newcomer)["slots"][0]["start"] == at(9 + 240 / 3600)


@pytest.mark.parametrize("late_s", [1, 100])
def test_a_lease_whose_radio_comes_on_during_a_reclaim_stays_on_its_channel(
    operator, primary, secondary, broker, clock, meanwhile, late_s
):
    first, _ = primary.band([0, 1])
    bid = secondary.bid(8, 9, 20, 2)
    operator.round()
    clock.set(9, seconds=-1)
    primary.post(
        "bands/blackouts", {"low_hz": first["high_hz"], "high_hz": 10**10, "intervals": [span(0, 12)]}
    )

    def come_on():
        clock.set(9, seconds=late_s)
        assert heartbeat(secondary, bid)["channel_id"] == first["id"]

    meanwhile(come_on)
    assert [lease["outcome"] for lease in primary.reclaim(first, (10, 24))["affected"]] == ["cut"]
    lease = secondary.lease_of(bid)
    assert (lease["channel"], lease["slots"], lease["refunded"]) == ("c0", [span(9, 10)], "4")
    told = [event["type"] for event in primary.items("events")]
    assert (told[-2:], told.count("channel.blacked_out")) == (["channel.blacked_out", "lease.cut"], 2)
    assert "lease.moved" not in told
    audit(broker.engine)


def test_no_lease_is_moved_to_where_a_wide_lease_is_still_clearing(
    operator, primary, secondary, broker, clock
):
    first, _ = primary.band([0, 1])
    wide = secondary.bid(50, 8, 10, contiguous_hz=20 * MHZ)
    later = secondary.bid(5, 8, 12, 1)
    hour_of_later = {"low_hz": first["high_hz"], "high_hz": 10**10, "intervals": [span(10.5, 11)]}
    primary.post("bands/blackouts", hour_of_later)  # so that it cannot keep its hour on the other channel
    operator.round()
    clock.set(9)
    heartbeat(secondary, wide)
    assert primary.reclaim(first, (9, 24))["clear_at"] == at(9 + 240 / 3600)
    assert secondary.lease_of(later)["channel"] == "c1"
    assert secondary.lease_of(later)["slots"][0]["start"] >= at(9 + 240 / 3600)
    audit(broker.engine)


def test_no_lease_is_moved_to_time_that_passes_while_the_event_log_is_locked(
    operator, primary, secondary, broker, clock
):
    channel, bid = primary.channel((9, 24)), secondary.bid(5, 0, 24, 1)
    operator.round()
    primary.post(f"channels/{channel['id']}/availability", {"intervals": [span(0, 9)]})
    clock.set(1)
    waits_s = [20]

    @event.listens_for(broker.engine, "before_cursor_execute")
    def wait(connection, cursor, statement, *_):
        if "FROM events" in statement and waits_s:
            clock.now += waits_s.pop()

    assert primary.reclaim(channel, (9, 10))["affected"][0]["outcome"] == "moved"
    assert parse_time(secondary.lease_of(bid)["slots"][0]["start"]) >= clock.now
    assert (waits_s, len(primary.items("events", type="lease.moved"))) == ([], 1)
