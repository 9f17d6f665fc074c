"""Buying time at posted prices."""

import threading

import pytest
from sqlalchemy import event

from app.engine.allocators.posted_price import Seller
from app.formats.times import parse_time
from app.services import deals, markets
from tests.support.audit import audit
from tests.support.client import MHZ, at, bid_body, fields, span
from tests.support.processes import wait_until
from tests.support.purchases import balance, buy, buy_now
from tests.support.rounds import scalar

HERE, NEAR, FAR = ({"lat": lat, "lon": 8.0} for lat in (47.0, 47.001, 48.0))
PROPAGATION = {"model": "hata-urban", "frequency_hz": 3550 * MHZ}


@pytest.fixture(autouse=True)
def audited(broker, clock):
    clock.set(0)
    yield
    audit(broker.engine)


def test_a_purchase_is_a_lease_at_the_posted_price(primary, secondary):
    primary.channel(reserve_per_hour=1, instant_price_per_hour=4)
    lease = buy(secondary, 100, 9, 11, ref="show", expect=201)
    assert (lease["round_id"], lease["price"], lease["ref"]) == (None, "8", "show")
    assert (lease["slots"], secondary.items("leases")) == ([span(9, 11)], [lease])
    (bid,) = secondary.items("bids")
    assert (bid["status"], bid["lease_id"], bid["value"]) == ("won", lease["id"], "100")
    assert (balance(primary), balance(secondary)) == ("8", "-8")
    for user in (primary, secondary):
        (won,) = user.items("events", type="bid.won")
        assert (won["lease_id"], won["data"]["price"]) == (lease["id"], "8")


def test_now_can_be_used_at_once(primary, secondary, clock):
    primary.channel(instant_price_per_hour=4)
    clock.set(9, 0.9)
    lease = buy_now(secondary, 4, 1)
    assert lease["slots"] == [span(9, 10)]
    assert secondary.post(f"leases/{lease['id']}/heartbeat")["transmit"]


@pytest.mark.parametrize(
    ("body", "slot"),
    [
        ({"kind": "fixed", "end": at(3)}, span(1, 3)),
        ({"kind": "fixed", "start": at(2), "duration_s": 3600}, span(2, 3)),
        ({"kind": "window", "end": at(9), "duration_s": 3600}, span(1, 2)),
        (bid_body(9, 0, 9, 1), span(1, 2)),
    ],
)
def test_times_that_are_left_out_or_have_passed_mean_now(primary, secondary, clock, body, slot):
    primary.channel(instant_price_per_hour=1)
    clock.set(1)
    assert secondary.post("purchases", {"value": 9} | body)["slots"] == [slot]


def test_the_cheapest_channel_comes_first_and_then_the_earliest_time(primary, secondary):
    primary.channel(name="no price")
    primary.channel(name="costly", instant_price_per_hour=3)
    primary.channel((5, 6), name="late", instant_price_per_hour=2)
    primary.channel((3, 4), name="early", instant_price_per_hour=2)
    bought = [buy(secondary, 9, 0, 9, 1) for _ in range(3)]
    assert [(lease["channel"], *lease["slots"], lease["price"]) for lease in bought] == [
        ("early", span(3, 4), "2"),
        ("late", span(5, 6), "2"),
        ("costly", span(0, 1), "3"),
    ]


def test_a_sliced_purchase_takes_the_pieces_that_are_left(primary, secondary):
    primary.channel((0, 1), (2, 5), instant_price_per_hour=1)
    buy(secondary, 9, 3, 4)
    assert buy(secondary, 9, 0, 9, 3, expect=409)["code"] == "not_free"
    assert buy(secondary, 9, 0, 9, 3, "sliced")["slots"] == [span(0, 1), span(2, 3), span(4, 5)]


def test_each_holder_of_a_block_earns_its_own_price(operator, primary, secondary):
    other = operator.new_user("primary")
    primary.band([0], instant_price_per_hour=9)
    primary.band([1], instant_price_per_hour=1, reserve_per_hour=1)
    other.band([2], instant_price_per_hour=5)
    other.band([3])
    lease = buy(secondary, 100, 1, 3, contiguous_hz=20 * MHZ)
    assert (lease["channels"], lease["price"]) == (["c1", "c2"], "12")
    assert (balance(primary), balance(other)) == ("2", "10")
    assert buy(secondary, 100, 5, 6, contiguous_hz=40 * MHZ, expect=409)["code"] == "not_free"


