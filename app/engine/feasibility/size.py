"""When plain Python is quick enough, so that a small round need not wait for a compiler."""

from app.engine.model.problem import Problem

# At this many steps the usual round takes about half a second, and a chain of pre-emptions several seconds.
_SMALL = 3_000_000


def supply_size(problem: Problem) -> int:
    """The channels, their intervals and the leased slots. Plain code may visit them all for each bid."""
    intervals = sum(len(channel.availability) for channel in problem.channels)
    return len(problem.channels) + intervals + sum(len(lease.slots) for lease in problem.leases)


def is_small(problem: Problem, reruns: int = 0) -> bool:
    bids, channels = len(problem.bids), len(problem.channels)
    steps = bids * (channels * (bids + len(problem.leases) // 4 + 20) + 8 * supply_size(problem))
    if steps <= _SMALL and any(bid.needs.contiguous_hz for bid in problem.bids):
        steps *= channels  # A block may hold them all.
    if steps <= _SMALL and any(bid.all_of is not None for bid in problem.bids):
        steps *= 4  # A package may be tried in several orders.
    return steps * (1 + reruns) <= _SMALL
