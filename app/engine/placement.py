"""Fitting one bid into free time."""

from app.engine.interference import are_rivals
from app.engine.intervals import Timetable, clip, subtract
from app.engine.problem import Bid, Kind, Problem


def earliest_fit(bid: Bid, idle: Timetable) -> Timetable | None:
    """The earliest slots that serve the bid in full. `idle` lies inside the bid's window."""
    if bid.kind is not Kind.SLICED:
        blocks = (((start, start + bid.duration),) for start, end in idle if end - start >= bid.duration)
        return next(blocks, None)
    slots, needed = [], bid.duration
    for start, end in idle:
        taken = min(needed, end - start)
        slots.append((start, start + taken))
        needed -= taken
        if needed == 0:
            return tuple(slots)
    return None


def room_for(problem: Problem, bid: Bid, channel: int) -> Timetable:
    """The channel's availability in the bid's window, less what its rivals leased in earlier rounds."""
    leased = (
        slot
        for lease in problem.leases
        if lease.channel == channel and are_rivals(bid.location, lease.location, problem.radius_m)
        for slot in lease.slots
    )
    return subtract(clip(problem.channels[channel].availability, bid.start, bid.end), leased)
