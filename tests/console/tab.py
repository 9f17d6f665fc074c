"""A person at the console, who finds things by what they are called, and a market for them to use."""

import re
from urllib.parse import urlencode

import psycopg
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from app.formats.times import parse_time
from tests.support.client import FAR_DAY_H, at

PATIENCE_MS = 30_000
H = FAR_DAY_H  # hour zero of a winter day that is still to come
DATE = at(H)[:10]
COUNTY = {
    "type": "Polygon",
    "coordinates": [[[8.3, 47.2], [8.9, 47.2], [8.9, 47.6], [8.3, 47.6], [8.3, 47.2]]],
}
HERE = {"lat": 47.37, "lon": 8.54}
PHONE = {"width": 390, "height": 844}

SECTIONS = {
    "Timeline": ["Timeline", "Map"],
    "Channels": ["Channels", "Demand", "Past prices"],
    "Rounds": ["Rounds", "Health"],
    "Billing": ["Balances", "Statement"],
    "Settings": ["Markets", "Accounts", "Keys", "Radios", "Webhooks"],
}


class Market:
    """In Zurich, which is an hour ahead of UTC on DATE. Hours count from H."""

    def __init__(self, operator, name):
        self.operator, self.name = operator, name
        terms = {"interference_radius_m": 500, "currency": "CHF", "timezone": "Europe/Zurich"}
        operator.post("markets", {"name": name, **terms})
        self.holder, self.bidder = operator.new_user("primary"), operator.new_user("secondary")

    def link(self, user):
        return f"/#{urlencode({'key': user.key, 'market': self.name})}"

    def channel(self, *hours, **more):
        offer = [(H + start, H + end) for start, end in hours or [(0, 24)]]
        return self.holder.channel(*offer, market=self.name, **more)

    def bid(self, value, start, end, *terms, by=None, **more):
        return (by or self.bidder).bid(value, H + start, H + end, *terms, market=self.name, **more)

    def round(self):
        return self.operator.round(market=self.name)

    def items(self, path):
        return self.operator.items(path, market=self.name)

    def change(self, **terms):
        self.operator.patch(f"markets/{self.name}", terms)

    def trade_last_week(self, database_url, channel):
        """Six rivals win half an hour each of the channel at 20 to 25, and lose an hour to its reserve price.

        Figures are given only for days that are over, so the round's records are dated back.
        """
        start = (parse_time(channel["availability"][-1]["start"]) - parse_time(at(H))) / 3600
        for n in range(6):
            rival = self.operator.new_user("secondary")
            terms = {"by": rival, "channels": [channel["name"]], "location": HERE}
            self.bid(20 + n, start + n / 2, start + (n + 1) / 2, **terms)
            self.bid("0.01", start + 4, start + 5, **terms)
        self.round()
        with psycopg.connect(database_url) as db:
            earlier = "SET day = day - 7 * 86400"
            market_id = "(SELECT id FROM markets WHERE name = %s)"
            db.execute(f"UPDATE round_prices {earlier} WHERE market_id = {market_id}", [self.name])
            db.execute(f"UPDATE reserve_losses {earlier} WHERE channel_id = %s", [channel["id"]])


