"""Unequal radii and conflict lists: `python -m benchmarks.interference [speed] [quality] [--files FILE ...]`.

`speed` times `pvg` against a market with one radius and as many rivals. `quality` holds `best` against the
best welfare known, on generated graphs and on any scenario files. The search was tuned on seeds below 100.
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from random import Random

import numpy as np

from app.engine.allocators.table import prepare
from app.engine.interference.graph import adjacent, graph_of
from app.engine.model.conflicts import ConflictList
from app.engine.model.options import Allocator, Options
from app.engine.model.problem import HOUR_S, Bid, Channel, Kind, Problem
from app.engine.solve import solve, warm_up
from app.formats.money import UNIT
from app.simulation.workload import Workload, generate
from benchmarks.best import CORES, heading, line
from benchmarks.packages import read_market
from benchmarks.pvg import peak_megabytes, timed_solve

BIDS = 100_000


def with_radii(side_m: float, draw: Callable[[Random], float]) -> Problem:
    market, rng = generate(Workload(BIDS, channels=10, radius_m=500, side_m=side_m), seed=1), Random(1)
    return replace(market, bids=tuple(bid._replace(radius_m=round(draw(rng))) for bid in market.bids))


def with_list(sites: int) -> Problem:
    """A million random pairs. That is the hardest case for caches, as nothing is near anything."""
    market, rng = generate(Workload(BIDS, channels=10, radius_m=500, side_m=30_000), seed=1), Random(1)
    names = [f"s{number}" for number in range(sites)]
    conflicts = ConflictList(
        zip(rng.choices(names, k=10**6), rng.choices(names, k=10**6), strict=True), names
    )
    return replace(
        market, bids=tuple(bid._replace(site=rng.choice(names)) for bid in market.bids), conflicts=conflicts
    )


def with_one_huge_radius() -> Problem:
    market = with_radii(30_000, lambda rng: 500)
    return replace(market, bids=(market.bids[0]._replace(radius_m=500_000), *market.bids[1:]))


def mean_rivals(market: Problem) -> float:
    everybody = np.arange(len(market.bids))
    return float(adjacent(graph_of(market), everybody[1::500, None], everybody).sum(axis=1).mean())


def with_one_radius(market: Problem) -> Problem:
    """The same bids at the same places, under the one radius that gives them about as many rivals."""
    bids, wanted = tuple(bid._replace(radius_m=None, site=None) for bid in market.bids), mean_rivals(market)
    equal = replace(market, bids=bids, conflicts=None, radius_m=500)
    for _ in range(3):
        equal = replace(equal, radius_m=equal.radius_m * (wanted / mean_rivals(equal)) ** 0.5)
    return equal


SPEED = {
    "200 m to 5 km, evenly, in 150 km": lambda: with_radii(150_000, lambda rng: rng.uniform(200, 5000)),
    "200 m to 5 km, mostly small, in 100 km": lambda: with_radii(
        100_000, lambda rng: 200 * 25 ** rng.random()
    ),
    "200 m, and one in twenty 5 km, in 60 km": lambda: with_radii(
        60_000, lambda rng: 5000 if rng.random() < 0.05 else 200
    ),
    "500 m, and one of 500 km": with_one_huge_radius,
    "A million pairs of 100,000 sites": lambda: with_list(100_000),
    "A million pairs of 10,000 sites": lambda: with_list(10_000),
}


def speed() -> None:
    heading(
        "Interference",
        "Rivals of a bid",
        "`pvg`",
        "With one radius",
        "Ratio",
        "Memory",
        "Reasons and verifier",
    )
    for name, draw in SPEED.items():
        market = draw()
        megabytes = peak_megabytes(prepare(market, Options()))
        (ours_s, rest_s, *_), (equal_s, *_) = (
            timed_solve(each, Options()) for each in (market, with_one_radius(market))
        )
        times = f"{ours_s:.1f} s", f"{equal_s:.1f} s", f"{ours_s / equal_s:.2f}x"
        line(name, f"{mean_rivals(market):.0f}", *times, f"{megabytes:.0f} MB", f"{rest_s:.1f} s")


def random_graph(seed: int, sites: int, density: float, channels: int = 1, most: int = 200) -> Problem:
    """One bid at each site, all for the same hour."""
    rng, names = Random(seed), [f"s{number}" for number in range(sites)]
    conflicts = ConflictList((pair for pair in combinations(names, 2) if rng.random() < density), names)
    bids = tuple(
        Bid(name, Kind.FIXED, rng.randint(1, most) * UNIT, 0, HOUR_S, HOUR_S, site=name) for name in names
    )
    band = tuple(Channel(f"ch{n}", 10 * n, 10 * n + 10, 0, ((0, HOUR_S),)) for n in range(channels))
    return Problem(band, bids, conflicts=conflicts)


GENERATED = {
    "100 sites, density 0.1": lambda: random_graph(100, 100, 0.1),
    "150 sites, density 0.5, equal values": lambda: random_graph(101, 150, 0.5, most=1),
    "500 sites, density 0.1": lambda: random_graph(102, 500, 0.1),
    "1,000 sites, density 0.5": lambda: random_graph(103, 1000, 0.5),
    "2,000 sites, density 0.003": lambda: random_graph(104, 2000, 0.003),
    "300 sites, density 0.2, 8 channels": lambda: random_graph(105, 300, 0.2, channels=8),
}


def quality(markets: dict[str, Problem], longer_s: float) -> None:
    """The best known is the most that `exact` or a longer search with another seed finds."""
    heading("Market", "Bids", "`best` in 5 s", "Of the best known", "Gap", "`pvg` / best known", "`exact`")
    for name, market in markets.items():
        best = solve(market, Options(Allocator.BEST, time_limit_s=5, cores=CORES))
        others, exact = (
            [solve(market, Options(Allocator.BEST, time_limit_s=longer_s, seed=1, cores=CORES))],
            "-",
        )
        if len(market.bids) * len(market.channels) <= 2000:
            others.append(
                found := solve(market, Options(Allocator.EXACT, time_limit_s=longer_s, cores=CORES))
            )
            exact = f"proven in {found.allocate_s:.1f} s" if found.allocation.optimal else "no proof"
        known = max(result.welfare for result in (best, *others))
        shares = (
            best.welfare / known,
            1 - best.welfare / best.allocation.upper_bound,
            solve(market, Options()).welfare / known,
        )
        line(
            name, f"{len(market.bids):,}", f"{best.welfare / UNIT:.0f}", *(f"{n:.2%}" for n in shares), exact
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="speed, quality, or by default both")
    parser.add_argument(
        "--files", type=Path, nargs="*", default=[], help="scenarios, which may be under gzip"
    )
    parser.add_argument(
        "--longer-s", type=float, default=20, help="the time for each search for the best known"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - {"speed", "quality"}:
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    warm_up()
    if "speed" in arguments.parts or not arguments.parts:
        speed()
    if "quality" in arguments.parts or not arguments.parts:
        files = {path.name.partition(".")[0]: read_market(path) for path in arguments.files}
        quality(files | {name: draw() for name, draw in GENERATED.items()}, arguments.longer_s)
