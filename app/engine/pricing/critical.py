"""`critical` prices: each of `greedy`'s winners pays the least value with which it would still have won."""

from dataclasses import replace

from app.engine.problem import Problem


def cheapest_first(problem: Problem) -> tuple[Problem, list[int]]:
    """The problem with its channels in order of reserve, and where each of them stood."""
    positions = sorted(range(len(problem.channels)), key=lambda c: problem.channels[c].reserve_per_hour)
    moved_to = {position: number for number, position in enumerate(positions)}
    channels = tuple(problem.channels[position] for position in positions)
    leases = tuple(lease._replace(channel=moved_to[lease.channel]) for lease in problem.leases)
    return replace(problem, channels=channels, leases=leases), positions