class Tab:
    def __init__(self, page, address):
        self.page, self.faults, self._excused = page, [], None
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", lambda error: self.faults.append(error.stack))
        page.on("dialog", lambda alert: (self.faults.append(f"alert: {alert.message}"), alert.dismiss()))
        page.on("console", self._logged)
        here = (f"{address}/", "data:", "blob:")
        page.on("request", lambda sent: sent.url.startswith(here) or self.faults.append(sent.url))

    def _logged(self, message):
        if message.type == "error" and not (self._excused and re.search(self._excused, message.text)):
            self.faults.append(message.text)

    def excuse(self, pattern):
        """Chromium logs every refused request, even one that the test provokes."""
        self._excused = f"Failed to load resource.*({pattern})"

    @property
    def front(self):
        """The topmost dialog, or else the page."""
        return self.page.locator("main, dialog[open]").last

    def go(self, title):
        section = next((name for name, titles in SECTIONS.items() if title in titles), title)
        self._enter(section)
        if self.tabs.count() and title != self.tabs.first.inner_text():
            self.tabs.filter(has_text=title).click()
        expect(self.page.get_by_role("heading", name=title, exact=True, level=1)).to_be_visible()
        return self

    def _enter(self, section):
        entry = self.menu.filter(has_text=section)
        address = entry.get_attribute("href")
        entry.click()
        expect(self.page.locator(".tabs [aria-current]")).to_have_attribute("href", address)

    def each_page(self):
        """Open each page that the menu and the tabs offer, and give its title once it has loaded."""
        for section in self.menu.all_inner_texts():
            self._enter(section)
            for title in self.page.locator(".tabs a").all_text_contents():
                self.go(title)
                expect(self.page.get_by_text("Loading…")).to_have_count(0)
                yield title

    @property
    def menu(self):
        return self.page.get_by_role("navigation", name="Pages").get_by_role("link")

    @property
    def tabs(self):
        return self.page.get_by_role("navigation", name="In this section").get_by_role("link")

    @property
    def news(self):
        return self.page.get_by_role("region", name="News")

    def figure(self, term):
        return self.page.locator(f".figures > div:has(dt:text-is('{term}')) dd")

    def unfold(self, summary):
        self.front.locator("summary", has_text=summary).click()

    def saves(self, name):
        """The file that a button downloads."""
        with self.page.expect_download() as saved:
            self.press(name)
        return saved.value.path()

    def overflow(self):
        """By how many pixels the page or a dialog is wider than its box."""
        return self.page.locator("#app, .stage, dialog[open]").evaluate_all(
            "boxes => Math.max(...boxes.map((box) => box.scrollWidth - box.clientWidth))"
        )

    def audit(self, name):
        """Once it has loaded, what is shown breaks none of axe's rules and fits the window's width."""
        expect(self.page.get_by_text("Loading…")).to_have_count(0)
        found = Axe().run(self.page).response["violations"]
        self.faults += [
            f"{name}: {rule['id']}: {node['html'][:200]}" for rule in found for node in rule["nodes"]
        ]
        if self.overflow():
            self.faults.append(f"{name} is too wide")

    def control(self, name, within=None):
        within = within or self.front
        button, link = (within.get_by_role(role, name=name, exact=True) for role in ("button", "link"))
        return button.or_(link)

    def press(self, name, within=None):
        self.control(name, within).click()

    def field(self, label):
        return self.front.get_by_label(label, exact=True)

    def fill(self, values):
        for label, value in values.items():
            self.field(label).fill(value)

    def upload(self, label, text, name="sheet.csv"):
        self.field(label).set_input_files({"name": name, "mimeType": "text/plain", "buffer": text.encode()})

    def row(self, text):
        return self.front.get_by_role("row").filter(has_text=text)

    def sees(self, text):
        expect(self.page.get_by_text(text).first).to_be_visible()

    def sees_error(self, label, text):
        expect(self.field(label)).to_have_attribute("aria-invalid", "true")
        expect(self.field(label)).to_have_accessible_description(re.compile(text))

    @property
    def tip(self):
        return self.page.locator(".tip")

    def keys(self, *keys):
        """Press keys in the timeline or the map."""
        for key in keys:
            self.page.get_by_role("application").press(key)

    def point_at(self, hour, below_axis=26):
        """Hover over a timeline that has just opened on a day's offer, and return the colour there."""
        canvas, gutter, axis = self.page.locator("canvas"), 144, 46
        share = (hour + 24 / 40) / (24 + 24 / 40 + 24 / 80)
        x, y = gutter + share * (canvas.bounding_box()["width"] - gutter), axis + below_axis
        canvas.hover(position={"x": x, "y": y})
        read = """async (canvas, [x, y]) => {
            await new Promise(requestAnimationFrame);
            const [r, g, b] = canvas.getContext("2d").getImageData(x, y, 1, 1).data;
            return "#" + [r, g, b].map((part) => part.toString(16).padStart(2, "0")).join("");
        }"""
        return canvas.evaluate(read, [x, y])

    def colour(self, name):
        return self.page.evaluate(
            "name => getComputedStyle(document.body).getPropertyValue(name)", f"--{name}"
        )
