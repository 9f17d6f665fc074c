"""What webhooks cost a round and a bid, how fast they drain, and what bad receivers cost a sound one.

`python -m benchmarks.webhooks [BIDS] [HANGING]`. Every receiver is this process, on loopback.
"""

import asyncio
import os
import re
import statistics
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import psutil

from app.simulation.workload import Workload
from benchmarks.serving import Served, print_table, serving

PER_ACCOUNT = 100
WAIT_S = 60
DRAIN_S = 10
SETTLE_S = 5  # for the courier to record the answers that it has had
SAMPLES = 15


class Receivers:
    """While `hanging` is set, a post to /hang is never answered. All others get 204."""

    def __init__(self) -> None:
        self.posts: Counter[str] = Counter()
        self.hanging = True
        loop = asyncio.new_event_loop()
        server = loop.run_until_complete(asyncio.start_server(self._serve, "127.0.0.1", 0, backlog=1024))
        self.url = f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        threading.Thread(target=loop.run_forever, daemon=True).start()

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(OSError, EOFError):
            while head := (await reader.readuntil(b"\r\n\r\n")).decode():
                await reader.readexactly(int(re.search(r"content-length: (\d+)", head)[1]))
                self.posts[path := head.split()[1]] += 1
                if not (self.hanging and path == "/hang"):
                    writer.write(b"HTTP/1.1 204 No Content\r\n\r\n")
        writer.close()


def seconds_until(condition: Callable[[], object], limit_s: float = WAIT_S) -> float:
    began = time.perf_counter()
    while not condition() and time.perf_counter() - began < limit_s:
        time.sleep(0.005)
    return time.perf_counter() - began


def find(served: Served, is_courier: bool) -> list[psutil.Process]:
    """The courier, or else the worker and the processes that run its rounds."""
    family = psutil.Process(served.pid).children(recursive=True)
    lines = ((process, " ".join(process.cmdline())) for process in family if process.name() != "postgres")
    return [one for one, line in lines if "cli worker" in line and ("--courier-of" in line) == is_courier]


def cpu_s(*processes: psutil.Process) -> float:
    """With that of their children that have ended."""
    return sum(sum(process.cpu_times()[:4]) for process in processes)


def trade(served: Served, name: str, count: int) -> tuple[str, ...]:
    bids = served.open_market(name, Workload(count, channels=10))
    api = psutil.Process(served.pid)
    singles, api_before = bids[:200], cpu_s(api)
    for bid in singles:
        served.post("bids", bid)
    bid_ms = (cpu_s(api) - api_before) / len(singles) * 1000
    served.post("bids/batch", {"bids": bids[200:]})
    began, worker_before = time.perf_counter(), cpu_s(*find(served, is_courier=False))
    served.post("rounds", {"market": name})
    return (
        name,
        f"{bid_ms:.1f} ms",
        f"{cpu_s(*find(served, is_courier=False)) - worker_before:.2f} s",
        f"{time.perf_counter() - began:.2f} s",
    )


def latency(served: Served, receivers: Receivers, name: str) -> tuple[str, ...]:
    """From a commit to its arrival at the sound receiver."""
    waits = []
    for number in range(SAMPLES):
        time.sleep(0.5 * number / SAMPLES)  # so that the samples spread over the courier's poll
        before = receivers.posts["/sound"]
        served.post("markets", {"name": f"{name} {number}"})
        waits.append(seconds_until(lambda before=before: receivers.posts["/sound"] > before))
    memory = find(served, is_courier=True)[0].memory_info().rss / 2**20
    return name, f"{statistics.median(waits):.2f} s", f"{max(waits):.2f} s", f"{memory:.0f} MiB"


@contextmanager
def hanging_receivers(served: Served, receivers: Receivers, count: int, once_sound: bool) -> Iterator[None]:
    """They all wake at once, with the next market, and none is yet known to be slow."""
    body, ids = {"url": f"{receivers.url}/hang", "types": ["market.created"]}, []
    for number in range(count):
        if number % PER_ACCOUNT == 0:
            key = served.post("accounts", {"name": "hanging", "role": "operator"})["key"]
        ids.append(served.post("webhooks", body, headers={"Authorization": f"Bearer {key}"})["id"])
    if once_sound:
        receivers.hanging, receivers.posts["/hang"] = False, 0
        served.post("markets", {"name": "answered"})
        seconds_until(lambda: receivers.posts["/hang"] >= count)
        time.sleep(SETTLE_S)
        receivers.hanging = True
    yield
    for webhook_id in ids:
        served.http.delete(f"/v1/webhooks/{webhook_id}").raise_for_status()


def main(bids: int = 100_000, hanging: int = 600) -> None:
    os.environ |= {"BROKER_WEBHOOK_NETWORKS": "127.0.0.1", "BROKER_MAX_WEBHOOKS": str(PER_ACCOUNT)}
    receivers = Receivers()
    with serving() as served:
        trade(served, "warm-up", min(bids, 3000))
        rows = [("Webhooks", "API's CPU for a bid", "Worker's CPU for the round", "Request to reply")]
        rows.append(trade(served, "none", bids))
        everything = served.post("webhooks", {"url": f"{receivers.url}/all"})
        seconds_until(lambda: receivers.posts["/all"])
        (courier,) = find(served, is_courier=True)
        courier_before = cpu_s(courier)
        rows.append(trade(served, "one, for every event", bids))
        print_table(*rows)

        before = receivers.posts["/all"]
        took_s = seconds_until(lambda: receivers.posts["/all"] >= bids, DRAIN_S)
        posts = receivers.posts["/all"]
        post_ms = (cpu_s(courier) - courier_before) / posts * 1000
        print_table(
            ("Posts a second to one receiver", "Courier's CPU for a post"),
            (f"{(posts - before) / took_s:,.0f}", f"{post_ms:.2f} ms"),
        )
        served.http.delete(f"/v1/webhooks/{everything['id']}").raise_for_status()

        served.post("webhooks", {"url": f"{receivers.url}/sound", "types": ["market.created"]})
        rows = [("A sound receiver", "Median delay", "Longest", "Courier's memory")]
        rows.append(latency(served, receivers, "alone"))
        for once_sound, kind in ((True, "that were sound and now hang"), (False, "new ones that hang")):
            with hanging_receivers(served, receivers, hanging, once_sound):
                rows.append(latency(served, receivers, f"beside {hanging} {kind}"))
        print_table(*rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
