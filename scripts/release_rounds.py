"""Save a release's rounds, which every later release must replay: `python -m scripts.release_rounds FOLDER`.

Each file holds one scenario and its result. Together they cover every allocator and pricing rule, with and
without spatial reuse, at sizes that reach both the plain and the compiled code.
"""

import gzip
import random
import sys
from dataclasses import replace
from pathlib import Path

import orjson

from app.engine.model.problem import HOUR_S, Lease, Needs, Problem
from app.engine.solve import solve
from app.formats.inputs import Replay
from app.formats.result import result_document
from app.formats.scenario import read_scenario, write_scenario
from app.simulation.workload import Workload, generate

ROUNDS = {
    "pvg-small": (Workload(60), {}),
    "pvg-large": (Workload(900, channels=6, days=2), {"beta": 1.2}),
    "pvg-certified": (Workload(200), {"certify": True, "time_limit_s": 0.3}),
    "pvg-paper": (Workload(80), {"allocator": "pvg-paper", "beta": 1}),
    "greedy": (Workload(700, channels=6), {"allocator": "greedy", "certify": True, "time_limit_s": 0.3}),
    "critical-small": (Workload(50), {"allocator": "greedy", "pricing": "critical"}),
    "critical-large": (Workload(600, channels=6, days=2), {"allocator": "greedy", "pricing": "critical"}),
    "exact": (Workload(14, channels=2), {"allocator": "exact"}),
    "vcg": (Workload(10, channels=2), {"allocator": "exact", "pricing": "vcg"}),
    "best-small": (Workload(120), {"allocator": "best", "time_limit_s": 1, "seed": 3}),
    "best-large": (Workload(1800, channels=12, side_m=5000), {"allocator": "best", "time_limit_s": 2}),
    "best-long": (Workload(1800, channels=1, days=9, side_m=9000), {"allocator": "best", "time_limit_s": 2}),
}


def used_market(workload: Workload, seed: int) -> Problem:
    """The workload, with reserves, earlier leases, needs, and some bids that have no location."""
    rng, market = random.Random(seed), generate(workload, seed)
    rate = sorted(bid.value * HOUR_S // bid.duration for bid in market.bids)[len(market.bids) // 5]
    channels = tuple(
        channel._replace(reserve_per_hour=rate * (number % 3 == 0))
        for number, channel in enumerate(market.channels)
    )
    leases = tuple(
        Lease(rng.randrange(len(channels)), ((bid.start, bid.start + 600),), bid.location)
        for bid in rng.sample(market.bids, len(market.bids) // 30 + 1)
    )
    only_last = Needs(channels=(channels[-1].name,))
    bids = (bid._replace(location=None) if rng.random() < 0.03 else bid for bid in market.bids)
    bids = (bid._replace(needs=only_last) if rng.random() < 0.05 else bid for bid in bids)
    return replace(market, channels=channels, leases=leases, bids=tuple(bids))


def save(path: Path, market: Problem, settings: dict) -> None:
    problem, replay = read_scenario(write_scenario(market, Replay(**settings)))
    options = replace(replay.to_options(), cores=2)
    result = solve(problem, options)
    saved = {
        "scenario": orjson.Fragment(write_scenario(problem, Replay(**settings, work=result.allocation.work))),
        "result": result_document(problem, options, result),
    }
    path.write_bytes(gzip.compress(orjson.dumps(saved), mtime=0))


if __name__ == "__main__":
    (folder := Path(sys.argv[1])).mkdir(parents=True)
    for seed, (name, (workload, settings)) in enumerate(ROUNDS.items()):
        for suffix, radius_m in (("", None), ("-reuse", 400)):
            market = used_market(replace(workload, radius_m=radius_m), seed)
            save(folder / f"{name}{suffix}.json.gz", market, settings)
