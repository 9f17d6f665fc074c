"""The stages of `exact`: split the market, start from PVG, bound the large parts, and search."""

from collections.abc import Callable

from app.engine.allocators.exact import params
from app.engine.allocators.exact.parts import Incumbent, Part, awards_of, incumbents_of, split
from app.engine.allocators.exact.time_sharing import improve
from app.engine.allocators.pvg.allocator import prepare_pvg
from app.engine.feasibility.size import is_small
from app.engine.model.budget import Deadline
from app.engine.model.options import Options
from app.engine.model.problem import Problem
from app.engine.model.result import Allocation


def set_up(problem: Problem, options: Options) -> tuple[list[Part], Callable[[], Allocation], float]:
    """The parts, the PVG run that the search starts from, and the seconds that are left for both."""
    deadline = Deadline.after(options.limit_s)
    parts, left_s = split(problem), deadline.left_s
    return parts, prepare_pvg(problem, options), left_s


def prepare(problem: Problem, options: Options) -> Callable[[], Allocation]:
    parts, pvg, limit_s = set_up(problem, options)
    large = [n for n, part in enumerate(parts) if len(part.numbers) >= params.LARGE_PART_BIDS]
    # The Lagrangian bound is compiled code, which a small round must not wait for.
    if large := [] if is_small(problem) else large:
        from app.engine.bounds import lagrangian

        lagrangian.warm_up()

    def allocate() -> Allocation:
        deadline = Deadline.after(limit_s)
        incumbents = incumbents_of(parts, pvg().awards)
        bounding = deadline.sooner(deadline.left_s * params.BOUND_SHARE)
        for turn, n in enumerate(large):
            part, awards, bound = incumbents[n]
            found = lagrangian.certify(
                part.problem(), Allocation(awards), bounding.left_s / (len(large) - turn)
            )
            incumbents[n] = Incumbent(part, awards, min(bound, found.upper_bound or bound))
        incumbents = improve(incumbents, deadline, options)
        bound = sum(incumbent.bound for incumbent in incumbents)
        return Allocation(awards_of(incumbents), bound, all(incumbent.proven for incumbent in incumbents))

    return allocate
