import time

import pytest
from sqlalchemy import text

from app.engine.model.intervals import merge, subtract
from app.formats.times import parse_time
from app.services import availability, blackouts, ledger
from app.services.reclaim import fates
from tests.support.audit import audit
from tests.support.client import User, at, span
from tests.support.purchases import balance

HERE, FAR = {"lat": 0, "lon": 0}, {"lat": 0, "lon": 1}
reclaim = User.reclaim


@pytest.mark.parametrize(
    ("terms", "now_h", "second_channel", "outcome", "on_second", "slots", "refund"),
    [
        ((8, 12), 0, False, "cut", False, [(8, 10), (11, 12)], "3"),
        ((8, 12), 0, True, "moved", True, [(8, 12)], "0"),
        ((8, 12), 8, True, "cut", False, [(8, 10), (11, 12)], "3"),
        ((10, 11), 0, False, "revoked", False, [], "12"),
        ((8, 11), 10.5, True, "revoked", False, [(8, 10.5)], "2"),
        ((8, 16, 4), 0, True, "moved", False, [(11, 15)], "0"),
        ((8, 14, 4), 0, True, "moved", True, [(8, 12)], "0"),
        ((8, 16, 4), 9, True, "cut", False, [(8, 10), (11, 12)], "3"),
        ((8, 16, 4, "sliced"), 9, True, "moved", False, [(8, 10), (11, 13)], "0"),
        ((8, 12.5, 4, "sliced"), 9, True, "cut", False, [(8, 10), (11, 12.5)], "1.5"),
        ((8, 12.5, 4, "sliced"), 0, True, "moved", True, [(8, 12)], "0"),
    ],
)
def test_lost_time_moves_where_the_bid_allows_and_is_otherwise_refunded(
    operator, primary, secondary, clock, terms, now_h, second_channel, outcome, on_second, slots, refund
):
    channels = [primary.channel() for _ in range(1 + second_channel)]
    bid = secondary.bid(12, *terms)
    operator.round()
    clock.set(now_h)
    (affected,) = reclaim(primary, channels[0], (10, 11))["affected"]
    lease = secondary.lease_of(bid)
    assert (affected["lease_id"], affected["outcome"], affected["refund"]) == (lease["id"], outcome, refund)
    assert (lease["channel_id"], lease["refunded"]) == (channels[on_second]["id"], refund)
    assert lease["slots"] == [span(*pair) for pair in slots]
    assert lease["status"] == ("revoked" if outcome == "revoked" else "active")
    assert secondary.items("events")[-1]["type"] == f"lease.{outcome}"
    assert [float(total) for total in map(balance, (secondary, primary))] == [
        float(refund) - 12,
        12 - float(refund),
    ]


def test_a_lease_that_moves_to_another_holder_takes_its_earnings_along(operator, primary, secondary):
    other = operator.new_user("primary")
    first, _too_costly, second = primary.channel(), other.channel(reserve_per_hour=13), other.channel()
    bid = secondary.bid(12, 10, 11)
    operator.round()
    reclaim(primary, first, (0, 24))
    assert other.lease_of(bid)["channel_id"] == second["id"]
    assert primary.items("leases") == []
    assert other.items("events")[-1]["type"] == "lease.moved"
    assert [balance(user) for user in (secondary, primary, other)] == ["-12", "0", "12"]


def test_a_move_keeps_to_the_bids_channels_and_clear_of_rivals(operator):
    operator.patch("markets/default", {"interference_radius_m": 500})
    first, _unlisted, third = (operator.channel(name=name) for name in "abc")
    near, far = (operator.bid(5, 10, 11, location=place, channels=["a", "c"]) for place in (HERE, FAR))
    operator.bid(1, 10, 11, location=HERE, channels=["c"])
    operator.round()
    reclaim(operator, first, (10, 11))
    assert operator.lease_of(near)["status"] == "revoked"
    assert operator.lease_of(far)["channel_id"] == third["id"]


def test_refunds_in_parts_add_up_to_the_price(operator, secondary):
    channel = operator.channel()
    bid = secondary.bid("0.00001", 9, 12)
    operator.round()
    refunds = [reclaim(operator, channel, (hour, hour + 1))["affected"][0]["refund"] for hour in (9, 11, 10)]
    assert refunds == ["0.000004", "0.000003", "0.000003"]
    assert (secondary.lease_of(bid)["refunded"], balance(secondary)) == ("0.00001", "0")


