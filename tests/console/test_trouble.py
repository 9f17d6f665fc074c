"""A broker with no worker and low limits."""

import pytest
from playwright.sync_api import expect

from tests.console.tab import DATE, H, Market, Tab
from tests.support.processes import KEY

pytestmark = pytest.mark.slow  # it starts a broker of its own


def show_as_allocating(route):
    """A small round passes through a stage too fast to be seen, so the broker's reply is edited."""
    page = route.fetch().json()
    assert all("stage" in one for one in page["items"])
    running = [one | {"status": "running", "stage": "allocating"} for one in page["items"]]
    route.fulfill(json=page | {"items": running})


def test_a_missing_worker_and_withdrawn_time_are_told_and_a_round_is_cancelled(browser, url, processes):
    served = processes.serve(
        DATABASE_URL=url, BROKER_OPERATOR_KEY=KEY, BROKER_WORKERS="0", BROKER_MAX_INTERVALS="10"
    )
    market = Market(served.operator, "idle")
    channel = market.channel(*[(24 * day, 24 * day + 12) for day in range(10)])
    market.holder.reclaim(channel, *[(H + 24 * day + 1, H + 24 * day + 2) for day in range(1, 10)])
    market.bid(9, 1, 2)
    with browser.new_context() as context:
        tab = Tab(context.new_page(), served.address)
        tab.page.goto(served.address + market.link(market.operator))
        expect(tab.page.locator(".live")).to_have_text("No worker")
        tab.go("Rounds").sees("No worker is alive, so no round can run")
        tab.press("Run a round")
        tab.press("Run the round")
        expect(tab.page.locator(".steps [aria-current]")).to_have_text("Queued")
        expect(tab.control("Cancel round")).to_be_visible()
        tab.page.route("**/v1/rounds?*", show_as_allocating)
        expect(tab.page.locator(".steps [aria-current]")).to_have_text("Running: choosing winners")
        tab.page.unroute_all(behavior="wait")
        expect(tab.go("Health").figure("Rounds queued")).to_have_text("1")
        tab.audit("Health with no worker")
        tab.press("Cancel round")
        tab.press("Cancel the round")
        expect(tab.row("The round was cancelled")).to_contain_text("Failed")
        assert [bid["status"] for bid in market.items("bids")] == ["open"]

        tab.go("Channels").press("Reclaim")
        tab.fill({"From": f"{DATE}T05:00", "Until": f"{DATE}T06:00"})
        tab.press("See who is affected")
        tab.sees("This also withdraws 1 later interval")
    assert tab.faults == []
