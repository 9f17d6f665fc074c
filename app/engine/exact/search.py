"""Searching one part: solve, lay out, and tighten the model wherever the layout failed."""

from contextlib import suppress

from ortools.sat.python.cp_model import FEASIBLE, OPTIMAL, UNKNOWN, CpSolver

from app.engine.exact.choices import Choices, choices_of
from app.engine.exact.clock import Deadline, OutOfTime
from app.engine.exact.graphs import independent_sets
from app.engine.exact.knots import Knot
from app.engine.exact.layout import Tangle, fill, lay_out
from app.engine.exact.model import Model
from app.engine.exact.parts import Standing

_MAX_TEAMS = 500


def search(standing: Standing, deadline: Deadline, cores: int, seed: int) -> Standing:
    """The standing, improved as far as the time allows."""
    with suppress(OutOfTime):
        choices = choices_of(standing.part, deadline)
        standing = standing._replace(awards=fill(choices, standing.awards))
        knots: list[Knot] | None = None
        while not standing.proven:
            had_s = deadline.left_s
            model = Model(choices, standing.awards, knots, deadline)
            # A model that was slow to build is about as slow to stop and to read back.
            spare_s = deadline.left_s - (had_s - deadline.left_s)
            ends = deadline.sooner(spare_s / 2 if model.lacks_segments else spare_s)
            solver = _solver(ends, cores, seed)
            with deadline.on_cancel(solver.stop_search):
                standing, tangles = _solve(standing, model, solver)
            if model.lacks_segments:
                knots = []
            elif not (knots := _tie(choices, tangles, knots or [], deadline)):
                break
    return standing


def _solve(standing: Standing, model: Model, solver: CpSolver) -> tuple[Standing, list[Tangle]]:
    status = solver.solve(model.cp)
    if status == UNKNOWN:
        return standing, []
    if status not in (OPTIMAL, FEASIBLE):
        raise RuntimeError(f"the solver found the model {solver.status_name(status)}")
    # The solver minimises the negative. Its other bound is a float, and would round large sums.
    bound = -solver.response_proto.inner_objective_lower_bound * model.unit
    placed, tangles = lay_out(model, solver)
    awards = max(standing.awards, fill(model.choices, placed), key=standing.part.worth)
    return Standing(standing.part, awards, min(standing.bound, bound)), tangles


def _solver(deadline: Deadline, cores: int, seed: int) -> CpSolver:
    deadline.check()
    solver = CpSolver()
    parameters = solver.parameters
    parameters.max_time_in_seconds = deadline.left_s
    parameters.num_workers = cores
    parameters.random_seed = seed % 2**31
    parameters.catch_sigint_signal = False  # signals belong to the process, which may run other rounds
    parameters.absolute_gap_limit = 0  # any other gap is tested in floats
    # The capacity rows bound well only in the full linear relaxation. Presolve does not pay for them.
    parameters.linearization_level = 2
    parameters.subsolvers.append("max_lp")
    parameters.cp_model_presolve = False
    return solver


def _tie(choices: Choices, tangles: list[Tangle], knots: list[Knot], deadline: Deadline) -> list[Knot]:
    """The knots with the tangles tied in, or none if nothing could be added."""
    tied = False
    for channel, segment, bids in tangles:
        met = [knot for knot in knots if knot[:2] == (channel, segment) and knot.bids & bids]
        for knot in met:
            bids |= knot.bids
        if teams := independent_sets(choices.rivals, bids, _MAX_TEAMS, deadline):
            knots = [*(knot for knot in knots if knot not in met), Knot(channel, segment, bids, teams)]
            tied = True
    return knots if tied else []
