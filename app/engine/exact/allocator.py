"""The allocator `exact`."""

from collections.abc import Callable
from time import monotonic

from app.engine.exact.clock import Deadline
from app.engine.exact.parts import Standing, awards_of, split, standings_of
from app.engine.exact.schedule import improve
from app.engine.options import Allocator, Options, Pricing
from app.engine.pricing.vcg import vcg
from app.engine.problem import Problem
from app.engine.pvg import allocator as pvg_allocator
from app.engine.result import Allocation
from app.engine.size import is_small

# From about this size, prices on time give a tighter bound than the solver reaches.
_LARGE_PART_BIDS = 200
_BOUND_SHARE = 0.2


def prepare(problem: Problem, options: Options) -> Callable[[], Allocation]:
    started = monotonic()
    parts = split(problem)
    limit_s = options.search_limit_s - (monotonic() - started)
    pvg = pvg_allocator.prepare(problem, Options(Allocator.PVG, options.beta))
    if options.pricing is Pricing.VCG:
        return lambda: vcg(parts, pvg, Deadline.after(limit_s), options)
    # That bound is compiled code, which a small round must not wait for.
    large = [n for n, part in enumerate(parts) if len(part.numbers) >= _LARGE_PART_BIDS]
    if large := [] if is_small(problem) else large:
        from app.engine.bound.certificate import warm_up

        warm_up()

    def allocate() -> Allocation:
        deadline = Deadline.after(limit_s)
        standings = standings_of(parts, pvg().awards)
        bounding = deadline.sooner(deadline.left_s * _BOUND_SHARE)
        for turn, n in enumerate(large):
            standings[n] = _certified(standings[n], bounding.left_s / (len(large) - turn))
        standings = improve(standings, deadline, options)
        bound = sum(standing.bound for standing in standings)
        return Allocation(awards_of(standings), bound, all(standing.proven for standing in standings))

    return allocate


def _certified(standing: Standing, limit_s: float) -> Standing:
    from app.engine.bound.certificate import certify

    found = certify(standing.part.problem(), Allocation(standing.awards), Options(time_limit_s=limit_s))
    return standing if found.upper_bound is None else standing._replace(bound=found.upper_bound)
