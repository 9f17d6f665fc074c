"""Searching one part by constraint generation: solve, lay out, and tighten the model where that failed.

A part with wide bids whose times lie on a coarse grid gets the time-indexed model instead, which needs no
laying out.
"""

from contextlib import suppress

from ortools.sat.python.cp_model import FEASIBLE, OPTIMAL, UNKNOWN, CpModel, CpSolver

from app.engine.allocators.exact import params
from app.engine.allocators.exact.choices import Choices, choices_of
from app.engine.allocators.exact.graphs import independent_sets
from app.engine.allocators.exact.layout import Violation, fill, lay_out
from app.engine.allocators.exact.lazy import LazyConstraint
from app.engine.allocators.exact.model import Model
from app.engine.allocators.exact.parts import Incumbent
from app.engine.allocators.exact.solver import bound_of, new_solver
from app.engine.allocators.exact.time_indexed import TimeIndexedModel, count_terms, exact_step
from app.engine.model.budget import Deadline, OutOfTime
from app.engine.model.result import Award


def search(incumbent: Incumbent, deadline: Deadline, cores: int, seed: int) -> Incumbent:
    """The incumbent, improved as far as the time allows. A part that is too large to model stays as it is."""
    blocks = incumbent.part.blocks
    if not incumbent.part.can_be_modelled():
        return incumbent
    with suppress(OutOfTime):
        choices = choices_of(incumbent.part, deadline)
        incumbent = incumbent._replace(awards=fill(choices, incumbent.awards))
        step = exact_step(choices) if any(len(block) > 1 for ours in blocks for block in ours) else None
        if step and not incumbent.proven and count_terms(choices, step) <= params.TIME_INDEXED_TERMS:
            return _search_grid(incumbent, choices, step, deadline, cores, seed)
        lazy: list[LazyConstraint] | None = None  # The first model is the outline.
        while not incumbent.proven:
            had_s = deadline.left_s
            model = Model(choices, incumbent.awards, lazy, deadline)
            # A model that was slow to build is about as slow to stop and to read back.
            spare_s = deadline.left_s - (had_s - deadline.left_s)
            ends = deadline.sooner(spare_s / 2 if model.lacks_segments else spare_s)
            # Presolve does not pay for the capacity rows.
            solver, violations = new_solver(ends, cores, seed, presolve=False), list[Violation]()
            if _solves(solver, model.cp, deadline):
                placed, violations = lay_out(model, solver)
                incumbent = _improved(incumbent, fill(choices, placed), bound_of(solver) * model.unit)
            if model.lacks_segments:
                lazy = []
            elif not (lazy := _tighten(choices, violations, lazy or [], deadline)):
                break
    return incumbent


def _search_grid(
    incumbent: Incumbent, choices: Choices, step: int, deadline: Deadline, cores: int, seed: int
) -> Incumbent:
    model = TimeIndexedModel(choices, step, incumbent.awards, deadline)
    solver = new_solver(deadline, cores, seed, presolve=True)
    if _solves(solver, model.cp, deadline):
        return _improved(incumbent, fill(choices, model.awards(solver)), bound_of(solver) * model.unit)
    return incumbent


def _solves(solver: CpSolver, model: CpModel, deadline: Deadline) -> bool:
    """Whether a solution was found in time."""
    with deadline.on_cancel(solver.stop_search):
        status = solver.solve(model)
    if status not in (OPTIMAL, FEASIBLE, UNKNOWN):
        raise RuntimeError(f"the solver found the model {solver.status_name(status)}")
    return status != UNKNOWN


def _improved(incumbent: Incumbent, awards: tuple[Award, ...], bound: int) -> Incumbent:
    part = incumbent.part
    return Incumbent(part, max(incumbent.awards, awards, key=part.worth), min(incumbent.bound, bound))


def _tighten(
    choices: Choices, violations: list[Violation], lazy: list[LazyConstraint], deadline: Deadline
) -> list[LazyConstraint]:
    """The lazy constraints, widened to rule out these violations. The list is empty if none could be."""
    tightened = False
    for lane, segment, bids in violations:
        met = [
            constraint for constraint in lazy if constraint[:2] == (lane, segment) and constraint.bids & bids
        ]
        for constraint in met:
            bids |= constraint.bids
        if sets := independent_sets(choices.lanes[lane].rivals, bids, params.MAX_INDEPENDENT_SETS, deadline):
            lazy = [
                *(constraint for constraint in lazy if constraint not in met),
                LazyConstraint(lane, segment, bids, sets),
            ]
            tightened = True
    return lazy if tightened else []
