"""How much `exact` proves, and how fast. Prints a Markdown table: `python benchmarks/exact.py`."""

from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean
from time import perf_counter

from app.cores import available_cores
from app.engine.model.intervals import merge
from app.engine.model.options import Allocator, Options, Pricing
from app.engine.model.problem import Kind, Problem
from app.engine.solve import solve
from app.errors import Invalid
from app.simulation.workload import DAY_S, FIRST_DAY, Workload, generate

SEEDS = range(100, 103)
EXACT = Options(Allocator.EXACT, time_limit_s=10, cores=available_cores())


def thousand_markets(radius_m: float | None) -> Problem:
    """Ten mixed bids a day for a thousand days, crowded onto one channel, with times off any grid."""
    workload = Workload(10, hot_share=1, channels=1, radius_m=radius_m, side_m=1500, step_s=1)
    days = [generate(workload, day, FIRST_DAY + day * DAY_S) for day in range(1000)]
    availability = merge(piece for day in days for piece in day.channels[0].availability)
    channel = days[0].channels[0]._replace(availability=availability)
    return Problem((channel,), tuple(bid for day in days for bid in day.bids), radius_m=radius_m)


def markets() -> Iterator[tuple[str, list[Problem], Options]]:
    patient = replace(EXACT, time_limit_s=120)
    yield "1,000 markets of 10 mixed bids", [thousand_markets(None)], patient
    yield "1,000 markets of 10 mixed bids, reuse", [thousand_markets(500)], patient
    for name, workload in {
        "100 fixed bids, reuse": Workload(100, (Kind.FIXED,), radius_m=500),
        "300 fixed bids, reuse": Workload(300, (Kind.FIXED,), radius_m=500),
        "20 window bids": Workload(20, (Kind.WINDOW,)),
        "50 window bids": Workload(50, (Kind.WINDOW,)),
        "20 sliced bids": Workload(20, (Kind.SLICED,)),
        "50 sliced bids": Workload(50, (Kind.SLICED,)),
        "30 mixed bids, reuse": Workload(30, radius_m=500),
        "150 mixed bids, reuse": Workload(150, radius_m=500),
    }.items():
        yield name, [generate(workload, seed) for seed in SEEDS], EXACT
    priced = replace(EXACT, pricing=Pricing.VCG, time_limit_s=60)
    workload = Workload(100, (Kind.FIXED,), radius_m=500)
    yield "100 fixed bids, reuse, `vcg`", [generate(workload, seed) for seed in SEEDS], priced


def main() -> None:
    print("| Market | Limit | Proven | Mean time | Welfare over `pvg` | Bound over welfare |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, problems, options in markets():
        results = [solve(problem, options) for problem in problems]
        floors = [solve(problem, Options()).welfare for problem in problems]
        gain = fmean(result.welfare / floor - 1 for result, floor in zip(results, floors, strict=True))
        gap = fmean((result.allocation.upper_bound or 0) / result.welfare - 1 for result in results)
        proven = f"{sum(result.allocation.optimal for result in results)} of {len(results)}"
        mean_s = fmean(result.allocate_s for result in results)
        row = (
            name,
            f"{options.time_limit_s:g} s",
            proven,
            f"{mean_s:.1f} s",
            f"{gain:+.1%}",
            f"{gap:+.1%}",
        )
        print("|", " | ".join(row), "|", flush=True)
    large, started = generate(Workload(10_000, channels=50, days=7), 0), perf_counter()
    try:
        solve(large, EXACT)
    except Invalid:
        print(
            f"\n10,000 mixed bids on 50 channels over 7 days are refused in {perf_counter() - started:.1f} s."
        )


if __name__ == "__main__":
    main()
