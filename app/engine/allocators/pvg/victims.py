"""Whom a bid must remove from a block to fit there. Victims are whole packages, and are named by rank."""

from collections.abc import Callable

from app.engine.allocators.pvg.schedule import Rivals, Schedule, idle_time
from app.engine.feasibility.occupancy import earliest_fit
from app.engine.model.intervals import Interval, Timetable, clip, merge, subtract
from app.engine.model.problem import Bid, Block, Kind

# It takes the bid, the time in which it would fit with no rivals, and those rivals. It may change the last.
VictimRule = Callable[[Schedule, Bid, Timetable, Rivals], list[int]]


def victims_on(schedule: Schedule, j: int, block: Block, rule: VictimRule) -> list[int] | None:
    """None if removing everybody would not be enough. The bid's own package cannot be its victim."""
    bid, rivals = schedule.bids[j], schedule.rivals(j, block)
    feasible = subtract(schedule.feasible_time(j, block), rivals.pop(schedule.rank[j], ()))
    return rule(schedule, bid, feasible, rivals) if earliest_fit(bid.kind, bid.duration, feasible) else None


def cheapest_victims(schedule: Schedule, bid: Bid, feasible: Timetable, rivals: Rivals) -> list[int]:
    if bid.kind is Kind.SLICED:
        return _last_ranked(bid, feasible, rivals)
    return _cheapest_start(schedule, bid.duration, feasible, rivals)


def printed_victims(schedule: Schedule, bid: Bid, feasible: Timetable, rivals: Rivals) -> list[int]:
    if bid.kind is Kind.WINDOW:
        return _around_longest_run(bid.duration, feasible, rivals)
    return cheapest_victims(schedule, bid, feasible, rivals)


def _last_ranked(bid: Bid, feasible: Timetable, rivals: Rivals) -> list[int]:
    """Section 4.2: the rivals in the window, last-ranked first, until enough time is idle."""
    victims = []
    while earliest_fit(bid.kind, bid.duration, idle_time(feasible, rivals)) is None:
        victims.append(max(rivals))
        del rivals[victims[-1]]
    return victims


def _cheapest_start(schedule: Schedule, duration: int, feasible: Timetable, rivals: Rivals) -> list[int]:
    """The rivals at the start time where they are worth least. A fixed bid has one start time."""
    held = {rank: merge(slots) for rank, slots in rivals.items()}
    # Sliding the bid later gets cheaper only when it leaves a rival behind.
    ends = sorted({end for slots in held.values() for _, end in slots})
    starts = (
        start for first, last in feasible for start in (first, *ends) if first <= start <= last - duration
    )
    choices = ([rank for rank, slots in held.items() if clip(slots, at, at + duration)] for at in starts)
    return min(choices, key=schedule.worth)


def _around_longest_run(duration: int, feasible: Timetable, rivals: Rivals) -> list[int]:
    """Section 4.3: grow the longest idle run by removing the last-ranked rival that touches it."""
    pieces = tuple(piece for piece in feasible if _span(piece) >= duration)
    run = max(idle_time(pieces, rivals), key=_span, default=(pieces[0][0], pieces[0][0]))
    piece = next(piece for piece in pieces if _touch(piece, run))
    victims = []
    while _span(run) < duration:
        inside = ((rank, clip(merge(slots), *piece)) for rank, slots in rivals.items())
        victims.append(max(rank for rank, slots in inside if any(_touch(slot, run) for slot in slots)))
        del rivals[victims[-1]]
        run = next((grown for grown in idle_time((piece,), rivals) if _touch(grown, run)), run)
    return victims


def _span(interval: Interval) -> int:
    return interval[1] - interval[0]


def _touch(one: Interval, other: Interval) -> bool:
    return one[0] <= other[1] and other[0] <= one[1]
