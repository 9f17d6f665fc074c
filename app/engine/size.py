"""When plain Python is quick enough, so that a small round need not wait for a compiler."""

from app.engine.problem import Problem

# At this size the usual round takes about half a second, and a chain of pre-emptions several seconds.
_SMALL = 3_000_000


def supply_size(problem: Problem) -> int:
    """The channels, their intervals and the leased slots: plain code may visit them all for each bid."""
    intervals = sum(len(channel.availability) for channel in problem.channels)
    return len(problem.channels) + intervals + sum(len(lease.slots) for lease in problem.leases)


def plain_steps(problem: Problem) -> int:
    bids, channels = len(problem.bids), len(problem.channels)
    return bids * (channels * (bids + len(problem.leases) // 4 + 20) + 8 * supply_size(problem))


def is_small(problem: Problem, reruns: int = 0) -> bool:
    return plain_steps(problem) * (1 + reruns) <= _SMALL
