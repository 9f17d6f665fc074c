"""PVG, step by step. Comments give the line numbers of Algorithm 1 in the paper."""

from collections.abc import Callable
from fractions import Fraction

from app.engine.allocators.pvg.schedule import Schedule
from app.engine.allocators.pvg.victims import cheapest_victims, printed_victims
from app.engine.model.problem import Problem
from app.engine.model.result import Allocation


def pvg(problem: Problem, beta: Fraction) -> Allocation:
    schedule = Schedule(problem)
    for rank, j in enumerate(schedule.ranking):  # 2
        if schedule.place_anywhere(j):  # 3-8
            continue
        if _pre_empt(schedule, j, beta, cheapest_victims) is not None:  # 9-13
            for k in schedule.ranking[:rank]:  # 14-17, but on every channel
                if k not in schedule.accepted:
                    schedule.place_anywhere(k)
    return schedule.allocation()  # 21


def pvg_paper(problem: Problem, beta: Fraction) -> Allocation:
    """Algorithm 1 as printed."""
    schedule = Schedule(problem)
    for rank, j in enumerate(schedule.ranking):  # 2
        if schedule.place_anywhere(j):  # 3-8
            continue
        if (channel := _pre_empt(schedule, j, beta, printed_victims)) is not None:  # 9-13
            for k in schedule.ranking[:rank]:  # 14-17
                if k not in schedule.accepted and channel in schedule.eligible[k]:
                    schedule.place(k, channel)
    return schedule.allocation()  # 21


def greedy(problem: Problem) -> Allocation:
    """PVG without pre-emption."""
    schedule = Schedule(problem)
    for j in schedule.ranking:
        schedule.place_anywhere(j)
    return schedule.allocation()


def _pre_empt(
    schedule: Schedule, j: int, beta: Fraction, find_victims: Callable[[Schedule, int, int], list[int]]
) -> int | None:
    """Place bid `j` on the first channel where it outweighs its victims, and return that channel."""
    bid = schedule.bids[j]
    for channel in schedule.eligible[j]:  # 10
        if schedule.fit(j, channel, {}) is None:
            continue
        victims = find_victims(schedule, j, channel)
        if bid.value > beta * schedule.worth(victims):  # 11
            for k in victims:  # 12-13
                schedule.remove(k)
            schedule.place(j, channel)
            return channel
    return None
