"""Making a lease longer."""

import pytest
from icalendar import Calendar
from sqlalchemy import event, text

from tests.support.audit import audit
from tests.support.client import DAY, MHZ, at, bid_body, fields, span
from tests.support.purchases import balance, buy, buy_now, extend


@pytest.fixture(autouse=True)
def audited(broker, clock):
    clock.set(0)
    yield
    audit(broker.engine)


def test_heartbeats_carry_on_across_the_old_end(primary, secondary, clock):
    primary.channel(instant_price_per_hour=4)
    lease = buy_now(secondary, 9, 1, ref="show")
    clock.set(1, -60)
    assert secondary.post(f"leases/{lease['id']}/heartbeat")["until"] == at(1)
    longer = extend(secondary, lease, 9, 0.5, expect=200)
    assert longer == lease | {"price": "6", "slots": [span(0, 1.5)]}
    assert secondary.post(f"leases/{lease['id']}/heartbeat")["until"] == at(1.05)
    assert (balance(primary), balance(secondary)) == ("6", "-6")
    (told,) = secondary.items("events", type="lease.extended")
    expected = {"ref": "show", "price": "2", "added": [span(1, 1.5)], "slots": [span(0, 1.5)]}
    assert told["data"].items() >= expected.items()


@pytest.mark.parametrize(
    ("kind", "hours", "slots"), [("window", 1, [span(1, 4)]), ("sliced", 3, [span(1, 3), span(4, 7)])]
)
def test_an_award_grows_after_its_last_slot(operator, primary, secondary, kind, hours, slots):
    primary.channel((1, 3 + (kind == "window")), (4, 9), instant_price_per_hour=1)
    bid = secondary.bid(50, 0, 5, hours, kind)
    done = operator.round()
    lease = secondary.lease_of(bid)
    extend(secondary, lease, 9, 1)
    longer = extend(secondary, lease, 9, 1)
    assert (longer["slots"], longer["price"], longer["round_id"]) == (slots, "52", done["id"])
    assert operator.get(f"rounds/{done['id']}") == done


def test_each_holder_earns_its_price_and_hears_only_of_that(operator, primary, secondary):
    other = operator.new_user("primary")
    primary.band([0], instant_price_per_hour=1)
    other.band([1], instant_price_per_hour=5)
    bid = secondary.bid(20, 1, 2, contiguous_hz=20 * MHZ)
    operator.round()
    assert extend(secondary, secondary.lease_of(bid), 99, 2)["price"] == "32"
    for holder, channel, earned in ((primary, "c0", 2), (other, "c1", 10)):
        (told,) = holder.items("events", type="lease.extended")
        assert (told["data"]["channels"], told["data"]["price"]) == ([channel], str(earned))
        assert balance(holder) == holder.items("leases")[0]["price"] == str(10 + earned)


def test_a_dry_run_prices_the_added_time(primary, secondary):
    primary.channel(instant_price_per_hour=4)
    lease = buy(secondary, 9, 1, 2)
    quote = extend(secondary, lease, 9, 2, dry_run=True, expect=200)
    assert (quote["dry_run"], quote["price"], quote["slots"]) == (True, "8", [span(2, 4)])
    assert secondary.items("leases") == [lease]


def test_only_free_time_on_its_own_channels_is_added(operator, primary, secondary):
    own, _ = primary.band(range(2), (0, 48), instant_price_per_hour=1)
    lease = buy(secondary, 9, 1, 2)
    last = buy(secondary, 99, 3, 23)
    assert extend(secondary, lease, 9, 2, expect=409)["code"] == "not_free"
    assert extend(secondary, lease, "0.9", 1, expect=409)["code"] == "price_above_value"
    assert "instant_horizon_s" in extend(secondary, last, 9, 2, expect=409)["detail"]
    assert fields(extend(secondary, last, 9, 10**7, expect=422)) == ["duration_s"]
    primary.patch(f"channels/{own['id']}", {"instant_price_per_hour": None})
    assert "posted price" in extend(secondary, lease, 9, 1, expect=409)["detail"]
    assert secondary.items("leases") == [lease, last]


def test_a_block_grows_whole_or_not_at_all(primary, secondary):
    primary.band(range(2), instant_price_per_hour=1)
    lease = buy(secondary, 9, 1, 2, contiguous_hz=20 * MHZ)
    buy(secondary, 9, 2.5, 3, channels=["c1"])
    assert extend(secondary, lease, 9, 1, expect=409)["code"] == "not_free"
    assert extend(secondary, lease, 9, 0.5)["slots"] == [span(1, 2.5)]


def test_an_extension_shares_its_channel_as_its_lease_does(operator, primary, secondary):
    operator.list_conflicts("ab", sites="c")
    primary.channel(instant_price_per_hour=1)
    lease = buy(secondary, 9, 1, 2, site="a")
    buy(secondary, 9, 2, 3, site="c")
    buy(secondary, 9, 3, 4, site="b")
    extend(secondary, lease, 9, 1)
    extend(secondary, lease, 9, 1, expect=409)


def test_only_its_bidder_or_an_operator_extends_a_lease_and_its_bidder_pays(operator, primary, secondary):
    primary.channel(instant_price_per_hour=1)
    lease = buy(secondary, 9, 1, 2)
    for dry_run in (False, True):
        extend(operator.new_user("secondary"), lease, 9, 1, dry_run=dry_run, expect=404)
    extend(primary, lease, 9, 1, expect=403)
    extend(operator, lease, 9, 1)
    assert balance(secondary) == "-2"


