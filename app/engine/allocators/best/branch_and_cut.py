"""A stage for small markets of wide bids or groups: a short run of CP-SAT on the time-indexed model.

There the Lagrangian bound is loose, because no prices can keep a package from winning in part, and the best
allocation may need many blocks to interlock exactly. Branch and cut often settles both within a second.

Another version of the solver might find another allocation. So the one that it finds is recorded in the
round's work, and a replay reads it from there. The replay runs the solver only for the bound.
"""

from contextlib import suppress
from math import ceil, inf

from ortools.sat.python.cp_model import FEASIBLE, OPTIMAL

from app.engine.allocators.best import params
from app.engine.allocators.exact.choices import choices_of
from app.engine.allocators.exact.parts import Part
from app.engine.allocators.exact.solver import bound_of, new_solver
from app.engine.allocators.exact.time_indexed import TimeIndexedModel, count_terms, exact_step
from app.engine.feasibility.eligibility import Blocks
from app.engine.model.arrays import END_OF_TIME
from app.engine.model.budget import Deadline, OutOfTime, StepBudget, foreign_work
from app.engine.model.problem import Problem
from app.engine.model.result import Allocation, Award, Reason, Result
from app.engine.verify import InvalidResult, verify

_MAX_EFFORT = 10**9  # Effort is in thousandths of the solver's own deterministic seconds.


def branch_and_cut(problem: Problem, budget: StepBudget) -> Allocation:
    """The awards are empty, and the bound is None, if the solver finds none."""
    blocks = Blocks(problem)
    part = Part(problem, range(len(problem.bids)), [blocks.eligible(bid) for bid in problem.bids])
    if budget.is_replay:
        effort = budget.choose(0, 0, _MAX_EFFORT)
        found = _solve(part, Deadline.after(inf), effort)[0] if effort else Allocation(())
    else:
        deadline = budget.deadline.sooner(params.SOLVER_SHARE * budget.deadline.left_s)
        found, effort = _solve(part, deadline, _MAX_EFFORT)
        budget.choose(effort, 0, _MAX_EFFORT)
    return Allocation(_recorded(part, found.awards, budget), found.upper_bound)


def _solve(part: Part, deadline: Deadline, effort: int) -> tuple[Allocation, int]:
    """Also return the effort that was spent."""
    with suppress(OutOfTime):
        choices = choices_of(part, deadline)
        if finest := exact_step(choices):
            step = finest
            while count_terms(choices, step) > params.SOLVER_TERMS and step < END_OF_TIME:
                step *= 2
            model = TimeIndexedModel(choices, step, (), deadline)
            solver = new_solver(deadline, cores=1, seed=0, presolve=True)
            solver.parameters.max_deterministic_time = effort / 1000
            if solver.solve(model.cp) in (OPTIMAL, FEASIBLE):
                awards = tuple(model.awards(solver)) if step == finest else ()
                spent = 1 + ceil(1000 * solver.deterministic_time)
                return Allocation(awards, bound_of(solver) * model.unit), spent
    return Allocation(()), 0


def _recorded(part: Part, found: tuple[Award, ...], budget: StepBudget) -> tuple[Award, ...]:
    """Record each bid's block, counted from 1 with 0 for a loser, and each winner's start.

    In a replay the recorded numbers come back in place of those found.
    """
    won, awards, problem = {award.bid: award for award in found}, [], part.whole
    for j, (bid, blocks) in enumerate(zip(problem.bids, part.blocks, strict=True)):
        if number := budget.choose(blocks.index(won[j].channels) + 1 if j in won else 0, 0, len(blocks)):
            start = budget.choose(won[j].slots[0][0] if j in won else 0, bid.start, bid.end)
            awards.append(Award(j, blocks[number - 1], ((start, start + bid.duration),)))
    if budget.is_replay:  # The scenario may have been edited since.
        losers = dict.fromkeys({*part.numbers} - {award.bid for award in awards}, Reason.OUTBID)
        prices = tuple(problem.bids[award.bid].value for award in awards)
        try:
            verify(problem, Result(Allocation(tuple(awards)), prices, losers, sum(prices), 0, 0))
        except InvalidResult:
            raise foreign_work() from None
    return tuple(awards)
