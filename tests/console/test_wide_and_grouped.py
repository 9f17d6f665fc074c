import pytest
from playwright.sync_api import expect

from tests.console.tab import HERE, H
from tests.support.client import span

pytestmark = pytest.mark.slow

MHZ = 10**6
ROW_HEIGHT = 52


def offer_band(market, *holders):
    """Adjacent channels of 10 MHz from 3700 MHz, named a, b, c and so on."""
    return [
        holder.channel(
            (H, H + 24),
            market=market.name,
            name="abcd"[n],
            low_hz=(3700 + 10 * n) * MHZ,
            high_hz=(3710 + 10 * n) * MHZ,
            reserve_per_hour=1,
        )
        for n, holder in enumerate(holders)
    ]


def place_together(market, **bids):
    """Each bid is its hours and its other fields, under its ref."""
    common = {"market": market.name, "kind": "fixed", "value": 50}
    listed = [common | span(H + a, H + b) | {"ref": ref} | more for ref, (a, b, more) in bids.items()]
    market.bidder.post("bids/batch", {"bids": listed})


def colours_at(tab, hour, rows):
    return [tab.point_at(hour, 26 + row * ROW_HEIGHT) for row in range(rows)]


def test_a_wide_lease_is_drawn_and_listed_on_all_its_channels(market, sign_in):
    channels = offer_band(market, *[market.holder] * 4)
    market.bid(90, 2, 8, ref="cell", contiguous_hz=30 * MHZ, location=HERE)
    market.round()
    tab = sign_in(market.operator)
    tab.sees("1 lease")
    assert colours_at(tab, 6.5, 4) == [tab.colour("fixed")] * 3 + [tab.colour("free")]
    tab.point_at(6.5, 26 + 2 * ROW_HEIGHT)
    expect(tab.tip).to_contain_text("a + b + c, 3700\u20133730")

    tab.go("Map").field("Channel").select_option(channels[3]["id"])
    tab.sees("No lease at this moment")
    tab.field("Channel").select_option(channels[2]["id"])
    tab.sees("On a + b + c")
    expect(tab.page.locator(".map circle.reach")).to_have_count(1)
    expect(tab.go("Leases").row("cell")).to_contain_text("a + b + c3700\u20133730")
    tab.go("Rounds").press("Details")
    expect(tab.row("cell")).to_contain_text("a + b + c")


def test_a_holder_sees_only_its_own_part_of_a_wide_lease(market, sign_in):
    offer_band(market, market.operator.new_user("primary"), market.holder, market.holder)
    market.bid(90, 2, 8, ref="cell", contiguous_hz=30 * MHZ)
    market.round()
    tab = sign_in(market.holder)
    tab.sees("2 channels · 1 lease")
    assert colours_at(tab, 6.5, 2) == [tab.colour("leased")] * 2
    expect(tab.tip).to_contain_text("Channelsb + c, 3710\u20133730")
    expect(tab.tip).to_contain_text("60.00")


def test_bidding_again_keeps_the_width_and_says_that_the_copy_leaves_its_group(market, sign_in):
    offer_band(market, *[market.holder] * 3)
    place_together(
        market,
        friday=(2, 4, {"all_of": "<b>fair", "contiguous_hz": 20 * MHZ}),
        saturday=(30, 32, {"all_of": "<b>fair"}),
        early=(6, 7, {"one_of": "test", "value": 60}),
        late=(8, 9, {"one_of": "test"}),
    )
    market.round()
    tab = sign_in(market.bidder, "Bids")
    expect(tab.row("late")).to_contain_text("One of its alternatives won")
    expect(tab.row("friday")).to_contain_text("Another bid of its package could not be served")
    expect(tab.row("friday")).to_contain_text("20 MHz wide")

    tab.press("Bid again", tab.row("friday"))
    tab.sees("This copy leaves its package “<b>fair”")
    expect(tab.page.locator(".free-time li b")).to_have_text(["a + b", "b + c"])
    tab.sees("bid at least 4.00")
    tab.press("Place it alone")
    tab.sees("Bid placed")
    [copy] = [bid for bid in market.items("bids") if bid["status"] == "open"]
    assert (copy["contiguous_hz"], copy["all_of"]) == (20 * MHZ, None)


def test_amending_keeps_a_bid_in_its_package_and_withdrawing_says_that_all_of_it_goes(market, sign_in):
    offer_band(market, *[market.holder] * 2)
    fair = {"all_of": "fair", "contiguous_hz": 20 * MHZ}
    place_together(market, friday=(2, 4, fair), saturday=(6, 8, fair))
    tab = sign_in(market.bidder, "Bids")
    tab.press("Amend", tab.row("friday"))
    tab.sees("This bid stays in its package “fair”")
    tab.fill({"Value": "70"})
    tab.press("Amend bid")
    expect(tab.row("friday")).to_contain_text("70.00")
    assert [(bid["all_of"], bid["contiguous_hz"]) for bid in market.items("bids")] == [("fair", 20 * MHZ)] * 2

    tab.press("Withdraw", tab.row("friday"))
    tab.sees("friday and the rest of its package")
    tab.press("Withdraw bid")
    expect(tab.row("saturday")).to_contain_text("Withdrawn")


def test_of_a_cut_package_one_lease_goes_back_for_nothing_or_all_for_a_refund(market, sign_in):
    [channel] = offer_band(market, market.holder)
    fair = {"all_of": "fair"}
    place_together(market, friday=(2, 4, fair), saturday=(6, 8, fair), sunday=(10, 12, fair))
    market.round()
    blackout = {"intervals": [span(H + 2, H + 3)], "reclaim": True}
    market.holder.post(f"channels/{channel['id']}/blackouts", blackout)
    tab = sign_in(market.bidder, "Leases")
    tab.press("Give back", tab.row("sunday"))
    tab.press("Give it back")
    expect(tab.row("sunday")).to_contain_text("Given back")
    expect(tab.row("saturday")).to_contain_text("Upcoming")

    tab.press("Give up package", tab.row("saturday"))
    tab.press("Give it up")
    expect(tab.row("friday")).to_contain_text("Given back")
    refunds = {lease["ref"]: lease["refunded"] for lease in market.items("leases")}
    assert refunds == {"friday": "50", "saturday": "50", "sunday": "0"}
