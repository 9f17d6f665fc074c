"""Warnings on a bid: as it is placed, amended, checked, or sent with others."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import event, text

from app.formats.inputs import BidInput
from app.services import bids
from app.services.advice import bidding, catalogue_cache
from app.services.context import Actor, Role
from tests.support.client import MHZ, at, bid_body, edge, fields, span

SQUARE = {"type": "Polygon", "coordinates": [[[8, 47], [9, 47], [9, 48], [8, 48], [8, 47]]]}
HERE, NEAR, FAR = ({"lat": 47.5, "lon": lon} for lon in (8.5, 8.501, 8.9))


def said(reply):
    return [(warning["code"], warning["reason"]) for warning in reply["warnings"]]


def place(user, *terms, **more):
    return user.post("bids", bid_body(*terms, **more), expect=201)


def check(user, *terms, **more):
    return user.post("bids/check", bid_body(*terms, **more), expect=200)


def reasons(user, *terms, **more):
    """What a check says, which placing the bid must say too."""
    checked, placed = check(user, *terms, **more), place(user, *terms, **more)
    assert placed["warnings"] == checked["warnings"]
    user.delete(f"bids/{placed['id']}")
    return [reason for _, reason in said(checked)]


def test_a_sound_bid_has_no_warning_and_a_check_stores_nothing(primary, secondary):
    primary.channel(reserve_per_hour=5)
    assert check(secondary, 5, 9, 10) == {"warnings": []}
    assert secondary.items("bids") == []
    assert place(secondary, 5, 9, 10)["warnings"] == []


def test_a_check_refuses_what_placing_would(secondary):
    for change in ({"market": "nowhere"}, {"channels": ["nope"]}, {"site": "a"}):
        body = bid_body(1, 9, 10) | change
        assert secondary.post("bids/check", body, expect=422) == secondary.post("bids", body, expect=422)
    assert fields(secondary.bid(1, -30, -29, market="nowhere", expect=422)) == ["end", "market"]


def test_the_reason_that_nothing_can_serve_a_bid_is_the_one_that_a_round_gives(operator, primary, secondary):
    assert reasons(secondary, 9, 9, 10) == ["no_availability"]
    primary.band([0, 1], (8, 12), (13, 15), area=SQUARE)
    primary.band([5], max_eirp_dbm=20)
    wanted = {
        "channel_not_listed": {"channels": ["c0"], "contiguous_hz": 20 * MHZ},
        "outside_tuning_range": {"tuning_range": {"low_hz": edge(0) + 1, "high_hz": edge(2) - 1}},
        "bandwidth_too_narrow": {"contiguous_hz": 21 * MHZ},
        "outside_licence_area": {"channels": ["c0"], "location": {"lat": 0, "lon": 0}},
        "power_not_allowed": {},
        "no_availability": {"location": HERE, "channels": ["c1"], **span(11, 14)},
    }
    placed = {reason: secondary.post("bids", bid_body(9, 9, 10) | more) for reason, more in wanted.items()}
    operator.round()
    for reason, bid in placed.items():
        assert said(bid) == [("cannot_be_served", reason)]
        assert secondary.get(f"bids/{bid['id']}")["reason"] == reason
    assert reasons(secondary, 9, 11, 14, 2, "sliced", location=HERE) == []
    assert reasons(secondary, 9, 11, 14, 2, location=HERE) == ["no_availability"]


def test_the_reserve_that_is_named_is_the_least_of_the_channels_that_have_the_time(primary, secondary):
    primary.band([0], (0, 1), reserve_per_hour=1)
    primary.band([1, 2], reserve_per_hour=7)
    primary.band([3], reserve_per_hour=4)
    (warning,) = check(secondary, "7.999999", 9, 11)["warnings"]
    assert (warning["code"], warning["reserve"]) == ("below_reserve", "8")
    assert "8 USD" in warning["message"]
    assert reasons(secondary, 8, 9, 11) == []
    assert check(secondary, 21, 9, 11, contiguous_hz=20 * MHZ)["warnings"][0]["reserve"] == "22"


def test_a_bid_that_begins_before_the_next_round_is_told_whether_anything_is_left(
    operator, primary, secondary, clock
):
    primary.channel()
    clock.set(8.5)
    assert check(secondary, 1, 9, 10)["warnings"] == []
    operator.patch("markets/default", {"schedule": {"cron": "0 10 * * *"}})
    (lost,), (shortened,) = (check(secondary, 1, *terms)["warnings"] for terms in ((10, 11), (9, 14, 1)))
    assert (lost["code"], lost["next_round_at"]) == ("begins_before_next_round", at(10))
    assert ("expired" in lost["message"], "expired" in shortened["message"]) == (True, False)
    assert check(secondary, 1, 10.01, 11)["warnings"] == []
    assert said(check(secondary, 1, 8, 9)) == [
        ("begins_before_next_round", None),
        ("cannot_be_served", "expired"),
    ]


def test_buying_now_is_suggested_only_where_it_could_work(operator, primary, secondary, clock):
    def suggested(*terms, **more):
        return "POST /v1/purchases" in check(secondary, 1, *terms, **more)["warnings"][0]["message"]

    primary.band([0])
    primary.band([1], (0, 12), instant_price_per_hour=3)
    clock.set(9, seconds=2)
    assert suggested(9, 10)
    assert not suggested(9, 13)
    assert not suggested(9, 10, channels=["c0"])
    assert not suggested(9, 10, contiguous_hz=20 * MHZ)
    operator.patch("markets/default", {"instant_horizon_s": 1800})
    assert not suggested(9, 10)


@pytest.mark.parametrize("rule", ["radius", "list"])
def test_time_that_rivals_have_leased_is_warned_of_and_open_bids_never_are(
    operator, primary, secondary, rule
):
    here, near, far = ({"location": place} for place in (HERE, NEAR, FAR))
    if rule == "list":
        operator.list_conflicts("ab", sites="c")
        here, near, far = ({"site": site} for site in "abc")
    else:
        operator.patch("markets/default", {"interference_radius_m": 500})
    primary.band([0, 1])
    primary.band([2], reserve_per_hour=50)
    operator.new_user("secondary").bid(9, 9, 11, contiguous_hz=20 * MHZ, **here)
    assert reasons(secondary, 1, 10, 12, **near) == []
    operator.round()
    assert reasons(secondary, 1, 10, 12, **near) == reasons(secondary, 1, 10, 12) == ["already_leased"]
    assert reasons(secondary, 1, 10, 12, **far) == []
    assert reasons(secondary, 1, 10, 12, 1, **near) == []
    assert reasons(secondary, 100, 10, 12, **near) == []


def test_warnings_follow_each_change_of_a_channel_at_once_whoever_makes_it(primary, secondary, broker):
    channel, other = primary.band([0, 1], (0, 12), area=SQUARE)
    terms = {"location": HERE, "channels": ["c0"]}
    assert reasons(secondary, 1, 13, 14, **terms) == ["no_availability"]
    primary.post(f"channels/{channel['id']}/availability", {"intervals": [span(12, 24)]})
    assert reasons(secondary, 1, 13, 14, **terms) == []
    with broker.engine.begin() as db:  # as another process would
        db.execute(text("UPDATE channels SET reserve_per_hour = 2000000 WHERE name = 'c0'"))
    assert reasons(secondary, 1, 13, 14, **terms) == ["below_reserve"]
    primary.delete(f"channels/{channel['id']}")
    assert reasons(secondary, 9, 13, 14, location=HERE) == ["no_availability"]
    assert reasons(secondary, 9, 9, 10) == ["outside_licence_area"]
    primary.patch(f"channels/{other['id']}", {"area": None})
    assert reasons(secondary, 9, 9, 10) == []


def test_an_amended_bid_is_checked_again_and_a_repeated_request_gets_its_first_warnings(primary, secondary):
    channel = primary.channel(reserve_per_hour=5)
    once = {"json": bid_body(4, 9, 10), "headers": {"Idempotency-Key": "k"}}
    bid = secondary.post("bids", **once)
    assert said(bid) == said(secondary.patch(f"bids/{bid['id']}", {"value": 3})) == [("below_reserve",) * 2]
    assert said(secondary.patch(f"bids/{bid['id']}", {"value": 5})) == []
    primary.patch(f"channels/{channel['id']}", {"reserve_per_hour": 0})
    assert secondary.post("bids", **once) == bid


def test_a_batch_names_its_doubtful_bids_and_says_how_far_it_looked(
    operator, primary, secondary, monkeypatch
):
    operator.post("markets", {"name": "empty"})
    primary.channel(reserve_per_hour=5)
    bodies = [bid_body(5, 9, 10), bid_body(4, 9, 10), bid_body(5, 9, 10, market="empty"), bid_body(1, 9, 10)]

    def warned():
        reply = secondary.post("bids/batch", {"bids": bodies})
        return reply["created"], reply["checked"], [(one["item"], one["reason"]) for one in reply["warnings"]]

    everything = [(1, "below_reserve"), (2, "no_availability"), (3, "below_reserve")]
    assert warned() == (4, 4, everything)
    monkeypatch.setattr(bidding, "MAX_WARNINGS", 2)
    assert warned() == (4, 3, everything[:2])
    monkeypatch.setattr(bidding, "MAX_CHECKED", 2)
    assert warned() == (4, 2, everything[:1])


def test_a_search_that_is_cut_short_says_nothing_and_a_check_goes_further(primary, secondary):
    primary.channel(*((hour, hour + 0.5) for hour in range(300)), (300, 301))
    assert place(secondary, 1, 0, 301, 1)["warnings"] == check(secondary, 1, 0, 301, 1)["warnings"] == []
    assert place(secondary, 1, 0, 300, 1)["warnings"] == []
    assert said(check(secondary, 1, 0, 300, 1)) == [("cannot_be_served", "no_availability")]
    assert reasons(secondary, 1, 250, 260, 1) == ["no_availability"]


def test_time_beyond_what_is_kept_of_a_timetable_counts_as_offered(primary, secondary, monkeypatch):
    monkeypatch.setattr(catalogue_cache, "MAX_INTERVALS", 2)
    primary.channel((0, 1), (2, 3), (4, 5), (6, 7))
    assert reasons(secondary, 1, 1, 2) == ["no_availability"]
    assert reasons(secondary, 1, 6, 7) == []


def test_warnings_wait_for_no_lock(primary, secondary, broker):
    primary.band([0, 1])
    with ThreadPoolExecutor() as pool, broker.engine.begin() as db:
        db.execute(text("SELECT FROM markets FOR NO KEY UPDATE"))
        db.execute(text("UPDATE channels SET reserve_per_hour = 9000000"))
        assert pool.submit(place, secondary, 1, 9, 10).result(timeout=60)["warnings"] == []
    assert said(check(secondary, 1, 9, 10)) == [("below_reserve",) * 2]


@pytest.mark.parametrize("channels", [2, 17])
def test_warnings_add_one_statement_to_a_bid(primary, secondary, broker, channels):
    def statements_of(use_case):
        statements.clear()
        broker.run(bidder, use_case, BidInput.model_validate(bid_body(9, 9, 10)))
        return len(statements)

    primary.band(range(channels))
    bidder, statements = Actor(secondary.bid(9, 9, 10)["account_id"], Role.SECONDARY), []
    event.listen(broker.engine, "before_cursor_execute", lambda *given: statements.append(given[2]))
    assert statements_of(bidding.place) == statements_of(bids.place) + 1


def test_leases_are_looked_at_in_a_large_market_if_the_bid_could_take_few_channels(
    operator, primary, secondary
):
    primary.band(range(17))
    secondary.bid(9, 9, 10, contiguous_hz=170 * MHZ)
    operator.round()
    assert reasons(secondary, 9, 9, 10, channels=["c3", "c4"]) == ["already_leased"]
    assert place(secondary, 9, 9, 10)["warnings"] == []
    assert said(check(secondary, 9, 9, 10)) == [("cannot_be_served", "already_leased")]


def test_advice_does_not_load_the_compiler():
    script = (
        "import sys, app.services.advice.bidding, app.api.routes.figures; sys.exit('numba' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_free_time_shows_the_price_of_buying_now_and_no_retired_channel(primary, secondary):
    def listed(**more):
        found = secondary.items("availability", **span(0, 24), **more)
        return {one["channel"]: one["instant_price_per_hour"] for one in found}

    first, _ = primary.band([0, 1], instant_price_per_hour="2.5")
    primary.band([2])
    assert listed() == {"c0": "2.5", "c1": "2.5", "c2": None}
    assert listed(contiguous_hz=20 * MHZ) == {"c0": "5", "c1": None}
    primary.delete(f"channels/{first['id']}")
    assert (listed(), listed(contiguous_hz=20 * MHZ)) == ({"c1": "2.5", "c2": None}, {"c1": None})


@pytest.mark.parametrize("dry_run", [True, False])
def test_a_sheet_names_its_doubtful_rows(primary, secondary, dry_run):
    primary.channel(reserve_per_hour=5)
    sheet = "kind,value,start,end\n" + "".join(f"fixed,{value},{at(9)},{at(10)}\n" for value in (5, 4))
    reply = secondary.post("bids/import", content=sheet, params={"dry_run": dry_run})
    assert [(one["row"], one["item"], one["reserve"]) for one in reply["warnings"]] == [(3, 1, "5")]
    assert reply["checked"] == 2
