"""Make the README's picture of the console from the demo: `python -m scripts.screenshot`."""

import io
import tempfile
from contextlib import ExitStack
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from tests.console.browser import MISSING, find_chromium, launch
from tests.support.processes import Processes

PICTURE = Path(__file__).parents[1] / "docs" / "img" / "console.png"
A_LEASE = {"x": 830, "y": 340}  # in the canvas, where the details hide little


def capture(link: str) -> bytes:
    with sync_playwright() as playwright:
        page = launch(playwright).new_page(viewport={"width": 1360, "height": 930}, device_scale_factor=2)
        page.goto(link)
        page.get_by_text("5 channels").wait_for()
        page.locator("canvas").hover(position=A_LEASE)
        page.locator(".tip").wait_for()
        return page.screenshot()


def main() -> None:
    if not find_chromium():
        raise SystemExit(MISSING)
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        demo = Processes(Path(folder), stack).start("demo", "--port", 0)
        picture = Image.open(io.BytesIO(capture(demo.says(r"as operator +(\S+)\n")[1])))
    # A palette makes the file a third of the size.
    picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2).save(PICTURE, optimize=True)
    print(f"{PICTURE}: {PICTURE.stat().st_size // 1024} KiB")


if __name__ == "__main__":
    main()