def test_a_dry_run_reports_the_same_and_changes_nothing(operator):
    channel = operator.channel()
    operator.bid(12, 8, 12)
    operator.round()
    lists = ("channels", "leases", "events", "statement")
    before = [operator.items(name) for name in lists]
    preview = reclaim(operator, channel, (10, 11), dry_run=True)
    assert [operator.items(name) for name in lists] == before
    assert reclaim(operator, channel, (10, 11)) == preview | {"dry_run": False}


def test_the_channel_is_clear_when_permissions_lapse_and_is_not_resold_before(operator, clock):
    channel = operator.channel()
    bid = operator.bid(12, 8, 12)
    operator.round()
    clock.set(9)
    heartbeat = f"leases/{operator.lease_of(bid)['id']}/heartbeat"
    until = operator.post(heartbeat)["until"]
    clock.set(9, seconds=60)
    assert reclaim(operator, channel, (11, 12))["clear_at"] == at(9 + 1 / 60)
    assert reclaim(operator, channel, (0, 24))["clear_at"] == until == at(9 + 4 / 60)
    assert operator.post(heartbeat).items() >= {"transmit": False, "until": None, "next_start": None}.items()
    assert reclaim(operator, channel, (0, 24)).items() >= {"affected": [], "clear_at": until}.items()

    operator.post(f"channels/{channel['id']}/availability", {"intervals": [span(0, 24)]})
    newcomer = operator.bid(1, 9, 12, 1)
    operator.round()
    assert operator.lease_of(newcomer)["slots"][0]["start"] == until


def test_a_radio_is_told_the_channel_that_its_lease_moved_to(operator, secondary, clock):
    first, second = operator.channel(), operator.channel()
    bid = secondary.bid(12, 10, 11)
    operator.round()
    reclaim(operator, first, (0, 24))
    moved = secondary.items("events")[-1]
    assert (moved["channel_id"], moved["data"]["slots"]) == (second["id"], [span(10, 11)])
    clock.set(10)
    permission = secondary.post(f"leases/{secondary.lease_of(bid)['id']}/heartbeat")
    assert (permission["transmit"], permission["low_hz"]) == (True, second["low_hz"])


def comb(first_h, teeth):
    """Blackouts of a quarter of an hour, one in each hour."""
    return [(hour + 0.5, hour + 0.75) for hour in range(first_h, first_h + teeth)]


def offer(user, channel, *hours, **options):
    body = {"intervals": [span(*pair) for pair in hours]}
    return user.post(f"channels/{channel['id']}/availability", body, **options)


def as_timetable(spans):
    return merge((parse_time(piece["start"]), parse_time(piece["end"])) for piece in spans)


def offered(user, channel):
    return user.items(f"channels/{channel['id']}/availability")


@pytest.mark.settings(max_intervals=10)
def test_a_channel_split_past_the_limit_loses_nothing_and_can_be_offered_time_up_to_the_ceiling(primary):
    channel = primary.channel((0, 100))
    assert [reclaim(primary, channel, *comb(hour, 7))["also_withdrawn"] for hour in (0, 7)] == [[], []]
    before = offered(primary, channel)
    assert len(before) == 15
    more = [(hour, hour + 0.5) for hour in range(200, 205)]
    assert offer(primary, channel, *more)["availability"] == before + [span(*pair) for pair in more]
    assert (
        "twice 10 intervals (BROKER_MAX_INTERVALS)"
        in offer(primary, channel, (300, 301), expect=422)["detail"]
    )
    assert offer(primary, channel, (100, 101))["availability_count"] == 20


@pytest.mark.settings(max_intervals=10)
def test_endless_blackouts_keep_availability_bounded_and_spare_leases(operator, broker, primary, secondary):
    channel, far = primary.channel((0, 100), (150, 151)), secondary.bid(5, 150, 151)
    operator.round()
    for hour in range(0, 50, 10):
        before, teeth = (
            offered(primary, channel),
            [(hour / 100 + n, hour / 100 + n + 0.01) for n in range(1, 11)],
        )
        preview = reclaim(primary, channel, *teeth, dry_run=True)
        report = reclaim(primary, channel, *teeth)
        assert (report, report["affected"]) == (preview | {"dry_run": False}, [])
        gone = [*(span(*pair) for pair in teeth), *report["also_withdrawn"]]
        assert as_timetable(offered(primary, channel)) == subtract(as_timetable(before), as_timetable(gone))
        assert offer(primary, channel, (200 + hour, 201 + hour))["availability_count"] <= 20
    assert report["also_withdrawn"]
    assert secondary.lease_of(far)["slots"] == [span(150, 151)]
    audit(broker.engine)


