"""Time `pvg` on one market, for `benchmarks.pvg`, with the code of whichever checkout is on the path.

So it uses only what the release has too. It prints a line once the market is made and the kernels are
compiled, and then its figures as JSON, or null if this checkout lacks the shape.
"""

import json
import sys
import threading
from collections.abc import Callable
from fractions import Fraction
from hashlib import sha256
from importlib import import_module
from importlib.util import find_spec
from time import perf_counter
from typing import Any

import psutil

from app.simulation.workload import Workload, generate
from tests.support.hard_markets import SHAPES, shaped_market

ENOUGH_S = 3  # A shape is not repeated once it has taken this long.


def peak_megabytes(work: Callable[[], object]) -> float:
    """The most resident memory that the work adds, sampled every few milliseconds."""
    process, thread = psutil.Process(), threading.Thread(target=work)
    before = peak = process.memory_info().rss
    thread.start()
    while thread.is_alive():
        peak = max(peak, process.memory_info().rss)
        thread.join(0.002)
    return (peak - before) / 1e6


def measure(shape: str | None, terms: dict[str, Any], repeats: int) -> list[object] | None:
    if shape and shape not in SHAPES:
        print(flush=True)
        return None
    is_release = find_spec("app.engine.allocators") is None
    options = import_module("app.engine.options" if is_release else "app.engine.model.options")
    allocators = import_module("app.engine.pvg.allocator" if is_release else "app.engine.allocators.table")
    problem = shaped_market(shape, **terms) if shape else generate(Workload(**terms), seed=1)
    # Beta 1 pre-empts the most.
    allocate = allocators.prepare(problem, options.Options(beta=Fraction(1 if shape else 2)))
    print(flush=True)
    megabytes, seconds = 0.0 if shape else peak_megabytes(allocate), list[float]()
    while not seconds or (len(seconds) < repeats and not (shape and sum(seconds) > ENOUGH_S)):
        started = perf_counter()
        awards = allocate().awards
        seconds.append(perf_counter() - started)
    held = [(bid, (block,) if is_release else block, slots) for bid, block, slots in awards]
    welfare = sum(problem.bids[award.bid].value for award in awards)
    return [min(seconds), megabytes, len(awards), welfare, sha256(repr(held).encode()).hexdigest()]


if __name__ == "__main__":
    print(json.dumps(measure(*json.loads(sys.argv[1]))))
