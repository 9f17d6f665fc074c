"""Lazy constraints: the exact rule for sharing one segment under spatial reuse.

Clique constraints let too much through. Five sliced bids in a ring, each the rival of the next, may each take
half of an hour by every pair's capacity, yet only two can transmit at once. The exact rule is a fractional
colouring, in which the independent sets of the conflict graph take turns. That is too large to state
everywhere, so it is added only for bids and segments where a solution could not be laid out.

Unbroken bids cannot take turns. So the segment is cut into *phases* at their ends, and each phase is shared
out among the sliced bids that are not the rivals of whoever is on the air in it.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from ortools.sat.python.cp_model import CpSolver, IntVar, LinearExpr, LinearExprT

from app.engine.allocators.exact.graphs import Graph, mask_of, members
from app.engine.allocators.exact.variables import Variables
from app.engine.model.intervals import Interval


class LazyConstraint(NamedTuple):
    lane: int
    segment: Interval
    bids: int
    independent_sets: list[int]  # The maximal sets of its bids with no rivals inside.


class Phase(NamedTuple):
    start: LinearExprT
    turns: dict[int, IntVar]  # How long each independent set has, one after another.
    takes: dict[int, IntVar]  # How much of its sets' turns each sliced bid uses.


def add_lazy_constraint(
    variables: Variables, constraint: LazyConstraint, amounts: Mapping[int, LinearExprT], rivals: Graph
) -> list[Phase]:
    cp, (start, end) = variables.cp, (time - variables.origin for time in constraint.segment)
    unbroken = [j for j in members(constraint.bids) if j in variables.starts]
    sliced = constraint.bids & ~mask_of(unbroken)
    if unbroken:
        # Implied by the phases, but it refutes most bad choices of winners without a search among them.
        _share(
            variables,
            constraint.independent_sets,
            {j: amounts[j] for j in members(constraint.bids)},
            end - start,
            end - start,
        )
    cuts = [variables.number(start, end) for j in unbroken * 2 if not variables.choices[j].pinned]
    bounds = [variables.number(start, start), *cuts, variables.number(end, end)]
    independent_sets, phases = sorted({bids & sliced for bids in constraint.independent_sets}), []
    for opens, closes in pairwise(bounds):
        takes = {j: variables.number(0, end - start) for j in members(sliced)}
        turns = _share(variables, independent_sets, takes, closes - opens, end - start)
        for k in unbroken:
            before, after, during = (cp.new_bool_var("") for _ in range(3))
            cp.add_exactly_one([~variables.wins[k], before, after, during])
            cp.add(variables.starts[k].variable + variables.choices[k].duration <= opens).only_enforce_if(
                before
            )
            cp.add(variables.starts[k].variable >= closes).only_enforce_if(after)
            for j in members(rivals[k] & sliced):
                cp.add(takes[j] == 0).only_enforce_if(during)
        phases.append(Phase(opens + variables.origin, turns, takes))
    for j in members(sliced):
        cp.add(LinearExpr.sum([phase.takes[j] for phase in phases]) == amounts[j])
    return phases


def _share(
    variables: Variables,
    independent_sets: list[int],
    takes: Mapping[int, LinearExprT],
    time: LinearExprT,
    most: int,
) -> dict[int, IntVar]:
    """Give each independent set a turn within this time, so that every bid's turns cover what it takes."""
    turns = {bids: variables.number(0, most) for bids in independent_sets}
    variables.cp.add(LinearExpr.sum(list(turns.values())) <= time)
    for j, taken in takes.items():
        variables.cp.add(LinearExpr.sum([turn for bids, turn in turns.items() if bids >> j & 1]) >= taken)
    return turns


def slots_by_phases(solver: CpSolver, phases: list[Phase]) -> dict[int, list[Interval]]:
    slots = defaultdict(list)
    for phase in phases:
        for j, slot in _phase_slots(solver, phase):
            slots[j].append(slot)
    return slots


def _phase_slots(solver: CpSolver, phase: Phase) -> Iterator[tuple[int, Interval]]:
    now, owed = solver.value(phase.start), {j: solver.value(taken) for j, taken in phase.takes.items()}
    for bids, turn in phase.turns.items():
        lasts = solver.value(turn)
        for j in members(bids):
            if used := min(lasts, owed[j]):
                owed[j] -= used
                yield j, (now, now + used)
        now += lasts