@pytest.mark.settings(max_intervals=10)
def test_a_lease_cut_into_too_many_pieces_is_refunded_for_the_furthest(operator, broker, primary, secondary):
    channel, bid = primary.channel((0, 100)), secondary.bid(100, 0, 100)
    operator.round()
    reclaim(primary, channel, *comb(0, 10))
    assert reclaim(primary, channel, *comb(10, 10))["also_withdrawn"] == [span(18.75, 19.5), span(19.75, 100)]
    lease = secondary.lease_of(bid)
    assert (lease["slots"], len(lease["slots"]), lease["refunded"]) == (offered(primary, channel), 19, "86")
    offer(primary, channel, (200, 201))
    audit(broker.engine)


@pytest.mark.settings(max_intervals=2)
def test_only_a_reclaim_takes_a_lease_to_make_room(operator):
    channel = operator.channel((0, 7))
    for hour in (0, 2, 4, 6):
        operator.bid(1, hour, hour + 1)
    operator.round()
    path = f"channels/{channel['id']}/blackouts"
    operator.post(path, {"intervals": [span(1, 2), span(3, 4)]})
    assert "to make room" in operator.post(path, {"intervals": [span(5, 6)]}, expect=409)["detail"]
    assert [lease["outcome"] for lease in reclaim(operator, channel, (5, 6))["affected"]] == ["revoked"]


@pytest.mark.settings(max_intervals=10)
def test_blackouts_in_the_past_do_not_pile_up(primary, clock):
    channel = primary.channel((0, 100))
    clock.set(50)
    for hour in range(0, 50, 10):
        assert reclaim(primary, channel, *comb(hour, 10))["also_withdrawn"] == []
    kept = offered(primary, channel)
    assert (len(kept), kept[-1]) == (10, span(49.75, 100))


def test_the_earliest_bids_of_a_round_are_moved_first_whoever_placed_them(operator):
    first = operator.channel()
    bids = [operator.new_user("secondary").bid(5, 0, 24, 1) for _ in range(8)]
    operator.round()
    reclaim(operator, first, (0, 20))
    assert [operator.lease_of(bid)["status"] for bid in bids] == ["active"] * 4 + ["revoked"] * 4


@pytest.mark.parametrize(("delays_s", "in_time"), [([30, 30], True), ([30, 300], False)])
def test_a_slow_reclaim_makes_amends_with_time_to_come_and_never_fails(
    operator, broker, clock, monkeypatch, delays_s, in_time
):
    channel, bid = operator.channel((10, 24)), operator.bid(5, 0, 24, 1)
    operator.round()
    offer(operator, channel, (0, 10))
    clock.set(5)
    delays_s, post = iter(delays_s), ledger.post

    def slow_post(*given):
        post(*given)
        clock.now += next(delays_s)

    monkeypatch.setattr(ledger, "post", slow_post)
    assert [lease["outcome"] for lease in reclaim(operator, channel, (10, 11))["affected"]] == ["moved"]
    assert (parse_time(operator.lease_of(bid)["slots"][0]["start"]) >= clock.now) == in_time
    assert len(operator.items("events", type="lease.moved")) == 1
    audit(broker.engine)


def test_a_reclaim_may_take_longer_than_a_transaction_may_stand_idle(operator, broker, monkeypatch):
    first, second, bid = operator.channel(), operator.channel(), operator.bid(5, 9, 10)
    operator.round()
    relocate = fates.relocate
    monkeypatch.setattr(fates, "relocate", lambda *given: time.sleep(2.5) or relocate(*given))
    monkeypatch.setattr(fates, "KEEP_ALIVE_S", 0.05)
    with broker.transaction() as tx:
        tx.db.execute(text("SET LOCAL idle_in_transaction_session_timeout = '2s'"))
        when = availability.When(as_timetable([span(0, 24)]), None)
        blackouts.black_out(tx, first["id"], when, reclaim=True, dry_run=False)
    assert operator.lease_of(bid)["channel_id"] == second["id"]


@pytest.mark.settings(max_intervals=10)
def test_a_sheet_can_offer_time_on_a_channel_that_was_split_past_the_limit(primary):
    channel = primary.channel((0, 100))
    reclaim(primary, channel, *comb(0, 10))
    sheet = f"name,low_hz,high_hz,start,end\n{channel['name']},{channel['low_hz']},{channel['high_hz']},"
    primary.post(
        "channels/import", content=f"{sheet}{at(200)},{at(201)}", headers={"Content-Type": "text/csv"}
    )
    assert offered(primary, channel)[-1] == span(200, 201)
