"""The engine's one entry: allocate, price, explain and verify."""

from collections.abc import Callable
from importlib import import_module
from time import perf_counter
from typing import Protocol, cast

from app.engine.intervals import length
from app.engine.options import Allocator, Options, Pricing
from app.engine.problem import Problem
from app.engine.reasons import loser_reasons
from app.engine.result import Allocation, Result
from app.engine.verify import verify

# Imported on first use: the compiler and the solvers take seconds to load.
_MODULES = {
    Allocator.PVG: "app.engine.pvg.allocator",
    Allocator.PVG_PAPER: "app.engine.pvg.allocator",
    Allocator.GREEDY: "app.engine.pvg.allocator",
    Allocator.EXACT: "app.engine.exact.allocator",
    Allocator.BEST: "app.engine.best.allocator",
}


class AllocatorModule(Protocol):
    def prepare(self, problem: Problem, options: Options) -> Callable[[], Allocation]:
        """Refuse what cannot be done, load any compiled code, and return the work that is to be timed."""


def solve(problem: Problem, options: Options) -> Result:
    allocate = cast(AllocatorModule, import_module(_MODULES[options.allocator])).prepare(problem, options)
    started = perf_counter()
    allocation = allocate()
    allocate_s = perf_counter() - started
    if options.certify and options.allocator not in (Allocator.EXACT, Allocator.BEST):
        from app.engine.bound.certificate import certify

        allocation = certify(problem, allocation, options)

    winners = [problem.bids[award.bid] for award in allocation.awards]
    available = sum(length(channel.availability) for channel in problem.channels)
    result = Result(
        allocation=allocation,
        prices=_prices(problem, allocation, options.pricing),
        losers=loser_reasons(problem, allocation.awards),
        welfare=sum(bid.value for bid in winners),
        utilisation=sum(bid.duration for bid in winners) / available if available else 0.0,
        allocate_s=allocate_s,
    )
    verify(problem, result)
    return result


def _prices(problem: Problem, allocation: Allocation, pricing: Pricing) -> tuple[int, ...]:
    if allocation.prices is not None:
        return allocation.prices
    if pricing is Pricing.CRITICAL:
        from app.engine.pricing.critical import critical_prices

        return critical_prices(problem, allocation)
    return tuple(problem.bids[award.bid].value for award in allocation.awards)
