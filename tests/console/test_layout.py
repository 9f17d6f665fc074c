"""Every page and dialog as each role: under axe's rules, and on a phone."""

import pytest
from playwright.sync_api import expect

from tests.console.tab import COUNTY, HERE, PHONE, H, Market
from tests.support.client import MHZ, span

pytestmark = pytest.mark.slow

LOOKS = {
    "wide and light": {"color_scheme": "light"},
    "narrow and dark": {"color_scheme": "dark", "viewport": PHONE},
}
# The buttons that open a dialog or a form without changing anything.
DIALOGS = {
    "Timeline": ["Go to…"],
    "Channels": [
        "Publish channels",
        "Upload a sheet",
        "Change prices",
        "Offer time",
        "Reclaim",
        "Edit",
        "Retire",
    ],
    "Bids": ["Explain", "Withdraw"],
    "Leases": ["Details", "Extend", "Give back"],
    "Rounds": ["Run a round", "Details"],
    "Balances": ["Payment"],
    "Activity": ["Details"],
    "Markets": ["Edit"],
    "Accounts": ["Invite someone", "Edit"],
    "Keys": ["Create a key"],
    "Radios": ["Enrol a radio"],
    "Webhooks": ["Add a webhook"],
}


@pytest.fixture(scope="package")
def market(served):
    """It has something for each page to show. The tests share it."""
    market = Market(served.operator, "Lake Zurich")
    market.change(propagation={"model": "hata-urban", "frequency_hz": 3700 * MHZ}, publish_prices=True)
    band = {"name": "n78", "low_hz": 3700 * MHZ, "high_hz": 3740 * MHZ, "channel_width_hz": 10 * MHZ}
    terms = {"area": COUNTY, "reserve_per_hour": 2, "instant_price_per_hour": 5}
    offer = {"market": market.name, "availability": [span(H, H + 24)]}
    channels = market.holder.post("bands", band | terms | offer)["channels"]
    market.trade_last_week(served.database_url, channels[0])
    radio = {"location": HERE, "transmitter": {"eirp_dbm": 36, "height_m": 12}, "contiguous_hz": 40 * MHZ}
    market.bid("1234567.89", 8, 14, ref="Main stage", **radio)
    market.bid(60, 9, 12, ref="Side tent", **radio)
    market.round()
    market.bid(60, 16, 20, ref="Late show", **radio)
    market.holder.reclaim(channels[0], (H + 13, H + 14))
    account_id = market.bidder.get("me")["id"]
    market.operator.patch(f"accounts/{account_id}", {"name": "Lakeside", "credit_limit": {"CHF": 2_000_000}})
    market.operator.post("payments", {"account_id": account_id, "market": market.name, "amount": 500})
    device = {"market": market.name, "fcc_id": "LAB-CELL", "serial": "0001", "certificate_sha256": "9f" * 32}
    market.bidder.post("devices", device)
    return market


def audit_unfolded(tab, name):
    tab.front.locator("details").evaluate_all("all => all.forEach((one) => (one.open = true))")
    tab.audit(name)


@pytest.mark.parametrize("look", LOOKS)
@pytest.mark.parametrize(("role", "pages"), [("operator", 17), ("holder", 9), ("bidder", 11)])
def test_every_page_passes_axe(market, sign_in, role, pages, look):
    tab = sign_in(getattr(market, role), **LOOKS[look])
    seen = []
    for title in tab.each_page():
        tab.audit(title)
        seen.append(title)
    assert len(seen) == pages


@pytest.mark.parametrize("look", LOOKS)
def test_every_dialog_and_form_passes_axe(market, open_tab, sign_in, look):
    signing_in = open_tab(**LOOKS[look])
    signing_in.sees("Your operator issues keys")
    signing_in.audit("Signing in")

    bidder = sign_in(market.bidder, **LOOKS[look])
    for name in ("Place a bid", "Buy now"):
        bidder.go("Bids").press(name)
        bidder.fill({"Location": "47.37, 8.54"})
        expect(bidder.page.locator(".free-time li")).to_have_count(4)
        audit_unfolded(bidder, name)

    operator = sign_in(market.operator, **LOOKS[look])
    for title, names in DIALOGS.items():
        tab = (bidder if title == "Leases" else operator).go(title)
        for name in names:
            tab.control(name).first.click()
            expect(tab.page.locator("dialog[open]")).to_be_visible()
            audit_unfolded(tab, f"{title}, {name}")
            tab.press("Close")


def test_on_a_phone_nothing_jumps_breaks_or_is_covered(market, sign_in):
    tab = sign_in(market.bidder, viewport=PHONE)

    def places():
        return [entry.bounding_box() for entry in tab.menu.all()]

    before = places()
    for title in ("Channels", "Keys", "Statement"):
        tab.go(title)
        assert places() == before

    amount = tab.figure("To pay")
    expect(amount).to_contain_text("CHF")
    count_lines = """(element) => {
        const range = new Range();
        range.selectNodeContents(element);
        return range.getClientRects().length;
    }"""
    assert amount.evaluate(count_lines) == 1
    assert tab.overflow() == 0

    tab.go("Bids").press("Place a bid")
    advice = tab.page.get_by_role("heading", name="What is free")
    assert advice.bounding_box()["y"] < tab.control("Place bid").bounding_box()["y"]

    tab.go("Bids").press("Amend")
    tab.press("Amend bid")
    tab.sees("Bid amended")
    boxes = "all => all.map((one) => one.getBoundingClientRect().toJSON())"
    page, message = tab.page.locator("#app, #toasts").evaluate_all(boxes)
    assert page["bottom"] <= message["top"] < message["bottom"] <= PHONE["height"]
