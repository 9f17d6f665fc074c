import re

import pytest
from playwright.sync_api import expect

from tests.console.tab import DATE, H
from tests.support.client import span

pytestmark = pytest.mark.slow

MARKUP = "<img src=x onerror=alert(1)>"


def test_a_channel_is_published_bid_for_and_won_and_the_lease_appears_on_an_open_timeline(market, sign_in):
    holder = sign_in(market.holder)
    holder.press("Publish your first channel")
    holder.fill({"Name": "n78", "Lower edge": "3700.000001", "Upper edge": "3710", "Reserve price": "2"})
    holder.fill({"From": f"{DATE}T01:00", "Until": f"{DATE}T13:00"})
    holder.press("Publish")
    holder.sees("1 channel · 0 leases")

    bidder = sign_in(market.bidder)
    bidder.press("Place a bid")
    bidder.front.get_by_role("radio", name="Window").check()
    bidder.fill({"From": f"{DATE}T09:00", "Until": f"{DATE}T12:00", "Duration": "1.5", "Value": "1"})
    bidder.sees("bid at least 3.00 CHF")
    bidder.sees("Below the reserve price")
    bidder.fill({"Value": "999999999.000001", "Label": "survey", "Location": "47.37, 8.54"})
    bidder.sees("Fits")
    bidder.control("Place bid").dblclick()
    expect(bidder.row("survey")).to_contain_text("Open")

    operator = sign_in(market.operator, "Rounds")
    operator.sees("1 bid is waiting")
    operator.press("Run a round")
    operator.press("Run the round")
    expect(operator.page.get_by_label("Latest round")).to_contain_text("1 of 1")
    expect(operator.page.locator("dialog")).to_have_count(0)
    assert "[object" not in operator.page.locator("body").inner_text()

    # Neither of these tabs is reloaded: the event stream brings the news.
    holder.sees("1 channel · 1 lease")
    expect(bidder.row("survey")).to_contain_text("Won")
    bidder.press("See lease")
    expect(bidder.tip).to_contain_text(re.compile(r"survey.*n78.*09:00\W+10:30.*999,999,999\.000001\sCHF"))
    (lease,) = market.items("leases")
    assert (lease["slots"], lease["low_hz"]) == ([span(H + 8, H + 9.5)], 3_700_000_001)

    assert "survey" in bidder.go("Leases").saves("CSV").read_text()
    bidder.go("Statement").sees("\N{MINUS SIGN}999,999,999.000001 CHF")


def test_markup_in_names_is_shown_as_typed_on_every_page_and_none_overflows_a_phone(market, sign_in):
    tab = sign_in(market.operator, "Channels", viewport={"width": 360, "height": 740})
    tab.press("Publish channels")
    tab.fill({"Name": MARKUP, "Lower edge": "1", "Upper edge": "2", "Reserve price": "0"})
    tab.fill({"From": f"{DATE}T01:00", "Until": f"{DATE}T23:00"})
    tab.press("Publish")
    tab.sees(f"Published {MARKUP}.")
    market.operator.post("accounts", {"name": MARKUP, "role": "secondary"})
    # The list runs from z down, and other tests' markets may fill its first page.
    market.operator.post("markets", {"name": f"z {MARKUP}"})
    market.bid(5, 1, 2, ref=MARKUP + "w" * 200, location={"lat": 47, "lon": 8})
    market.round()

    market.operator.post("keys", {"name": MARKUP, "scope": "read"})
    titles = "Map Channels Demand Bids Leases Markets Accounts Keys Activity Rounds Timeline"
    for title in titles.split():
        tab.go(title)
        if title == "Rounds":
            tab.press("Details")
        if title == "Timeline":
            tab.keys("ArrowRight")
        expect(tab.front.get_by_text(MARKUP).locator("visible=true").first).to_be_visible()
        assert tab.page.locator("img:not(.brand img)").count() == 0
        assert tab.overflow() == 0, title
        tab.page.keyboard.press("Escape")


def test_the_examples_on_the_docs_page_sent_unedited_give_a_winner(served, open_tab):
    page = open_tab("/docs").page
    page.locator(".auth-wrapper .authorize").click()
    page.locator(".auth-container input").fill(served.operator.key)
    page.locator(".auth-container button[type=submit]").click()
    page.locator(".auth-container").get_by_role("button", name="Close").click()
    for summary in ("Publish a channel", "Place a bid", "Place many bids", "Run a round"):
        operation = page.locator(".opblock").filter(has=page.get_by_text(summary, exact=True))
        operation.get_by_text(summary, exact=True).click()
        operation.get_by_role("button", name="Try it out").click()
        operation.get_by_role("button", name="Execute").click()
        expect(operation.locator(".live-responses-table tbody .response-col_status")).to_have_text("201")
    expect(operation.locator(".live-responses-table")).to_contain_text('"winners": 3')