def test_a_price_above_the_value_is_refused_and_named(primary, secondary):
    primary.channel(instant_price_per_hour="0.000001")
    problem = buy_now(secondary, 0, 0.5, expect=409)
    assert (problem["code"], "0.000001 USD" in problem["detail"]) == ("price_above_value", True)
    assert secondary.items("bids") == []
    assert buy_now(secondary, "0.000001", 0.5)["price"] == "0.000001"


def test_a_dry_run_gives_the_price_and_keeps_nothing(operator, primary, secondary):
    primary.channel(instant_price_per_hour=4)
    events = operator.items("events")
    quote = buy(secondary, 100, 1, 9, 2, dry_run=True, expect=200)
    assert (operator.items("events"), operator.items("bids")) == (events, [])
    lease = buy(secondary, 100, 1, 9, 2)
    assert quote.pop("dry_run") is True
    assert quote == {name: lease[name] for name in quote}
    assert quote["price"] == "8"


def test_a_lease_must_end_within_the_horizon(operator, primary, secondary):
    operator.patch("markets/default", {"instant_horizon_s": 7200})
    primary.channel((0, 24), name="costly", instant_price_per_hour=2)
    primary.channel((1.5, 24), name="cheap", instant_price_per_hour=1)
    assert "instant_horizon_s" in buy(secondary, 9, 1, 2.001, expect=409)["detail"]
    assert [buy(secondary, 9, 0, 24, 1)["slots"] for _ in range(2)] == [[span(0, 1)], [span(1, 2)]]
    assert buy(secondary, 9, 0, 24, 1, expect=409)["code"] == "not_free"


def test_a_fixed_time_that_has_begun_is_not_sold(primary, secondary, clock):
    primary.channel(instant_price_per_hour=1)
    clock.set(1, 1)
    assert "has passed" in buy(secondary, 9, 1, 2, expect=409)["detail"]
    assert fields(buy(secondary, 9, 0, 1, expect=422)) == ["end"]


def test_only_rivals_keep_each_other_out(operator, primary, secondary):
    operator.patch("markets/default", {"interference_radius_m": 500})
    primary.channel(instant_price_per_hour=1)
    for place, status in ((HERE, 201), (NEAR, 409), (None, 409), (FAR, 201)):
        buy(secondary, 9, 1, 2, location=place, expect=status)


def test_a_conflict_list_decides_who_are_rivals(operator, primary, secondary):
    operator.list_conflicts("ab", sites="c")
    primary.channel(instant_price_per_hour=1)
    for site, status in (("a", 201), ("a", 409), ("b", 409), (None, 409), ("d", 422), ("c", 201)):
        buy(secondary, 9, 1, 2, site=site, expect=status)


def test_power_gives_a_radius_and_meets_the_channels_limit(operator, primary, secondary):
    operator.patch("markets/default", {"propagation": PROPAGATION})
    primary.band([0], instant_price_per_hour=1, max_eirp_dbm=30)
    primary.band([1], instant_price_per_hour=2)
    weak, strong = ({"eirp_dbm": eirp_dbm, "height_m": 10} for eirp_dbm in (20, 40))
    bought = [
        buy(secondary, 9, 1, 2, location=place, transmitter=radio)
        for place, radio in ((HERE, strong), (HERE, weak), (FAR, weak))
    ]
    assert [lease["channel"] for lease in bought] == ["c1", "c0", "c0"]
    assert bought[0]["radius_m"] > bought[1]["radius_m"] > 0
    buy(secondary, 9, 1, 2, location=NEAR, transmitter=weak, expect=409)


def test_a_licence_area_and_a_list_of_channels_hold(primary, secondary):
    area = {"type": "Polygon", "coordinates": [[[7, 46], [9, 46], [9, 47.5], [7, 47.5], [7, 46]]]}
    primary.channel(name="local", instant_price_per_hour=1, area=area)
    primary.channel(name="national", instant_price_per_hour=2)
    assert buy(secondary, 9, 1, 2, location=FAR)["channel"] == "national"
    assert buy(secondary, 9, 2, 3, location=HERE)["channel"] == "local"
    assert buy(secondary, 9, 3, 4, location=HERE, channels=["national"])["channel"] == "national"


