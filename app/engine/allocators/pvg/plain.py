"""PVG, step by step. Comments give the line numbers of Algorithm 1 in the paper.

Where the paper has a bid, this has a package, and where it has a channel, this has a block. For a plain bid,
which is a package of one on a block of one, they are the same.
"""

from fractions import Fraction

from app.engine.allocators.pvg.schedule import Schedule
from app.engine.allocators.pvg.victims import VictimRule, cheapest_victims, printed_victims, victims_on
from app.engine.model.problem import Block, Problem
from app.engine.model.result import Allocation, Award


def pvg(problem: Problem, beta: Fraction) -> Allocation:
    schedule = Schedule(problem)
    for rank in range(len(schedule.packages)):  # 2
        if schedule.place(rank):  # 3-8
            continue
        if _pre_empt(schedule, rank, beta, cheapest_victims):  # 9-13
            for earlier in range(rank):  # 14-17, but on every channel
                if earlier not in schedule.set_aside:
                    schedule.place(earlier)
    # Arranging a package's members is costly, so one that failed at it is offered time only once more.
    for rank in sorted(schedule.set_aside):
        schedule.place(rank)
    return schedule.allocation()  # 21


def pvg_paper(problem: Problem, beta: Fraction) -> Allocation:
    """Algorithm 1 as printed."""
    schedule = Schedule(problem)
    for rank in range(len(schedule.packages)):  # 2
        if schedule.place(rank):  # 3-8
            continue
        if channels := _pre_empt(schedule, rank, beta, printed_victims):  # 9-13
            for earlier in range(rank):  # 14-17
                if earlier not in schedule.set_aside:
                    schedule.place(earlier, touching=channels)
    return schedule.allocation()  # 21


def greedy(problem: Problem) -> Allocation:
    """PVG without pre-emption."""
    schedule = Schedule(problem)
    for rank in range(len(schedule.packages)):
        schedule.place(rank)
    return schedule.allocation()


def _pre_empt(schedule: Schedule, rank: int, beta: Fraction, rule: VictimRule) -> Block:
    """Accept the package if it outweighs all its victims together, and return the channels that it took.

    An accepted alternative is its first victim. Then each member takes idle time if it can, and otherwise the
    first block where its victims, with those so far, are outweighed. If a member finds none, nothing changes.
    """
    members, group, value = schedule.packages[rank]
    victims = [schedule.chosen[group]] if group in schedule.chosen else []
    if value <= beta * schedule.worth(victims):
        return ()
    evicted: list[Award] = [award for victim in victims for award in schedule.remove(victim)]
    for placed, j in enumerate(members):
        if schedule.put(j, schedule.eligible[j]):
            continue
        for block in schedule.eligible[j]:  # 10
            more = victims_on(schedule, j, block, rule)
            if more is not None and value > beta * schedule.worth(victims + more):  # 11
                evicted += [award for victim in more for award in schedule.remove(victim)]  # 12-13
                victims += more
                schedule.put(j, [block])
                break
        else:
            schedule.take_off(members[:placed])
            schedule.restore(evicted)
            schedule.chosen |= {schedule.packages[victim].group: victim for victim in victims}
            return ()
    schedule.chosen[group] = rank
    return tuple(channel for j in members for channel in schedule.awards[j].channels)
