"""What the console tells a bidder is true."""

import pytest
from playwright.sync_api import expect

from tests.console.tab import COUNTY, DATE, H
from tests.support.client import at

pytestmark = pytest.mark.slow

YEARLY = "0 0 1 1 *"


@pytest.mark.parametrize(
    ("schedule", "rule"),
    [
        ({"cron": YEARLY}, "If you win, you pay exactly this."),
        ({"cron": YEARLY, "allocator": "greedy", "pricing": "critical"}, "you pay at most this"),
    ],
)
def test_the_form_says_what_a_winner_pays_and_that_time_before_the_round_cannot_be_won(
    market, sign_in, schedule, rule
):
    market.change(schedule=schedule, timezone="UTC")
    market.channel((-H - 24 * 365 * 10, 24))
    due = market.operator.get(f"markets/{market.name}")["next_round_at"]
    last_day = f"{int(due[:4]) - 1}-12-31"
    tab = sign_in(market.bidder)
    tab.press("Place a bid")
    tab.sees(rule)
    verdict = tab.page.locator(".free-time .badge")
    expect(verdict).to_have_text("Fits")
    tab.fill({"From": f"{last_day}T23:58", "Until": f"{last_day}T23:59", "Value": "5"})
    expect(verdict).to_have_text("Before the next round")
    tab.press("Place bid")
    tab.sees("It begins before the next round")
    tab.press("Change it")
    assert market.items("bids") == []


def test_a_bid_that_nothing_can_serve_is_placed_only_after_a_warning(market, sign_in):
    market.channel()
    tab = sign_in(market.bidder)
    tab.press("Place a bid")
    tab.fill({"From": f"{DATE}T09:00", "Until": f"{DATE}T10:00", "Value": "5", "Days in a row": "2"})
    tab.sees("Fits 1 of 2 days")
    tab.press("Place bid")
    tab.sees("Day 2: Nothing can serve it at present. No channel offers enough time")
    assert market.items("bids") == []
    tab.press("Place it anyway")
    tab.sees("Bids placed for 2 days, with a warning")
    assert len(market.items("bids")) == 2


def test_days_in_a_row_keep_their_hours_across_a_clock_change(market, sign_in):
    market.channel((0, 24 * 60))
    tab = sign_in(market.bidder)
    tab.press("Place a bid")
    tab.fill({"From": "2051-03-25T02:30", "Until": "2051-03-25T23:00", "Value": "5", "Days in a row": "2"})
    tab.press("Place bid")
    tab.sees_error("Days in a row", "skip or repeat")
    tab.fill({"From": "2051-03-25T14:00"})
    tab.front.get_by_role("checkbox", name="All days or none").uncheck()
    tab.press("Place bid")
    tab.sees("Bids placed for 2 days.")
    assert [(bid["start"], bid["package_id"]) for bid in market.items("bids")] == [
        ("2051-03-25T13:00:00Z", None),
        ("2051-03-26T12:00:00Z", None),
    ]


def test_a_loser_is_not_told_to_bid_more_and_an_operator_cannot_copy_its_bid_unawares(
    served, market, sign_in
):
    market.channel()
    market.bid(50, 2, 4)
    loser = market.bid(5, 2, 4, ref="loser")
    market.round()
    bidder = sign_in(market.bidder, "Bids")
    expect(bidder.row("loser")).to_contain_text("it is now leased to them. Try another period.")
    expect(bidder.row("loser")).not_to_contain_text("Bid more")
    expect(bidder.control("Bid again")).to_have_count(1)

    operator = sign_in(market.operator, "Bids")
    expect(operator.control("Explain")).to_have_count(1)
    expect(operator.control("Bid again")).to_have_count(0)
    operator.page.goto(f"{served.address}/#/bid?copy={loser['id']}")
    operator.sees("This copy will be your own bid")


def test_a_new_bidder_is_asked_for_its_location_where_every_channel_has_an_area(market, sign_in):
    market.channel(area=COUNTY)
    tab = sign_in(market.bidder)
    tab.sees("Needs your location")
    expect(tab.front).not_to_contain_text("Licensed for another place")
    tab.press("Give your location")
    tab.fill({"Location": "47.37, 8.54"})
    tab.press("Show")
    expect(tab.front).not_to_contain_text("Needs your location")
    assert tab.point_at(6.5) == tab.colour("free")

    tab.press("Place a bid")
    tab.fill({"Value": "5"})
    tab.press("Place bid")
    tab.sees_error("Location", "Fill this in")


def test_bids_are_found_by_a_part_of_their_label_or_by_their_id(market, sign_in):
    wanted = market.bid(5, 1, 2, ref="Harbour 100%")
    common = {"market": market.name, "kind": "fixed", "value": 1, "start": at(H), "end": at(H + 1)}
    market.bidder.batch(*[common | {"ref": f"filler {n}"} for n in range(30)])
    tab = sign_in(market.bidder, "Bids")
    for text, count in (("bour 100%", 1), ("filler", 25), (wanted["id"], 1), ("nothing", 0)):
        tab.fill({"Search": text})
        expect(tab.row("CHF")).to_have_count(count)
    tab.sees("No bid matches")