def test_channels_that_share_an_area_are_each_held_to_it(primary, secondary):
    def around(lat):
        return {
            "type": "Polygon",
            "coordinates": [[[7, lat - 0.5], [9, lat - 0.5], [8, lat + 0.5], [7, lat - 0.5]]],
        }

    for number, lat in enumerate((47, 48, 47, 48)):
        primary.band([number], instant_price_per_hour=1, area=around(lat))
    assert [buy(secondary, 9, 1, 2, location=FAR)["channel"] for _ in range(2)] == ["c1", "c3"]
    buy(secondary, 9, 1, 2, location=FAR, expect=409)


def test_time_that_is_still_clearing_or_retired_is_not_sold(primary, secondary, clock):
    primary.channel(instant_price_per_hour=1)
    primary.send("DELETE", f"channels/{primary.channel(instant_price_per_hour=0)['id']}").raise_for_status()
    lease = buy_now(secondary, 9, 1)
    secondary.post(f"leases/{lease['id']}/heartbeat")
    secondary.post(f"leases/{lease['id']}/relinquish")
    buy_now(secondary, 9, 1, expect=409)
    clock.set(0, 240)
    assert buy_now(secondary, 9, 1)["channel"] == lease["channel"]


def test_no_reply_depends_on_sealed_bids(operator, primary, secondary):
    primary.channel((0, 5), instant_price_per_hour=4)

    def replies():
        asked = [(9, 1, 2, True), (1, 1, 2, True), (1, 1, 2, False), (9, 6, 7, False)]
        bodies = [bid_body(*terms, dry_run=dry_run) for *terms, dry_run in asked]
        return [secondary.send("POST", "purchases", json=body).content for body in bodies]

    before = replies()
    operator.new_user("secondary").bid(1000, 1, 2)
    operator.queue_round()
    assert replies() == before
    buy(secondary, 9, 1, 2, expect=201)


def test_an_offer_that_the_verifier_refuses_is_never_stored(primary, secondary, monkeypatch):
    primary.channel(instant_price_per_hour=4)
    honest = Seller.offer
    monkeypatch.setattr(Seller, "offer", lambda *given: honest(*given)._replace(price=1))
    buy(secondary, 9, 1, 2, expect=500)
    assert secondary.items("bids") == []


def test_a_repeated_request_buys_once(primary, secondary):
    primary.channel(instant_price_per_hour=1)
    body, key = bid_body(9, 0, 9, 1), {"Idempotency-Key": "once"}
    first, again = (secondary.post("purchases", body, headers=key, expect=201) for _ in range(2))
    assert [first] == [again] == secondary.items("leases")


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ({"kind": "fixed"}, "duration_s"),
        ({"kind": "fixed", "start": at(1)}, "duration_s"),
        ({"kind": "fixed", "end": at(1), "duration_s": 60}, "duration_s"),
        ({"kind": "fixed", "duration_s": 2**38}, "end"),
        ({"kind": "window", "duration_s": 60}, "end"),
        ({"kind": "sliced", "end": at(1)}, "duration_s"),
        (bid_body(1, 2, 1), "end"),
        (bid_body(1, 1, 2, 2), "duration_s"),
        (bid_body(1, 1, 2, all_of="set"), "all_of"),
        (bid_body(1, 1, 2, one_of="set"), "one_of"),
        (bid_body(1, 1, 2, keep_open=True), "keep_open"),
        (bid_body(1, 1, 2, radius_m=1), "radius_m"),
        (bid_body(1, 1, 2, market="nowhere"), "market"),
        (bid_body(1, 1, 2, channels=["nothing"]), "channels"),
        (bid_body(1, 1, 2, dry_run="yes"), "dry_run"),
    ],
)
def test_bad_input_names_its_field(secondary, body, field):
    assert fields(secondary.post("purchases", {"value": 1} | body, expect=422)) == [field]


