"""When plain Python is quick enough, so that a small round need not wait for a compiler."""

from collections import Counter

from app.engine.model.problem import Problem

# At this many steps the usual round takes about half a second, and a chain of pre-emptions several seconds.
_SMALL = 3_000_000


def supply_size(problem: Problem) -> int:
    """The channels, their intervals and the leased slots. Plain code may visit them all for each bid."""
    intervals = sum(len(channel.availability) for channel in problem.channels)
    return len(problem.channels) + intervals + sum(len(lease.slots) for lease in problem.leases)


def plain_steps(problem: Problem) -> int:
    """Roughly the work of the plain PVG. A wide bid counts once for each channel that it may need."""
    bids, channels = problem.bids, len(problem.channels)
    narrowest_hz = min((channel.high_hz - channel.low_hz for channel in problem.channels), default=1)
    load = sum(min(channels, -(-(bid.needs.contiguous_hz or 1) // narrowest_hz)) for bid in bids)
    # A package may be arranged many times over, each member beside all the others.
    packages = Counter(bid.all_of for bid in bids if bid.all_of is not None).values()
    repeats = 1 + sum(min(members * members, 48) * members for members in packages) // max(len(bids), 1)
    return repeats * load * (channels * (load + len(problem.leases) // 4 + 20) + 8 * supply_size(problem))


def is_small(problem: Problem, reruns: int = 0) -> bool:
    return len(problem.bids) <= _SMALL**0.5 and plain_steps(problem) * (1 + reruns) <= _SMALL
