"""Whom a bid must remove from a channel to fit there. The bid is known to fit the channel alone."""

from app.engine.allocators.pvg.schedule import Schedule, idle_time
from app.engine.model.intervals import Interval, clip
from app.engine.model.problem import Kind


def cheapest_victims(schedule: Schedule, j: int, channel: int) -> list[int]:
    rule = _last_ranked if schedule.bids[j].kind is Kind.SLICED else _cheapest_start
    return rule(schedule, j, channel)


def printed_victims(schedule: Schedule, j: int, channel: int) -> list[int]:
    rule = _around_longest_run if schedule.bids[j].kind is Kind.WINDOW else cheapest_victims
    return rule(schedule, j, channel)


def _last_ranked(schedule: Schedule, j: int, channel: int) -> list[int]:
    """Section 4.2: the rivals in the window, last-ranked first, until enough time is idle."""
    rivals, victims = schedule.rivals(j, channel), []
    while schedule.fit(j, channel, rivals) is None:
        victims.append(max(rivals, key=schedule.rank.__getitem__))
        del rivals[victims[-1]]
    return victims


def _cheapest_start(schedule: Schedule, j: int, channel: int) -> list[int]:
    """The rivals at the start time where they are worth least. A fixed bid has one start time."""
    duration, rivals = schedule.bids[j].duration, schedule.rivals(j, channel)
    # Sliding the bid later gets cheaper only when it leaves a rival behind.
    ends = sorted({end for slots in rivals.values() for _, end in slots})
    starts = (
        start
        for first, last in schedule.feasible_time(j, channel)
        for start in (first, *ends)
        if first <= start <= last - duration
    )
    choices = ([k for k, slots in rivals.items() if clip(slots, at, at + duration)] for at in starts)
    return min(choices, key=schedule.worth)


def _around_longest_run(schedule: Schedule, j: int, channel: int) -> list[int]:
    """Section 4.3: grow the longest idle run by removing the last-ranked rival that touches it."""
    duration, rivals = schedule.bids[j].duration, schedule.rivals(j, channel)
    pieces = tuple(piece for piece in schedule.feasible_time(j, channel) if _span(piece) >= duration)
    run = max(idle_time(pieces, rivals), key=_span, default=(pieces[0][0], pieces[0][0]))
    piece = next(piece for piece in pieces if _touch(piece, run))
    victims = []
    while _span(run) < duration:
        touching = (k for k, slots in rivals.items() if any(_touch(s, run) for s in clip(slots, *piece)))
        victims.append(max(touching, key=schedule.rank.__getitem__))
        del rivals[victims[-1]]
        run = next((grown for grown in idle_time((piece,), rivals) if _touch(grown, run)), run)
    return victims


def _span(interval: Interval) -> int:
    return interval[1] - interval[0]


def _touch(one: Interval, other: Interval) -> bool:
    return one[0] <= other[1] and other[0] <= one[1]
