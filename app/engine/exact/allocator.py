"""The allocator `exact`."""

from collections.abc import Callable
from time import monotonic

from app.engine.exact.clock import Deadline
from app.engine.exact.parts import awards_of, split, standings_of
from app.engine.exact.schedule import improve
from app.engine.options import Allocator, Options, Pricing
from app.engine.pricing.vcg import vcg
from app.engine.problem import Problem
from app.engine.pvg import allocator as pvg_allocator
from app.engine.result import Allocation


def prepare(problem: Problem, options: Options) -> Callable[[], Allocation]:
    started = monotonic()
    parts = split(problem)
    limit_s = options.search_limit_s - (monotonic() - started)
    pvg = pvg_allocator.prepare(problem, Options(Allocator.PVG, options.beta))

    def allocate() -> Allocation:
        deadline = Deadline.after(limit_s)
        awards = pvg().awards
        if options.pricing is Pricing.VCG:
            return vcg(parts, awards, deadline, options)
        standings = improve(standings_of(parts, awards), deadline, options)
        bound = sum(standing.bound for standing in standings)
        return Allocation(awards_of(standings), bound, all(standing.proven for standing in standings))

    return allocate
