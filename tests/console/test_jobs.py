"""Each party's job from start to finish. That party uses nothing but the console; the others use the API."""

import csv
import json
import re
from datetime import datetime, time, timedelta
from urllib.parse import parse_qs, urlsplit
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

from tests.console.tab import COUNTY, HERE
from tests.support.client import MHZ, User

pytestmark = pytest.mark.slow

ZURICH = ZoneInfo("Europe/Zurich")
BAND = {"name": "n78", "low_hz": 3700 * MHZ, "high_hz": 3800 * MHZ, "channel_width_hz": 10 * MHZ}


@pytest.fixture
def monday():
    """In two to eight days, so that every day of these jobs is still to come."""
    soon = datetime.now(ZURICH).date() + timedelta(days=2)
    return soon + timedelta(days=-soon.weekday() % 7)


def moment(day, hour):
    return datetime.combine(day, time(), ZURICH) + timedelta(hours=hour)


def typed(day, hour):
    return f"{moment(day, hour):%Y-%m-%dT%H:%M}"


def hours(day, start, end):
    return {"start": moment(day, start).isoformat(), "end": moment(day, end).isoformat()}


def spans(intervals):
    return [(datetime.fromisoformat(one["start"]), datetime.fromisoformat(one["end"])) for one in intervals]


def test_a_holder_offers_a_band_on_weekday_nights_and_then_manages_it(served, market, sign_in, monday):
    tab = sign_in(market.holder, "Channels")
    tab.press("Publish channels")
    tab.fill({"Name": "n78", "Lower edge": "3700", "Upper edge": "3800", "Channel width": "10"})
    tab.fill({"Reserve price": "2", "From": typed(monday, 22), "Until": typed(monday, 30)})
    tab.upload("Licence area", json.dumps(COUNTY), "county.geojson")
    tab.field("Repeat").select_option(label="Monday to Friday")
    tab.fill({"Last day": str(monday + timedelta(days=13))})
    tab.press("Publish")
    tab.sees("Published 10 channels")
    channels = sorted(market.items("channels"), key=lambda channel: channel["low_hz"])
    nights = [(moment(monday, 24 * n + 22), moment(monday, 24 * n + 30)) for n in range(14) if n % 7 < 5]
    assert [channel["low_hz"] for channel in channels] == list(range(3700 * MHZ, 3800 * MHZ, 10 * MHZ))
    assert all(one["area"] == COUNTY and spans(one["availability"]) == nights for one in channels)

    market.trade_last_week(served.database_url, channels[0])
    night = {"market": market.name, "kind": "fixed", "location": HERE, **hours(monday, 22, 30)}
    market.bidder.post("bids", night | {"value": 80, "channels": ["n78-2"]})
    market.round()
    tab.go("Demand")
    expect(tab.figure("Earnings")).to_have_text("215.00 CHF")
    expect(tab.row("3700\u20133710").get_by_role("cell")).to_contain_text(["80 h", "3 h", "6", "135.00"])
    expect(tab.row("n78-2")).to_contain_text("8 h (10.0%)Too few to show80.00")

    tab.go("Channels").press("Change prices")
    tab.fill({"Reserve price": "1.5", "Posted price": "4"})
    tab.press("Save")
    tab.sees("Changed 10 channels")
    prices = {(one["reserve_per_hour"], one["instant_price_per_hour"]) for one in market.items("channels")}
    assert prices == {("1.5", "4")}

    tab.press("Reclaim", tab.front.get_by_role("group", name="Whole band"))
    tab.fill({"From": typed(monday, 22), "Until": typed(monday, 24)})
    tab.press("See who is affected")
    tab.sees("This affects 1 lease, and refunds 20.00 CHF")
    tab.press("Reclaim")
    tab.sees("Time reclaimed")
    left = {spans(channel["availability"])[0] for channel in market.items("channels")}
    assert left == {(moment(monday, 24), moment(monday, 30))}
    expect(tab.go("Statement").figure("To receive")).to_have_text("195.00 CHF")


