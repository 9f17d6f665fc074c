"""The console and the docs page, through a real proxy that serves the broker below a path."""

from urllib.parse import urljoin

import pytest
from playwright.sync_api import expect

from tests.console.tab import Tab
from tests.support.processes import KEY
from tests.support.relays import PrefixProxy

PREFIX = "/radio/broker"

pytestmark = pytest.mark.slow  # each case starts a broker of its own


@pytest.fixture(params=["setting", "setting, path left whole", "header", "uvicorn"])
def proxy(request, browser, url, processes):
    way, env = request.param, {"DATABASE_URL": url, "BROKER_WORKERS": "0"}
    if way == "uvicorn":
        server = processes.uvicorn("--root-path", PREFIX, **env)
    else:
        setting = PREFIX if way.startswith("setting") else ""
        server = processes.serve(BROKER_OPERATOR_KEY=KEY, BROKER_ROOT_PATH=setting, **env)
    with PrefixProxy(server.address, PREFIX, strips="whole" not in way, announces=way == "header") as proxy:
        yield proxy


def test_the_console_the_docs_and_location_stay_below_the_prefix(browser, proxy, processes):
    operator = processes.user(proxy.url, KEY)
    queued = operator.send("POST", f"{PREFIX}/v1/rounds", headers={"Prefer": "wait=0"})
    assert operator.get(queued.headers["Location"])["id"] == queued.json()["id"]

    with browser.new_context() as context:
        tab = Tab(context.new_page(), proxy.url)
        page = tab.page
        page.goto(f"{proxy.url}{PREFIX}#key={KEY}")  # with no last slash, as people type it
        tab.go("Markets")
        operator.post(f"{PREFIX}/v1/markets", {"name": "made meanwhile"})
        expect(tab.row("made meanwhile")).to_be_visible()

        page.goto(urljoin(page.url, page.get_by_role("link", name="API docs").get_attribute("href")))
        page.get_by_text("Check that the process is alive").click()
        page.get_by_role("button", name="Try it out").click()
        with page.expect_response("**/healthz") as tried:
            page.get_by_role("button", name="Execute").click()
        assert (tried.value.url, tried.value.status) == (f"{proxy.url}{PREFIX}/healthz", 200)
    assert tab.faults == []
