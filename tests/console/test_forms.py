import json

import pytest
from playwright.sync_api import expect

from tests.console.tab import DATE, H
from tests.support.client import User, span

pytestmark = pytest.mark.slow


def test_times_are_read_in_the_stated_zone_across_clock_changes(market, sign_in):
    tab = sign_in(market.bidder)
    tab.press("Place a bid")
    tab.fill({"From": "2051-03-26T02:30", "Until": "2051-10-29T02:30", "Value": "1,5"})
    tab.press("Place bid")
    tab.sees_error("From", "skip this time")
    tab.sees_error("Until", "twice")
    tab.sees_error("Value", "no commas")

    tab.fill({"From": "2051-03-26T03:30", "Value": "1.5"})
    tab.front.get_by_role("combobox", name="Which of the two").select_option(label="Second time (UTC+1)")
    tab.press("Place bid")
    tab.press("Place it anyway")
    tab.press("Amend")
    tab.sees("Amend a bid")
    tab.fill({"Value": "2"})
    tab.press("Amend bid")
    tab.press("Amend it anyway")
    expect(tab.row("2.00")).to_contain_text("02:30 (UTC+1)")
    (bid,) = market.items("bids")
    assert (bid["start"], bid["end"]) == ("2051-03-26T01:30:00Z", "2051-10-29T01:30:00Z")


def test_a_bid_sent_again_after_its_reply_was_lost_is_placed_once(market, sign_in):
    market.channel()
    tab = sign_in(market.bidder)
    tab.excuse("ERR_FAILED")
    tab.press("Place a bid")
    tab.fill({"Value": "7"})
    tab.page.route("**/v1/bids", lambda route: (route.fetch(), route.abort()), times=1)
    tab.press("Place bid")
    tab.sees("cannot be reached")
    assert len(market.items("bids")) == 1
    tab.press("Place bid")
    tab.press("Withdraw")
    tab.press("Withdraw bid")
    expect(tab.row("7.00")).to_contain_text("Withdrawn")
    assert len(market.items("bids")) == 1


def test_a_sheet_shows_its_faults_by_row_then_a_preview_and_the_losers_are_told_why(market, sign_in):
    market.channel(reserve_per_hour=5)
    tab = sign_in(market.bidder, "Bids")
    tab.excuse("422")
    sheet = f"ref,kind,value,start,end\nhigh,fixed,9,{DATE} 09:00,{DATE} 10:00\n"
    tab.press("Upload a sheet")
    tab.upload("Spreadsheet", sheet + f"low,fixed,lots,{DATE} 11:00,{DATE} 12:00\n")
    expect(tab.row("value").get_by_role("cell").first).to_have_text("3")
    tab.upload("Spreadsheet", sheet + f"low,fixed,1,{DATE} 11:00,{DATE} 12:00\n")
    expect(tab.row("high")).to_contain_text("9.00")
    assert market.items("bids") == []
    tab.sees("Row 3: It is below the reserve price. Bid at least 5.00 CHF")
    tab.press("Place 2 bids")
    tab.sees("Imported 2 bids")
    market.round()
    expect(tab.row("low")).to_contain_text("below the reserve price")
    assert market.items("leases")[0]["slots"] == [span(H + 8, H + 9)]