def test_a_festival_wins_three_days_follows_a_move_and_buys_another_hour(served, market, sign_in, monday):
    propagation = {"model": "hata-urban", "frequency_hz": 3700 * MHZ}
    market.change(propagation=propagation, publish_prices=True, instant_horizon_s=14 * 86400)
    offer = {"availability": [hours(monday, 0, 96)], "reserve_per_hour": 1, "instant_price_per_hour": 3}
    channels = market.holder.post("bands", BAND | offer | {"market": market.name})["channels"]
    market.trade_last_week(served.database_url, channels[0])

    tab = sign_in(market.bidder, "Past prices")
    expect(tab.row("CHF")).to_contain_text("4.50 CHF")
    tab.go("Bids").press("Place a bid")
    tab.fill({"From": typed(monday, 14), "Until": typed(monday, 23), "Days in a row": "3", "Width": "40"})
    tab.fill({"Value": "1700", "Label": "Lakeside", "Location": "47.37, 8.54"})
    tab.fill({"Power": "36", "Antenna height": "12"})
    expect(tab.front.get_by_role("checkbox", name="All days or none")).to_be_checked()
    tab.sees("For each day, so 5,100.00 CHF in all")
    tab.sees("Half paid under1,620.00 CHF")
    expect(tab.page.locator(".free-time li").first).to_contain_text(
        re.compile(r"n78-1 \+ n78-2 \+ n78-3 \+ n78-4.*Fits27\sh free · bid at least 36.00\sCHF a day")
    )
    tab.press("Place bid")
    tab.sees("Bids placed for 3 days")
    bids = market.bidder.items("bids")
    assert spans(bids) == [(moment(monday, 24 * n + 14), moment(monday, 24 * n + 23)) for n in range(3)]
    assert {(bid["contiguous_hz"], bid["transmitter"]["eirp_dbm"]) for bid in bids} == {(40 * MHZ, 36)}
    assert bids[0]["package_id"]
    assert {bid["package_id"] for bid in bids} == {bids[0]["package_id"]}

    market.round()
    expect(tab.news).to_contain_text("Lakeside, day 3 has won")
    tab.page.reload()
    tab.press("Dismiss", tab.news)
    first = market.bidder.lease_of(bids[0])
    blackout = {"intervals": [hours(monday, 14, 15)], "reclaim": True}
    market.holder.post(f"channels/{first['channel_id']}/blackouts", blackout)
    moved = market.bidder.lease_of(bids[0])
    assert moved["channels"] != first["channels"]
    expect(tab.news).to_contain_text(f"Lakeside, day 1 has moved to {' + '.join(moved['channels'])}")
    expect(tab.news).not_to_contain_text("has won")

    tab.go("Keys").press("Create a key")
    tab.fill({"Name": "Main stage"})
    tab.press("Create")
    radio = User(market.bidder.http, tab.field("API key").input_value())
    tab.press("Done")
    tab.go("Leases").press("Details", tab.row("day 3"))
    lease_id = tab.field("Lease id").input_value()
    tab.press("Close")
    assert datetime.fromisoformat(radio.post(f"leases/{lease_id}/heartbeat")["next_start"]) == moment(
        monday, 62
    )
    radio.get("bids", expect=403)

    tab.press("Extend", tab.row("day 3"))
    tab.press("See the price")
    tab.press("Buy for 12.00\N{NO-BREAK SPACE}CHF")
    expect(tab.row("day 3")).to_contain_text("1,712.00")
    assert spans(radio.get(f"leases/{lease_id}")["slots"]) == [(moment(monday, 62), moment(monday, 72))]


def test_an_operator_sets_up_a_market_runs_it_and_bills_the_month(served, open_tab, monday):
    tab = open_tab(f"/#key={served.operator.key}").go("Markets")
    tab.press("Create a market")
    tab.fill({"Name": "Lake & town", "Currency": "chf", "Time zone": "Europe/Zurich"})
    tab.field("Rounds run").select_option(label="Every day")
    hour = (datetime.now(ZURICH).hour + 12) % 24  # so that it does not fire during the test
    tab.fill({"At": f"{hour:02}:30"})
    tab.press("Create")
    expect(tab.page.get_by_label("Market", exact=True)).to_have_value("Lake & town")
    expect(tab.row("Lake & town")).to_contain_text(f"Every day at {hour:02}:30")
    assert served.operator.get("markets/Lake & town")["schedule"]["cron"] == f"30 {hour} * * *"

    tab.go("Accounts")
    users = []
    for name, role in (("Grid Co", "Licence holder"), ("Lakeside", "Bidder")):
        tab.press("Invite someone")
        tab.fill({"Name": name})
        tab.front.get_by_role("radio", name=role).check()
        tab.press("Create the link")
        link = tab.field("Sign-in link").input_value()
        tab.press("Done")
        guest = open_tab(link.removeprefix(served.address)).page
        expect(guest.get_by_label("Market")).to_have_value("Lake & town")
        expect(guest.locator(".account")).to_contain_text(name + role)
        guest.close()
        users.append(User(served.operator.http, parse_qs(urlsplit(link).fragment)["key"][0]))
    holder, bidder = users
    tab.go("Health").sees("The broker is healthy")

    here = {"market": "Lake & town"}
    holder.post("bands", BAND | here | {"availability": [hours(monday, 0, 24)]})
    for ref, value in (("main stage", "90.125"), ("side tent", 20)):
        wide = {"kind": "fixed", "contiguous_hz": 100 * MHZ, **hours(monday, 14, 23)}
        bidder.post("bids", here | wide | {"ref": ref, "value": value})
    tab.go("Rounds").press("Run a round")
    tab.press("Run the round")
    expect(tab.figure("Winners")).to_have_text("1 of 2")

    tab.go("Bids").fill({"Search": "TENT"})
    expect(tab.row("Lakeside")).to_have_count(1)
    tab.press("Explain")
    expect(tab.row("main stage")).to_contain_text("Won in the same round90.125")
    tab.press("Close")

    tab.go("Activity").field("Show").select_option(label="Channel published")
    expect(tab.row("Lake & town")).to_have_count(10)
    expect(tab.row("Lake & town").first).to_contain_text(f"Grid CoKey {holder.items('keys')[0]['id'][-6:]}")

    tab.go("Balances").field("Period").select_option(label="Last month")
    tab.sees("Nothing to bill")
    tab.field("Period").select_option(label="Other days")
    expect(tab.row("Grid Co")).to_be_visible()
    tab.fill({"First day": "2020-01-01", "Last day": "2020-01-31"})
    tab.sees("Nothing to bill")
    tab.field("Period").select_option(label="This month")
    expect(tab.row("Grid Co")).to_contain_text("90.13 CHFto receive")
    bill = csv.DictReader(tab.saves("CSV").read_text(encoding="utf-8-sig").splitlines())
    assert {row["name"]: row["due"] for row in bill} == {"Grid Co": "-90.13", "Lakeside": "90.13"}
    tab.press("Payment", tab.row("Lakeside"))
    tab.fill({"Amount": "90.125", "Note": "Invoice 17"})
    tab.press("Record")
    expect(tab.row("Lakeside")).to_contain_text("Settled")
    tab.press("Statement", tab.row("Lakeside"))
    expect(tab.row("Invoice 17")).to_contain_text("90.125")
    expect(tab.field("Period")).to_have_value("this")
    assert "main stage" in tab.saves("CSV").read_text()
