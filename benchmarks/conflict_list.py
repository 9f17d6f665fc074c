"""A conflict list of a million pairs through a running broker, from its upload to a round."""

import json
import random
import time
from collections.abc import Callable

import httpx

from app.engine.solve import warm_up
from app.simulation.workload import Workload
from benchmarks.serving import print_table, serving

SITES, PAIRS, CHANNELS = 50_000, 1_000_000, 15
HOUR = {"start": "2090-01-01T00:00:00Z", "end": "2090-01-01T01:00:00Z"}
PATH = "/v1/markets/default/conflicts"


def random_pairs(rng: random.Random) -> list[tuple[str, str]]:
    numbers: set[tuple[int, ...]] = set()
    while len(numbers) < PAIRS:
        numbers.add(tuple(sorted(rng.sample(range(SITES), 2))))
    return [(f"site-{one}", f"site-{other}") for one, other in numbers]


def main() -> None:
    warm_up()
    rng, rows = random.Random(1), [("Request", "Time")]
    pairs = random_pairs(rng)
    as_json = json.dumps({"conflicts": pairs}).encode()
    as_sheet = "\n".join(map(",".join, [("site", "rival"), *pairs])).encode()
    bids = [
        {"kind": "fixed", "value": rng.randint(1, 100), "site": f"site-{n}", **HOUR} for n in range(SITES)
    ]

    def timed(name: str, send: Callable[[], httpx.Response]) -> httpx.Response:
        began = time.perf_counter()
        reply = send().raise_for_status()
        rows.append((name, f"{time.perf_counter() - began:.2f} s"))
        return reply

    with serving() as served:
        http, headers = served.http, {"Content-Type": "application/json"}
        # The worker loads its compiled code once, in its first large round.
        served.post("bids/batch", {"bids": served.open_market("first", Workload(3000))})
        served.post("rounds", {"market": "first"})
        for n in range(CHANNELS):
            served.post("channels", {"name": f"c{n}", "low_hz": n, "high_hz": n + 1, "availability": [HOUR]})
        timed("`PUT` the list", lambda: http.put(PATH, content=as_json, headers=headers))
        timed("`GET` it", lambda: http.get(PATH))
        timed(
            f"Place {SITES:,} bids, one at each site",
            lambda: http.post("/v1/bids/batch", json={"bids": bids}),
        )
        done = timed("A round of them", lambda: http.post("/v1/rounds", json={})).json()
        rows.append((f"Its allocator alone, for {done['winners']:,} winners", f"{done['allocate_s']:.2f} s"))
        timed(
            "Import the list as CSV, under those leases",
            lambda: http.post(f"{PATH}/import", content=as_sheet),
        )
        timed("Free time at one site", lambda: http.get("/v1/availability", params=HOUR | {"site": "site-0"}))
        timed("Place one bid", lambda: http.post("/v1/bids", json=bids[0]))
        timed("A round of that one", lambda: http.post("/v1/rounds", json={}))
    print_table(*rows)


if __name__ == "__main__":
    main()
