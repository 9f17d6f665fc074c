"""Searching one part by constraint generation: solve, lay out, and tighten the model where that failed."""

from contextlib import suppress

from ortools.sat.python.cp_model import FEASIBLE, OPTIMAL, UNKNOWN, CpSolver

from app.engine.allocators.exact import params
from app.engine.allocators.exact.choices import Choices, choices_of
from app.engine.allocators.exact.graphs import independent_sets
from app.engine.allocators.exact.layout import Violation, fill, lay_out
from app.engine.allocators.exact.lazy import LazyConstraint
from app.engine.allocators.exact.model import Model
from app.engine.allocators.exact.parts import Incumbent
from app.engine.model.budget import Deadline, OutOfTime


def search(incumbent: Incumbent, deadline: Deadline, cores: int, seed: int) -> Incumbent:
    """The incumbent, improved as far as the time allows. A part that is too large to model stays as it is."""
    blocks = incumbent.part.blocks
    if len(blocks) > params.MAX_MODEL_BIDS or sum(map(len, blocks)) > params.MAX_PART_PAIRS:
        return incumbent
    with suppress(OutOfTime):
        choices = choices_of(incumbent.part, deadline)
        incumbent = incumbent._replace(awards=fill(choices, incumbent.awards))
        lazy: list[LazyConstraint] | None = None  # The first model is the outline.
        while not incumbent.proven:
            had_s = deadline.left_s
            model = Model(choices, incumbent.awards, lazy, deadline)
            # A model that was slow to build is about as slow to stop and to read back.
            spare_s = deadline.left_s - (had_s - deadline.left_s)
            ends = deadline.sooner(spare_s / 2 if model.lacks_segments else spare_s)
            solver = _solver(ends, cores, seed)
            with deadline.on_cancel(solver.stop_search):
                incumbent, violations = _solve(incumbent, model, solver)
            if model.lacks_segments:
                lazy = []
            elif not (lazy := _tighten(choices, violations, lazy or [], deadline)):
                break
    return incumbent


def _solve(incumbent: Incumbent, model: Model, solver: CpSolver) -> tuple[Incumbent, list[Violation]]:
    status = solver.solve(model.cp)
    if status == UNKNOWN:
        return incumbent, []
    if status not in (OPTIMAL, FEASIBLE):
        raise RuntimeError(f"the solver found the model {solver.status_name(status)}")
    # The solver minimises the negative. Its other bound is a float, and would round large sums.
    bound = -solver.response_proto.inner_objective_lower_bound * model.unit
    placed, violations = lay_out(model, solver)
    awards = max(incumbent.awards, fill(model.choices, placed), key=incumbent.part.worth)
    return Incumbent(incumbent.part, awards, min(incumbent.bound, bound)), violations


def _solver(deadline: Deadline, cores: int, seed: int) -> CpSolver:
    deadline.check()
    solver = CpSolver()
    parameters = solver.parameters
    parameters.max_time_in_seconds = deadline.left_s
    parameters.num_workers = cores
    parameters.random_seed = seed % 2**31
    parameters.catch_sigint_signal = False  # Signals belong to the process, which may run other rounds.
    parameters.absolute_gap_limit = 0  # Any other gap would be tested in floats.
    # The capacity rows bound well only in the full linear relaxation. Presolve does not pay for them.
    parameters.linearization_level = 2
    parameters.subsolvers.append("max_lp")
    parameters.cp_model_presolve = False
    return solver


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
