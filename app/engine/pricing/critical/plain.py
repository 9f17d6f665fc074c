"""Critical bids by their definition. It prices small rounds, and is the oracle for the compiled methods."""

from collections.abc import Iterator

from app.engine.allocators.pvg.schedule import Schedule
from app.engine.model.problem import Problem

# A winner, a channel, and its critical bid there. That is None if it would fit even as the last bid of all.
CriticalBid = tuple[int, int, int | None]


def critical_bids(problem: Problem) -> Iterator[CriticalBid]:
    """Before each winner is placed, play the rest of the round without it."""
    schedule = Schedule(problem)
    for rank, j in enumerate(schedule.ranking):
        later = schedule.ranking[rank + 1 :]
        open_channels = {c for c in schedule.eligible[j] if schedule.fit(j, c, schedule.rivals(j, c))}
        if not open_channels:
            continue
        for k in later:
            if open_channels and schedule.place_anywhere(k):
                channel = schedule.accepted[k].channel
                if channel in open_channels and not schedule.fit(j, channel, schedule.rivals(j, channel)):
                    open_channels.remove(channel)
                    yield j, channel, k
        yield from ((j, channel, None) for channel in open_channels)
        for k in schedule.accepted.keys() & later:
            schedule.remove(k)
        schedule.place_anywhere(j)