def test_a_holder_offers_nights_by_the_local_clock_and_sees_refusals_beside_their_fields(market, sign_in):
    first, second = market.channel(name="first"), market.channel(name="second")
    tab = sign_in(market.holder, "Channels")
    tab.excuse("409")
    tab.press("Offer time", tab.row("first"))
    tab.field("Repeat").select_option(label="Every day")
    tab.fill({"From": "2051-03-24T22:00", "Until": "2051-03-25T06:00", "Last day": "2051-03-25"})
    tab.press("Offer")
    tab.sees("The time is on offer")
    assert market.holder.get(f"channels/{first['id']}")["availability"][1:] == [
        {"start": "2051-03-24T21:00:00Z", "end": "2051-03-25T05:00:00Z"},
        {"start": "2051-03-25T21:00:00Z", "end": "2051-03-26T04:00:00Z"},
    ]

    area = {"type": "Polygon", "coordinates": [[[8, 47], [9, 47], [9, 48], [8, 47]]]}
    tab.press("Edit", tab.row("second"))
    tab.fill({"Name": "first"})
    tab.upload("Licence area", json.dumps(area), "area.geojson")
    tab.press("Save")
    tab.sees_error("Name", "taken by another channel")
    tab.fill({"Name": "third"})
    tab.press("Save")
    tab.press("Its licence area")
    expect(tab.page.locator(".map .area.current")).to_have_text("third")
    assert market.holder.get(f"channels/{second['id']}")["area"] == area


def test_reclaiming_shows_who_is_affected_and_asks_again_if_that_changes(market, sign_in):
    market.channel()
    market.bid(40, 8, 12)
    market.round()
    tab = sign_in(market.holder, "Channels")
    tab.press("Reclaim")
    tab.fill({"From": f"{DATE}T12:00", "Until": f"{DATE}T18:00"})
    tab.press("See who is affected")
    expect(tab.row("Cut")).to_contain_text("10.00")

    market.bid(7, 14, 15)
    market.round()
    tab.press("Reclaim")
    tab.sees("This affects 2 leases, and refunds 17.00 CHF")
    assert [lease["refunded"] for lease in market.items("leases")] == ["0", "0"]
    tab.press("Reclaim")
    tab.sees("Time reclaimed")
    assert [lease["refunded"] for lease in market.items("leases")] == ["10", "7"]


def test_comparing_allocators_commits_nothing_until_one_is_chosen(market, sign_in):
    market.channel()
    market.bid(100, 0, 10)
    market.bid(20, 1, 2)
    tab = sign_in(market.operator, "Rounds")
    tab.front.get_by_role("checkbox", name="best").uncheck()
    tab.press("Compare by dry run")
    rows = tab.page.get_by_role("table", name="Comparison").get_by_role("row")
    expect(rows.filter(has_text="pvg")).to_contain_text("100.00 CHFOptimal")
    expect(rows.filter(has_text="greedy")).to_contain_text("20.00 CHF≤ 80.0%")
    assert market.items("leases") == []

    tab.press("Run for real", rows.filter(has_text="greedy"))
    tab.field("Pricing").select_option("critical")
    tab.press("Run the round")
    expect(tab.page.get_by_label("Latest round")).to_contain_text("1 of 2")
    assert [(one["allocator"], one["pricing"]) for one in market.items("rounds") if not one["dry_run"]] == [
        ("greedy", "critical")
    ]


def test_an_operator_makes_a_market_and_an_account_and_survives_replacing_its_own_key(market, sign_in):
    me = market.operator.new_user("operator")
    tab = sign_in(me, "Markets")
    tab.excuse("422|401")
    tab.press("Create a market")
    tab.field("Rounds run").select_option("cron")
    tab.fill({"Name": "alps", "Time zone": "Europe/Vienna", "Schedule": "at nine"})
    tab.press("Create")
    tab.sees_error("Schedule", "^Must")
    tab.fill({"Schedule": "0 9 1 1 *"})
    tab.press("Create")
    expect(tab.page.get_by_label("Market", exact=True)).to_have_value("alps")
    expect(tab.row("alps")).to_contain_text("0 9 1 1 *")

    tab.go("Accounts").press("Invite someone")
    tab.fill({"Name": "Ferries"})
    tab.press("Create the link")
    assert User(me.http, tab.field("API key").input_value()).get("me")["name"] == "Ferries"
    tab.press("Done")
    tab.press("New key", tab.row("(you)"))
    tab.press("Issue a new key")
    assert User(me.http, tab.field("API key").input_value()).get("me")["role"] == "operator"
    tab.press("Done")
    expect(tab.go("Markets").row("alps")).to_be_visible()
