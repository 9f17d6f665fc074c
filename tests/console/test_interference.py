"""The console says what is true of each transmitter's own radius, and of a conflict list."""

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.slow

MHZ = 10**6
HERE, NEARBY, FAR = ({"lat": lat, "lon": 8.54} for lat in (47.37, 47.378, 47.40))  # 0.9 and 3.3 km north
MAST = {"eirp_dbm": 47, "height_m": 30, "indoor": False}
CELL = {"eirp_dbm": 26, "height_m": 3, "indoor": True}


def with_radii(market, radius_m=500, **channel):
    propagation = {"model": "hata-urban", "frequency_hz": 3625 * MHZ}
    terms = {"propagation": propagation, "interference_radius_m": radius_m}
    market.operator.patch(f"markets/{market.name}", terms)
    market.channel(low_hz=3625 * MHZ, high_hz=3635 * MHZ, **channel)


def set_list(market, *pairs, sites=()):
    market.operator.put(f"markets/{market.name}/conflicts", {"conflicts": pairs, "sites": sites})


def test_each_lease_has_its_own_circle(market, sign_in):
    with_radii(market)
    market.bid(9, 2, 8, ref="mast", location=FAR, transmitter=MAST)
    market.bid(9, 2, 8, ref="cell", location=HERE, transmitter=CELL)
    market.bid(9, 2, 8, ref="plain", location=NEARBY)
    market.round()
    tab = sign_in(market.operator, "Map")
    circles = tab.page.locator(".map circle.reach")
    expect(circles).to_have_count(3)
    cell, plain, mast = sorted(circles.evaluate_all("all => all.map((one) => one.r.baseVal.value)"))
    assert (cell / plain, mast / plain) == pytest.approx((232 / 500, 930 / 500), rel=0.002)
    tab.sees("each lease's own radius")
    tab.front.get_by_role("link", name="cell").focus()
    expect(tab.tip).to_contain_text("Transmitter26 dBm at 3 m, indoorsRadius232 m")
    expect(tab.go("Markets").row(market.name)).to_contain_text("hata-urban; others have 500 m")


def test_a_lease_with_no_radius_is_said_to_share_with_nobody(market, sign_in):
    with_radii(market, radius_m=None)
    market.bid(9, 2, 8, location=HERE)
    market.round()
    tab = sign_in(market.operator, "Map")
    tab.sees("No radius, so it shares with nobody")
    tab.sees("as long as their circles do not overlap")


def test_under_a_list_the_map_has_no_circles_and_speaks_of_sites(market, sign_in):
    market.channel()
    set_list(market, sites=["hall", "roof", "van"])
    for site, location in (("hall", HERE), ("roof", HERE), ("van", None)):
        market.bid(9, 2, 8, ref=f"in the {site}", site=site, location=location)
    market.round()
    tab = sign_in(market.operator, "Map")
    tab.sees("The market's conflict list says who may share it")
    tab.sees("At van, with no location to draw")
    expect(tab.page.locator(".map circle.mast")).to_have_count(2)
    expect(tab.page.locator(".map circle.reach")).to_have_count(0)
    upper, lower = tab.page.evaluate("[...document.querySelectorAll('.site-name')].map((t) => t.getBBox().y)")
    assert lower > upper + 10
    tab.front.get_by_role("link", name="in the hall").focus()
    expect(tab.tip).to_contain_text("Sitehall")
    for untrue in ("shares with nobody", "Interference, 500", "Radius"):
        expect(tab.front).not_to_contain_text(untrue)


def test_the_timeline_shows_what_is_free_at_a_site_even_one_that_was_dropped(market, sign_in):
    market.channel()
    set_list(market, ("quay", "hill"), sites=["farm", "gone"])
    market.bid(9, 2, 8, site="quay", by=market.operator.new_user("secondary"))
    market.round()
    for site in ("gone", "farm"):
        market.bid(9, 10, 11, site=site)
    set_list(market, ("quay", "hill"), sites=["farm"])
    tab = sign_in(market.bidder)
    tab.excuse("422")

    def shows(colour):
        tab.sees("1 channel")
        assert tab.point_at(6.5) == tab.colour(colour)

    shows("free")
    tab.field("Free at").select_option(label="gone")
    shows("taken")
    tab.field("Free at").select_option(label="farm")
    shows("free")
    tab.field("Free at").select_option("other")
    tab.fill({"Site": "hil"})
    tab.press("Show")
    tab.sees_error("Site", "not in the conflict list")
    tab.fill({"Site": "hill"})
    tab.press("Show")
    expect(tab.field("Free at")).to_have_value("at hill")
    shows("taken")


def test_bidding_again_keeps_the_transmitter_and_the_site_unless_told_not_to(market, sign_in):
    with_radii(market, max_eirp_dbm=30)
    set_list(market, sites=["roof"])
    market.bid(9, 2, 8, ref="loud", location=HERE, transmitter=MAST, site="roof")
    market.round()
    tab = sign_in(market.bidder)
    tab.sees("1 channel")
    tab.point_at(6.5)
    expect(tab.tip).to_contain_text("Licensed for another place or power")
    expect(tab.go("Bids").row("loud")).to_contain_text("The channels limit power")
    tab.press("Bid again")
    tab.sees("One that limits power needs a transmitter within the limit")
    tab.fill({"Label": "copy"})
    tab.press("Place bid")
    tab.press("Place it anyway")
    tab.press("Amend", tab.row("copy"))
    copy = market.items("bids")[-1]
    assert (copy["transmitter"], copy["site"]) == (MAST, "roof")

    tab.fill({"Power": "", "Antenna height": ""})
    tab.press("Amend bid")
    tab.press("Amend it anyway")
    tab.sees("Bid amended")
    copy = market.items("bids")[-1]
    assert (copy["transmitter"], copy["site"]) == (None, "roof")


def test_the_free_time_beside_a_bid_is_that_of_its_transmitter(market, sign_in):
    with_radii(market)
    market.bid(9, 2, 8, location=NEARBY, by=market.operator.new_user("secondary"))
    market.round()
    market.bid(9, 2, 8, location=HERE, transmitter=CELL)
    tab = sign_in(market.bidder, "Bids")
    tab.press("Amend")
    tab.sees("Fits")
    tab.fill({"Power": "", "Antenna height": ""})
    tab.sees("No room")


def test_amending_keeps_a_site_that_the_list_has_dropped(market, sign_in):
    market.channel()
    set_list(market, sites=["gone"])
    market.bid(9, 2, 8, site="gone")
    set_list(market, sites=["farm"])
    tab = sign_in(market.bidder, "Bids", excuse="422")
    tab.press("Amend")
    tab.fill({"Value": "10"})
    tab.press("Amend bid")
    tab.sees("Bid amended")
    assert [(bid["value"], bid["site"]) for bid in market.items("bids")] == [("10", "gone")]
