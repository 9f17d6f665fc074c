"""The allocators `pvg`, `pvg-paper` and `greedy`."""

from collections.abc import Callable
from functools import partial

from app.engine.options import Allocator, Options
from app.engine.problem import Problem
from app.engine.pvg import plain
from app.engine.result import Allocation


def prepare(problem: Problem, options: Options) -> Callable[[], Allocation]:
    return partial(
        plain.pvg_paper if options.allocator is Allocator.PVG_PAPER else plain.pvg, problem, options.beta
    )
