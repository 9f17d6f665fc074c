"""Critical bids by their definition. It prices small rounds, and is the oracle for the compiled methods."""

from collections.abc import Iterator

from app.engine.allocators.pvg.schedule import Schedule
from app.engine.feasibility.eligibility import block_reserve
from app.engine.model.intervals import intersect, merge
from app.engine.model.problem import Problem
from app.engine.model.result import Award

# A bid of a winning package, the reserve of a place where that could go, and a bid of the package that takes
# the place. The last is None if nobody does.
Place = tuple[int, int, int | None]


def places_without_each(problem: Problem) -> Iterator[Place]:
    """Before each winner is placed, play the rest of the round without it.

    Whenever the place that it would take goes to somebody else, look where it would go next.
    """
    schedule = Schedule(problem)
    for rank, (members, group, _) in enumerate(schedule.packages):
        wanted, accepted = _would_take(schedule, rank), []
        for later in range(rank + 1, len(schedule.packages)):
            if wanted and schedule.place(later):
                accepted.append(later)
                if group in schedule.chosen or any(_is_taken(schedule, award) for award in wanted):
                    yield members[0], _reserve(problem, wanted), schedule.packages[later].members[0]
                    wanted = _would_take(schedule, rank)
        if wanted:
            yield members[0], _reserve(problem, wanted), None
        for later in accepted:
            schedule.remove(later)
        schedule.place(rank)


def _would_take(schedule: Schedule, rank: int) -> list[Award]:
    return schedule.remove(rank) if schedule.place(rank) else []


def _is_taken(schedule: Schedule, award: Award) -> bool:
    rivals = schedule.rivals(award.bid, award.channels)
    return any(intersect(award.slots, merge(slots)) for slots in rivals.values())


def _reserve(problem: Problem, awards: list[Award]) -> int:
    return sum(block_reserve(problem, block, problem.bids[j].duration) for j, block, _ in awards)