@pytest.mark.parametrize("ending", ["has ended", "was given back", "was revoked"])
def test_a_lease_that_is_over_stays_over(primary, secondary, clock, ending):
    channel = primary.channel(instant_price_per_hour=1)
    lease = buy_now(secondary, 9, 1)
    clock.set(1 if ending == "has ended" else 0.5)
    if ending == "was given back":
        secondary.post(f"leases/{lease['id']}/relinquish")
    if ending == "was revoked":
        primary.reclaim(channel, (0, 1))
    problem = extend(secondary, lease, 9, 1, expect=409)
    assert (problem["code"], ending in problem["detail"]) == ("lease_over", True)


def test_a_cut_lease_grows_into_time_that_is_offered_again(primary, secondary):
    channel = primary.channel(instant_price_per_hour=1)
    lease = buy(secondary, 9, 1, 4)
    primary.reclaim(channel, (2, 4))
    assert extend(secondary, lease, 9, 1, expect=409)["code"] == "not_free"
    primary.post(f"channels/{channel['id']}/availability", {"intervals": [span(2, 4)]})
    longer = extend(secondary, lease, 9, 1)
    assert (longer["slots"], longer["price"], longer["refunded"]) == ([span(1, 3)], "4", "2")
    secondary.post(f"leases/{lease['id']}/relinquish")


def test_a_lease_of_a_cut_package_is_not_extended(operator, primary, secondary):
    channel = primary.channel(instant_price_per_hour=1)
    secondary.batch(bid_body(9, 1, 2, all_of="set"), bid_body(9, 5, 7, all_of="set"))
    operator.round()
    lease = min(secondary.items("leases"), key=lambda lease: lease["slots"][0]["start"])
    extend(secondary, lease, 9, 1)
    primary.reclaim(channel, (6, 7))
    assert extend(secondary, lease, 9, 1, expect=409)["code"] == "package_cut"


def test_a_cut_package_is_refunded_what_its_remaining_time_cost(operator, primary, secondary, clock):
    channel = primary.channel(instant_price_per_hour=1)
    secondary.batch(bid_body(100, 1, 2, all_of="set"), bid_body(2, 20, 22, all_of="set"))
    operator.round()
    lease = min(secondary.items("leases"), key=lambda lease: lease["slots"][0]["start"])
    extend(secondary, lease, 9, 9)
    primary.reclaim(channel, (21, 22))
    clock.set(1.75)
    assert secondary.post(f"leases/{lease['id']}/relinquish")["refunded"] == "34"


def test_a_reclaim_moves_an_extended_lease_whole(operator, primary, secondary):
    (channel,), other = primary.band([0], instant_price_per_hour=2), operator.new_user("primary")
    lease = extend(secondary, buy(secondary, 9, 1, 2), 9, 1)
    other.band([1])
    assert primary.reclaim(channel, (2, 3))["affected"][0]["outcome"] == "moved"
    moved = secondary.get(f"leases/{lease['id']}")
    assert (moved["channel"], moved["slots"], moved["refunded"]) == ("c1", [span(1, 3)], "0")
    assert (balance(primary), balance(other)) == ("0", "4")


def test_a_calendar_keeps_the_event_and_makes_it_longer(primary, secondary):
    primary.channel(instant_price_per_hour=1)
    lease = buy(secondary, 9, 1, 2)

    def entry(user, **period):
        reply = user.send("GET", "leases/export", params={"format": "ics", **period})
        (found,) = Calendar.from_ical(reply.text).walk("VEVENT")
        return str(found["UID"]), found["SEQUENCE"], found["DTEND"].dt.timestamp()

    uid, *_ = entry(secondary)
    extend(secondary, lease, 9, 1)
    assert entry(secondary) == entry(primary) == entry(secondary, start=at(2.5)) == (uid, 1, DAY + 3 * 3600)


def test_the_lease_is_not_locked_while_an_extension_waits_for_the_event_log(broker, primary, secondary):
    primary.channel(instant_price_per_hour=1)
    lease, unlocked = buy_now(secondary, 9, 1), []

    @event.listens_for(broker.engine, "before_cursor_execute")
    def try_the_lock(connection, cursor, statement, *_):
        if "FROM events" in statement:
            with broker.engine.begin() as db:
                unlocked.append(db.scalar(text("SELECT id FROM leases FOR NO KEY UPDATE SKIP LOCKED")))

    extend(secondary, lease, 9, 1)
    event.remove(broker.engine, "before_cursor_execute", try_the_lock)
    assert unlocked == [lease["id"]]


def test_purchases_and_extensions_stay_within_the_bidders_credit(operator, primary, secondary):
    primary.channel(instant_price_per_hour=1)
    operator.patch(f"accounts/{secondary.get('me')['id']}", {"credit_limit": {"USD": "5"}})
    secondary.bid(2, 20, 21)
    lease = buy(secondary, 1000, 1, 3)  # The price counts, not the value.
    for dry_run in (True, False):
        assert buy(secondary, 9, 5, 7, dry_run=dry_run, expect=409)["code"] == "credit_limit"
        for user in (secondary, operator):
            assert extend(user, lease, 9, 2, dry_run=dry_run, expect=409)["code"] == "credit_limit"
    assert extend(secondary, lease, 1000, 1)["price"] == "3"
