"""The exact rule for sharing one segment under spatial reuse.

Capacities let too much through. Five sliced bids in a ring, each the rival of the next, may each take half
of an hour by every pair's capacity, yet only two can transmit at once. Where a solution cannot be laid out,
its bids in that segment become a knot. The segment is cut into phases at the ends of their blocks, and each
phase is shared out among the sets of sliced bids that can transmit together.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from ortools.sat.python.cp_model import CpSolver, IntVar, LinearExpr, LinearExprT

from app.engine.exact.graphs import Graph, mask_of, members
from app.engine.exact.variables import ChannelVariables
from app.engine.intervals import Interval


class Knot(NamedTuple):
    channel: int
    segment: Interval
    bids: int
    teams: list[int]  # the maximal sets of its bids with no rivals inside


class Phase(NamedTuple):
    start: LinearExprT
    turns: dict[int, IntVar]  # how long each team has, one after another
    takes: dict[int, IntVar]  # how much of its teams' turns each sliced bid uses


def add_knot(
    channel: ChannelVariables, knot: Knot, amounts: Mapping[int, LinearExprT], rivals: Graph
) -> list[Phase]:
    cp, (start, end) = channel.cp, (time - channel.origin for time in knot.segment)
    blocks = [j for j in members(knot.bids) if j in channel.blocks]
    sliced = knot.bids & ~mask_of(blocks)
    if blocks:
        # Implied by the phases, but it refutes most bad choices of winners without a search among them.
        _share(channel, knot.teams, {j: amounts[j] for j in members(knot.bids)}, end - start, end - start)
    cuts = [channel.number(start, end) for j in blocks * 2 if not channel.choices[j].pinned]
    bounds = [channel.number(start, start), *cuts, channel.number(end, end)]
    teams, phases = sorted({team & sliced for team in knot.teams}), []
    for opens, closes in pairwise(bounds):
        takes = {j: channel.number(0, end - start) for j in members(sliced)}
        turns = _share(channel, teams, takes, closes - opens, end - start)
        for k in blocks:
            before, after, during = (cp.new_bool_var("") for _ in range(3))
            cp.add_exactly_one([~channel.wins[k], before, after, during])
            cp.add(channel.blocks[k].start + channel.choices[k].duration <= opens).only_enforce_if(before)
            cp.add(channel.blocks[k].start >= closes).only_enforce_if(after)
            for j in members(rivals[k] & sliced):
                cp.add(takes[j] == 0).only_enforce_if(during)
        phases.append(Phase(opens + channel.origin, turns, takes))
    for j in members(sliced):
        cp.add(LinearExpr.sum([phase.takes[j] for phase in phases]) == amounts[j])
    return phases


def _share(
    channel: ChannelVariables,
    teams: list[int],
    takes: Mapping[int, LinearExprT],
    time: LinearExprT,
    most: int,
) -> dict[int, IntVar]:
    """Give each team a turn within this much time, so that every bid's turns cover what it takes."""
    turns = {team: channel.number(0, most) for team in teams}
    channel.cp.add(LinearExpr.sum(list(turns.values())) <= time)
    for j, taken in takes.items():
        channel.cp.add(LinearExpr.sum([turn for team, turn in turns.items() if team >> j & 1]) >= taken)
    return turns


def knot_slots(solver: CpSolver, phases: list[Phase]) -> dict[int, list[Interval]]:
    slots = defaultdict(list)
    for phase in phases:
        for j, slot in _phase_slots(solver, phase):
            slots[j].append(slot)
    return slots


def _phase_slots(solver: CpSolver, phase: Phase) -> Iterator[tuple[int, Interval]]:
    now, owed = solver.value(phase.start), {j: solver.value(taken) for j, taken in phase.takes.items()}
    for team, turn in phase.turns.items():
        lasts = solver.value(turn)
        for j in members(team):
            if used := min(lasts, owed[j]):
                owed[j] -= used
                yield j, (now, now + used)
        now += lasts
