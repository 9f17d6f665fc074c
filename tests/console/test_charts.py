import re

import pytest
from playwright.sync_api import expect

from tests.console.tab import H
from tests.support.client import at, span

pytestmark = pytest.mark.slow

HERE, FAR = {"lat": 60, "lon": 179.99}, {"lat": 60, "lon": -179.97}  # 2,224 m apart, across the date line


def test_sharing_leases_are_stacked_and_slices_are_one_lease(market, sign_in):
    market.channel((0, 12), (16, 24))
    market.bid(50, 1, 7, ref="upper", location=HERE)
    market.bid(50, 2, 7, ref="lower", location=FAR)
    market.bid(50, 9, 20, 7, "sliced", ref="pieces")
    market.round()
    tab = sign_in(market.operator)
    tab.sees("3 leases")
    for hour, below_axis, text, colour in [
        (6.5, 11, "upper", "fixed"),
        (6.5, 36, "lower", "fixed"),
        (11.5, 11, "pieces", "sliced"),
        (19.5, 11, "7 h in 2 slices", "sliced"),
        (22, 11, "Free", "free"),
    ]:
        assert tab.point_at(hour, below_axis) == tab.colour(colour)
        expect(tab.tip).to_contain_text(text)
    tab.point_at(14)
    expect(tab.tip).to_contain_text("Unavailable")

    tab.keys("Escape")
    for ref in ("upper", "lower", "pieces"):
        tab.keys("ArrowRight")
        expect(tab.tip).to_contain_text(ref)
    period = tab.page.locator(".range strong")
    for key in ("+", "Shift+ArrowRight"):
        before = period.inner_text()
        tab.keys(key)
        expect(period).not_to_have_text(before)
    before, canvas = period.inner_text(), tab.page.locator("canvas")
    canvas.drag_to(canvas, source_position={"x": 500, "y": 60}, target_position={"x": 300, "y": 60})
    expect(period).not_to_have_text(before)


def test_a_bidder_sees_others_time_as_taken_at_its_place_and_free_far_away(market, sign_in):
    market.channel()
    market.bid(50, 4, 8, by=market.operator, ref="secret", location=HERE)
    market.round()
    market.bid(1, 20, 21, location=HERE)
    tab = sign_in(market.bidder, color_scheme="dark")
    tab.sees("0 leases")
    assert tab.point_at(5.5) == tab.colour("taken")
    expect(tab.tip).to_contain_text("Taken")
    expect(tab.tip).not_to_contain_text("secret")

    tab.field("Free at").select_option("other")
    tab.fill({"Location": "60, -179.97"})
    tab.press("Show")
    tab.sees("0 leases")
    assert tab.point_at(5.5) == tab.colour("free")


def test_time_beyond_a_channels_first_thousand_intervals_is_drawn(market, sign_in):
    market.channel(*[(-n - 0.5, -n - 0.25) for n in range(24 * 365 * 25, 24 * 365 * 25 + 1001)], (0, 24))
    tab = sign_in(market.holder)
    tab.sees("1 channel")
    assert tab.point_at(12.5) == tab.colour("free")


def test_the_timeline_catches_up_after_the_stream_was_lost(market, sign_in):
    channel = market.channel((0, 6))
    tab = sign_in(market.holder)
    tab.sees("1 channel")
    tab.excuse("ERR_FAILED")
    tab.page.route("**/events/stream*", lambda route: route.abort())
    tab.page.reload()
    tab.sees("Reconnecting")
    tab.sees("1 channel")
    market.holder.post(f"channels/{channel['id']}/availability", {"intervals": [span(H + 6, H + 24)]})
    market.channel()
    tab.page.unroute("**/events/stream*")
    tab.sees("2 channels")
    assert tab.point_at(20.5) == tab.colour("free")


def test_the_map_is_to_scale_and_follows_the_chosen_moment(market, sign_in):
    market.channel()
    market.bid(50, 1, 7, ref="west", location=HERE)
    market.bid(50, 2, 5, ref="east", location=FAR)
    market.round()
    tab = sign_in(market.operator, "Map")
    circles = tab.page.locator(".map circle.reach")
    expect(circles).to_have_count(2)
    (west, radius), (east, _) = sorted(
        circles.evaluate_all("all => all.map((c) => [c.cx.baseVal.value, c.r.baseVal.value])")
    )
    assert (east - west) / radius == pytest.approx(2224 / 500, rel=0.001)
    length, unit = re.split(r"\s", tab.page.locator(".scale text").text_content())
    bar = tab.page.locator(".scale path").evaluate("path => path.getBBox().width")
    assert bar / radius == pytest.approx(float(length) * {"m": 1, "km": 1000}[unit] / 500, rel=0.001)

    tab.front.get_by_role("link", name="east").focus()
    expect(tab.tip).to_contain_text("60, -179.97")
    tab.fill({"Moment": tab.field("Moment").input_value()[:11] + "06:00"})
    expect(circles).to_have_count(1)


def test_the_map_opens_on_a_lease_that_began_within_this_minute(market, sign_in):
    market.channel()
    market.bid(9, 2.005, 8, location={"lat": 47.37, "lon": 8.54})  # 18 s past the hour
    market.round()
    tab = sign_in(market.operator)
    # The console takes the time from the Date of the broker's replies.
    set_clock = """(date) => {
        const get = Headers.prototype.get;
        Headers.prototype.get = function (name) {
            return /^date$/i.test(name) ? date : get.call(this, name);
        };
    }"""
    tab.page.evaluate(set_clock, at(H + 2.01))
    tab.go("Map").sees("1 lease at this moment")