def test_time_that_passes_while_the_market_is_locked_is_not_sold(broker, primary, secondary, clock):
    primary.channel(instant_price_per_hour=1)
    buyer = threading.Thread(target=buy_now, args=(secondary, 9, 1))
    waiting = (
        "SELECT count(*) FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND datname = current_catalog"
    )
    with broker.transaction() as tx:
        markets.lock(tx, markets.id_of(tx, "default"))
        assert buy_now(secondary, 9, 1, dry_run=True)["slots"] == [span(0, 1)]
        buyer.start()
        wait_until(lambda: scalar(broker.engine, waiting))
        clock.set(2)
    buyer.join()
    assert [lease["slots"] for lease in secondary.items("leases")] == [[span(2, 3)]]


@pytest.mark.parametrize(("delays", "slots"), [(1, [[span(1, 2)]]), (deals.MAX_TRIES, [])])
def test_time_that_passes_while_the_event_log_is_locked_is_not_sold(
    broker, primary, secondary, clock, delays, slots
):
    primary.channel(instant_price_per_hour=1)
    waits_s = [3600] * delays

    @event.listens_for(broker.engine, "before_cursor_execute")
    def wait(connection, cursor, statement, *_):
        if "FROM events" in statement and waits_s:
            clock.now += waits_s.pop()

    buy_now(secondary, 9, 1, expect=201 if slots else 503)
    assert [lease["slots"] for lease in secondary.items("leases")] == slots
    assert len(secondary.items("events", type="bid.won")) == len(slots)


@pytest.mark.parametrize(
    "body", [{"kind": "fixed"}, {"kind": "window", "end": at(9)}, {"kind": "sliced", **span(0, 9)}]
)
def test_a_sale_that_is_always_slow_begins_a_little_later(primary, secondary, clock, monkeypatch, body):
    primary.channel(instant_price_per_hour=1)
    verify_sales = deals.verify_sales

    def slowly(*given):
        clock.now += 3
        verify_sales(*given)

    monkeypatch.setattr(deals, "verify_sales", slowly)
    (slot,) = secondary.post("purchases", {"value": 9, "duration_s": 3600} | body)["slots"]
    assert clock.now <= parse_time(slot["start"]) <= clock.now + 3


def test_a_window_whose_start_is_free_at_the_lowest_price_reads_no_later_lease(
    primary, secondary, monkeypatch
):
    primary.channel(instant_price_per_hour=1)
    buy(secondary, 9, 5, 6)
    loaded, load_supply = [], deals.load_supply

    def noting(*given, **more):
        supply = load_supply(*given, **more)
        loaded.extend(supply.problem.leases)
        return supply

    monkeypatch.setattr(deals, "load_supply", noting)
    assert (buy(secondary, 9, 0, 9, 1)["slots"], loaded) == ([span(0, 1)], [])


def test_a_reclaim_does_not_move_a_purchase_beyond_the_horizon(primary, secondary):
    channel = primary.channel((0, 200), instant_price_per_hour=1)
    buy(secondary, 9, 3, 150, 1)
    assert primary.reclaim(channel, (2, 23))["affected"][0]["outcome"] == "moved"
    assert primary.reclaim(channel, (23, 100))["affected"][0]["outcome"] == "revoked"


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"location": None}, "`location`"),
        ({"location": FAR}, "`location`"),
        ({"contiguous_hz": 30 * MHZ}, "too narrow"),
        ({"channels": ["c2"]}, "`channels`"),
        ({"tuning_range": {"low_hz": 1, "high_hz": 2}}, "`tuning_range`"),
        (span(1, 2), "is leased"),
        (span(9, 10), "not on offer"),
    ],
)
def test_a_refusal_names_its_cause(primary, secondary, terms, cause):
    primary.band([2])
    assert "No channel has a posted price" in buy(secondary, 9, 1, 2, expect=409)["detail"]
    area = {"type": "Polygon", "coordinates": [[[7, 46], [9, 46], [9, 47.5], [7, 47.5], [7, 46]]]}
    primary.band([0, 1], (0, 5), instant_price_per_hour=1, area=area)
    buy(secondary, 9, 1, 2, location=HERE, contiguous_hz=20 * MHZ)
    detail = secondary.post("purchases", bid_body(9, 3, 4, location=HERE) | terms, expect=409)["detail"]
    assert cause in detail
    assert not ("leased" in detail and "not on offer" in detail)
