"""The timeline with 10,000 leases: `python -m benchmarks.console`. Prints a Markdown table."""

import random
import statistics
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.console.browser import launch
from tests.console.tab import H, Market
from tests.support.client import bid_body
from tests.support.processes import KEY, Processes, wait_until

CHANNELS, SITES, EACH, HOURS = 10, 10, 100, 168
LEASES = CHANNELS * SITES * EACH
FRAMES = 120

# Reading a pixel back makes the browser finish the drawing, which it would otherwise put off.
_FRAME_TIMES = """async ([keys, frames]) => {
    const timeline = document.querySelector(".timeline");
    const pen = timeline.querySelector("canvas").getContext("2d");
    const times = [];
    for (let n = 0; n < frames; n++) {
        let began;
        requestAnimationFrame(() => (began = performance.now()));
        timeline.dispatchEvent(new KeyboardEvent("keydown", keys[n % keys.length]));
        await new Promise(requestAnimationFrame);
        pen.getImageData(0, 0, 1, 1);
        times.push(performance.now() - began);
    }
    return times;
}"""
_PAN = [{"key": key, "shiftKey": True} for key in ("ArrowRight", "ArrowLeft")]
_ZOOM = [{"key": key} for key in "+" * 8 + "-" * 8]


def fill(market):
    """A week in which distant sites share every channel, so that each bid wins."""
    rng, step, bids = random.Random(1), HOURS / EACH, []
    for _ in range(CHANNELS):
        channel = market.channel((0, HOURS))["name"]
        for site in range(SITES):
            terms = {"market": market.name, "channels": [channel], "location": {"lat": site, "lon": 8}}
            for n in range(EACH):
                start, end = H + (n + rng.uniform(0, 0.3)) * step, H + (n + rng.uniform(0.7, 1)) * step
                bids.append(bid_body(10, start, end, ref=f"bid-{len(bids)}", **terms))
    market.bidder.post("bids/batch", {"bids": bids})


def measure(page, link, market):
    def seconds_until_drawn():
        began = time.perf_counter()
        page.get_by_text(f"{LEASES:,} leases").wait_for(timeout=300_000)
        return f"{time.perf_counter() - began:.1f} s"

    page.goto(link)
    page.get_by_text("0 leases").wait_for()
    path = f"rounds/{market.operator.queue_round(market=market.name)}"
    wait_until(lambda: market.operator.get(path)["finished_at"], timeout_s=600)
    yield "From the end of the round to all its leases, by the event stream", seconds_until_drawn()
    page.reload(wait_until="commit")
    yield "Opening the page", seconds_until_drawn()
    for name, keys in (("panning, the whole week in sight", _PAN), ("zooming", _ZOOM)):
        times = page.evaluate(_FRAME_TIMES, [keys, FRAMES])
        median, slow = statistics.median(times), statistics.quantiles(times, n=20)[-1]
        yield f"A frame while {name}", f"{median:.1f} ms median, {slow:.1f} ms at the 95th percentile"


def main():
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack, sync_playwright() as playwright:
        # An empty DATABASE_URL, so that it is never a real database that gets filled.
        served = Processes(Path(folder), stack).serve(BROKER_OPERATOR_KEY=KEY, DATABASE_URL="")
        market = Market(served.operator, "busy")
        fill(market)
        page = launch(playwright).new_page(viewport={"width": 1440, "height": 900})
        print(f"| With {LEASES:,} leases | Time |\n|---|---|")
        for name, figure in measure(page, served.address + market.link(served.operator), market):
            print(f"| {name} | {figure} |")


if __name__ == "__main__":
    main()
