"""Posted prices, credit, and a channel's life."""

import time

import pytest
from playwright.sync_api import expect

from app.formats.times import format_time, parse_time
from tests.console.tab import DATE

pytestmark = pytest.mark.slow


def test_time_is_bought_now_at_the_quoted_price_and_never_at_a_higher_one(market, sign_in):
    today = {"start": format_time(int(time.time())), "end": format_time(int(time.time()) + 86400)}
    channel = market.channel(instant_price_per_hour=4, availability=[today])
    tab = sign_in(market.bidder, "Bids")
    tab.excuse("409")
    tab.press("Buy now")
    tab.fill({"Duration": "2", "Label": "van"})
    expect(tab.page.locator(".free-time li")).to_contain_text("Fits2 h free · 8.00 CHF")
    tab.press("See the price")
    expect(tab.control("Buy for 8.00\N{NO-BREAK SPACE}CHF")).to_be_visible()
    market.holder.patch(f"channels/{channel['id']}", {"instant_price_per_hour": 5})
    tab.press("Buy for 8.00\N{NO-BREAK SPACE}CHF")
    expect(tab.front.get_by_role("alert")).to_contain_text("10")
    assert market.items("leases") == []

    tab.press("Cancel")
    tab.press("See the price")
    tab.press("Buy for 10.00\N{NO-BREAK SPACE}CHF")
    expect(tab.row("van")).to_contain_text("10.00")
    (lease,) = market.items("leases")
    (slot,) = lease["slots"]
    assert (lease["round_id"], parse_time(slot["end"]) - parse_time(slot["start"])) == (None, 7200)
    expect(tab.news).to_have_count(0)


def test_a_credit_limit_is_set_shown_and_refuses_a_bid(market, sign_in):
    market.channel()
    market.bid(30, 1, 2)
    market.operator.patch(f"accounts/{market.bidder.get('me')['id']}", {"name": f"Bidder of {market.name}."})
    operator = sign_in(market.operator, "Accounts")
    operator.press("Edit", operator.row(f"Bidder of {market.name}."))
    operator.fill({"Credit limit in CHF": "100"})
    operator.press("Save")
    expect(operator.row(f"Bidder of {market.name}.")).to_contain_text("100.00 CHF70.00 CHF left")

    tab = sign_in(market.bidder, "Statement")
    tab.excuse("409")
    tab.sees("Credit left today, of 100.00 CHF70.00 CHF")
    tab.go("Bids").press("Place a bid")
    tab.fill({"Value": "71"})
    tab.press("Place bid")
    expect(tab.front.get_by_role("alert")).to_contain_text("credit limit")
    assert len(market.items("bids")) == 1


def test_a_channel_needs_a_stated_reserve_price_but_no_time_and_can_be_retired(market, sign_in):
    tab = sign_in(market.holder, "Channels")
    tab.press("Publish channels")
    tab.fill({"Name": "spare", "Lower edge": "3700", "Upper edge": "3710"})
    tab.front.get_by_role("checkbox", name="Offer time now").uncheck()
    tab.press("Publish")
    tab.sees_error("Reserve price", "Fill this in")
    tab.fill({"Reserve price": "3"})
    tab.press("Publish")
    expect(tab.row("spare")).to_contain_text("No time to come")
    assert [(one["reserve_per_hour"], one["availability"]) for one in market.items("channels")] == [("3", [])]
    tab.press("Retire")
    tab.press("Retire it")
    tab.sees("No channels yet")
    assert len(market.holder.items("channels", retired=True)) == 1


def test_a_lone_channel_whose_time_was_refused_is_published_once(market, sign_in):
    tab = sign_in(market.holder, "Channels")
    tab.excuse("422")
    tab.press("Publish channels")
    tab.fill({"Name": "first", "Lower edge": "3700", "Upper edge": "3710", "Reserve price": "3"})
    tab.field("Repeat").select_option(label="Every day")
    tab.fill({"From": f"{DATE}T22:00", "Until": f"{DATE}T23:00", "Last day": "9000-01-01"})
    with tab.page.expect_response("**/availability") as refused:
        tab.press("Publish")
    assert refused.value.status == 422
    tab.fill({"Name": "second", "Last day": DATE})
    tab.press("Publish")
    tab.sees("Published second")
    assert [(one["name"], one["availability_count"]) for one in market.items("channels")] == [("second", 1)]


def test_a_column_that_refuses_a_sheet_can_be_ignored(market, sign_in):
    market.channel()
    tab = sign_in(market.bidder, "Bids")
    tab.excuse("422")
    tab.press("Upload a sheet")
    sheet = f"kind,value,start,end,Repeat,Quantity\nfixed,9,{DATE} 09:00,{DATE} 10:00,weekly,3\n"
    tab.upload("Spreadsheet", sheet)
    tab.fill({"Columns to ignore": "Repeat; Quantity"})
    tab.press("Preview")
    tab.sees("These columns are not read: Repeat, Quantity")
    tab.press("Place 1 bid")
    tab.sees("Imported 1 bid")


def test_a_markets_settings_are_saved_and_shown_again(market, sign_in):
    tab = sign_in(market.operator, "Markets")
    row = tab.front.get_by_role("row").filter(has=tab.page.get_by_text(market.name, exact=True))
    tab.press("Edit", row)
    tab.field("Rounds run").select_option(label="Monday to Friday")
    tab.fill({"At": "07:05"})
    tab.unfold("Sharing a channel")
    tab.field("Propagation").select_option("hata-urban")
    tab.fill({"Lowest frequency": "3700", "Signal at the radius": "-90"})
    tab.unfold("Prices")
    tab.front.get_by_role("checkbox", name="Show bidders past prices").check()
    tab.fill({"Posted prices reach ahead": "7"})
    tab.press("Save")
    expect(row).to_contain_text("Monday to Friday at 07:05")
    saved = market.operator.get(f"markets/{market.name}")
    assert saved["schedule"]["cron"] == "5 7 * * mon-fri"
    assert saved["propagation"] == {"model": "hata-urban", "frequency_hz": 3_700_000_000, "contour_dbm": -90}
    assert (saved["publish_prices"], saved["instant_horizon_s"]) == (True, 7 * 86400)

    events = market.items("events")
    tab.press("Edit", row)
    tab.press("Save")
    expect(tab.page.locator("dialog")).to_have_count(0)
    assert market.items("events") == events
    market.change(schedule=None)
