import pytest
from playwright.sync_api import expect

from tests.console.tab import Tab

pytestmark = pytest.mark.slow


def test_a_link_signs_in_and_its_key_stays_out_of_the_address_the_history_and_the_log(
    served, market, sign_in
):
    tab = sign_in(market.bidder)
    assert tab.page.url == f"{served.address}/"
    assert tab.page.evaluate("navigation.entries().map((entry) => entry.url)") == [tab.page.url]
    tab.page.reload()
    expect(tab.page.get_by_label("Market")).to_have_value(market.name)
    assert "/v1/me" in served.log
    assert market.bidder.key not in served.log + served.output


def test_each_role_is_offered_its_own_pages(served, market, sign_in):
    tab = sign_in(market.holder)
    expect(tab.menu).to_have_text(["Timeline", "Channels", "Leases", "Billing", "Activity", "Settings"])
    expect(tab.go("Keys").tabs).to_have_text(["Keys", "Webhooks"])
    tab.page.goto(served.address + market.link(market.bidder))
    expect(tab.menu).to_have_text(
        ["Timeline", "Channels", "Bids", "Leases", "Billing", "Activity", "Settings"]
    )
    tab.go("Channels").sees("No licence holder offers spectrum")
    expect(tab.control("Publish channels")).to_have_count(0)


def test_a_wrong_key_is_refused_and_a_revoked_one_signs_out(market, open_tab):
    tab = open_tab()
    tab.excuse("401")
    for wrong in ("sb_wrong", "schlüssel€"):
        tab.fill({"API key": wrong})
        tab.press("Sign in")
        tab.sees_error("API key", "unknown or revoked")
    tab.fill({"API key": market.bidder.key})
    tab.page.keyboard.press("Enter")
    tab.sees("Sign out")
    market.operator.delete(f"accounts/{market.bidder.get('me')['id']}/key")
    tab.sees("Your key no longer works")
    assert tab.page.evaluate("JSON.stringify(sessionStorage)").count(market.bidder.key) == 0


def test_the_demo_prints_a_link_for_each_role_that_opens_on_its_market(browser, processes):
    demo = processes.start("demo", "--port", 0)
    demo.says("Ctrl-C")
    with browser.new_context() as context:
        tab = Tab(context.new_page(), demo.says(r"(http://\S+)/docs")[1])
        for role in ("Operator", "Licence holder", "Bidder"):
            link, key = demo.says(rf"as {role.lower()} +(\S+#key=([^&]+)\S+)").groups()
            tab.page.goto(link)
            expect(tab.page.locator(".account small")).to_have_text(role)
            tab.sees("5 channels")
            assert key not in demo.log
    assert tab.faults == []
