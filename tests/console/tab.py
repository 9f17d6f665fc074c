"""A person at the console, who finds things by what they are called, and a market for them to use."""

import re
from urllib.parse import urlencode

from playwright.sync_api import expect

from tests.support.client import FAR_DAY_H, at

PATIENCE_MS = 30_000
H = FAR_DAY_H  # hour zero of a winter day that is still to come
DATE = at(H)[:10]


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
        self.page.get_by_role("navigation").get_by_role("link", name=title).click()
        expect(self.page.get_by_role("heading", name=title, exact=True)).to_be_visible()
        return self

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
