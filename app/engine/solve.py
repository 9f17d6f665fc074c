"""The engine's one entry: allocate, price, explain and verify."""

from collections.abc import Callable
from time import perf_counter

from app.engine.intervals import length
from app.engine.options import Allocator, Options
from app.engine.problem import Problem
from app.engine.pvg.plain import pvg, pvg_paper
from app.engine.reasons import loser_reasons
from app.engine.result import Allocation, Result
from app.engine.verify import verify

ALLOCATORS: dict[Allocator, Callable[[Problem, Options], Allocation]] = {
    Allocator.PVG: lambda problem, options: pvg(problem, options.beta),
    Allocator.PVG_PAPER: lambda problem, options: pvg_paper(problem, options.beta),
}


def solve(problem: Problem, options: Options) -> Result:
    started = perf_counter()
    allocation = ALLOCATORS[options.allocator](problem, options)
    allocate_s = perf_counter() - started

    winners = [problem.bids[award.bid] for award in allocation.awards]
    available = sum(length(channel.availability) for channel in problem.channels)
    result = Result(
        allocation=allocation,
        prices=tuple(bid.value for bid in winners),
        losers=loser_reasons(problem, allocation.awards),
        welfare=sum(bid.value for bid in winners),
        utilisation=sum(bid.duration for bid in winners) / available if available else 0.0,
        allocate_s=allocate_s,
    )
    verify(problem, result)
    return result
