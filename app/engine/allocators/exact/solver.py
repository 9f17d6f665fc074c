"""How CP-SAT is set up and read."""

from ortools.sat.python.cp_model import CpSolver

from app.engine.model.budget import Deadline


def new_solver(deadline: Deadline, cores: int, seed: int, presolve: bool) -> CpSolver:
    deadline.check()
    solver = CpSolver()
    parameters = solver.parameters
    parameters.max_time_in_seconds = deadline.left_s
    parameters.num_workers = cores
    parameters.random_seed = seed % 2**31
    parameters.catch_sigint_signal = False  # Signals belong to the process, which may run other rounds.
    parameters.absolute_gap_limit = 0  # Any other gap would be tested in floats.
    # Both models bound well only in the full linear relaxation.
    parameters.linearization_level = 2
    parameters.subsolvers.append("max_lp")
    parameters.cp_model_presolve = presolve
    return solver


def bound_of(solver: CpSolver) -> int:
    """The solver minimises the negative. Its other bound is a float, and would round large sums."""
    return int(-solver.response_proto.inner_objective_lower_bound)
