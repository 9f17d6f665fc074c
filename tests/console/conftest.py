"""One real broker and one real Chromium for all these tests. Each test has a market and tabs of its own."""

import itertools
import os
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.console.browser import MISSING, find_chromium, launch
from tests.console.tab import PATIENCE_MS, Market, Tab
from tests.support.processes import KEY, Processes
from tests.support.receivers import OPEN_ENV

_markets = itertools.count(1)


@pytest.fixture(scope="package")
def browser():
    if not find_chromium():
        (pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip)(MISSING)
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture(scope="package")
def served(browser, new_database, tmp_path_factory):
    with new_database() as url, ExitStack() as stack:
        processes = Processes(tmp_path_factory.mktemp("console"), stack)
        served = processes.serve(DATABASE_URL=url, BROKER_OPERATOR_KEY=KEY, **OPEN_ENV)
        served.database_url = url
        yield served


@pytest.fixture
def market(served):
    return Market(served.operator, f"market {next(_markets)}")


@pytest.fixture
def open_tab(browser, served):
    """Afterwards no tab may have logged an error, asked another host for anything, or raised an alert."""
    tabs = []

    def open_tab(path="/", excuse=None, **options):
        # The browser's own zone differs from every market's, so that a mix-up shows.
        context = browser.new_context(timezone_id="Pacific/Auckland", **options)
        tabs.append(Tab(context.new_page(), served.address))
        if excuse:
            tabs[-1].excuse(excuse)
        tabs[-1].page.goto(served.address + path)
        return tabs[-1]

    yield open_tab
    for tab in tabs:
        tab.page.context.close()
    assert [fault for tab in tabs for fault in tab.faults] == []


@pytest.fixture
def sign_in(open_tab, market):
    def sign_in(user, page=None, **options):
        tab = open_tab(market.link(user), **options)
        expect(tab.page.get_by_role("heading", name="Timeline")).to_be_visible()
        return tab.go(page) if page else tab

    return sign_in
