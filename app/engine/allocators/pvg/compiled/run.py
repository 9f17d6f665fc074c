"""From a problem to the kernels, and from their board back to awards."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial

import numpy as np

from app.engine.allocators.pvg.compiled import steps
from app.engine.allocators.pvg.compiled.board import Board
from app.engine.allocators.pvg.compiled.losers import new_losers
from app.engine.allocators.pvg.compiled.ranking import ranking
from app.engine.allocators.pvg.compiled.set_up import plan_board, run_on_board
from app.engine.allocators.pvg.compiled.timelines import COMMON, FIRST_CELL
from app.engine.feasibility.columns import columns_of
from app.engine.feasibility.slots import Slots, awards_of
from app.engine.feasibility.spectrum import spectrum_of
from app.engine.interference.cells import NO_CELL
from app.engine.kernels.heap import new_heap
from app.engine.kernels.timeline import NOBODY
from app.engine.model.arrays import Flags, Ints
from app.engine.model.problem import Problem
from app.engine.model.result import Allocation


def pvg(problem: Problem, beta: Fraction) -> Allocation:
    return Allocation(awards_of(_slots_won(problem, partial(_run_pvg, beta)), spectrum_of(problem)))


def greedy(problem: Problem) -> Allocation:
    return Allocation(awards_of(_slots_won(problem, steps.greedy), spectrum_of(problem)))


def fit_alone(problem: Problem) -> list[bool]:
    columns, each = columns_of(problem), np.arange(len(problem.bids))
    ungrouped = columns._replace(bids=columns.bids._replace(package=each, group=each))
    return run_on_board(plan_board(ungrouped, each), steps.fit_alone)


def fit_each_channel(problem: Problem) -> Flags:
    """By bid and channel, whether the bid would fit there as the round's only one.

    No bid may be in a group.
    """
    return run_on_board(plan_board(columns_of(problem), np.arange(len(problem.bids))), steps.fit_each_channel)


def _slots_won(problem: Problem, allocate: Callable[[Board], object]) -> Slots:
    """Each stage's arrays are freed before the next one's are made, which lowers the peak of memory."""
    columns = columns_of(problem)
    order = ranking(columns)
    plan = plan_board(columns, order, asleep=True)
    del columns

    def run(board: Board) -> Slots:
        allocate(board)
        return _held(board, order)

    return run_on_board(plan, run)


def _run_pvg(beta: Fraction, board: Board) -> None:
    bids = len(board.eligible)
    heaps = new_heap(len(board.nodes)), new_heap(bids), new_heap(bids)
    steps.pvg(board, _budgets(board.users.view()["value"][:bids], beta), new_losers(board), *heaps)


def _budgets(values: Ints, beta: Fraction) -> Ints:
    """A value exceeds beta x worth just when worth < ceil(value / beta). The product could pass int64."""
    above, below = beta.as_integer_ratio()
    exact = values if int(values.max(initial=0)) * below < 2**63 else values.astype(object)
    return (-(-exact * below // above)).astype(np.int64)


def _held(board: Board, order: Ints) -> Slots:
    nodes = board.nodes.view()[: board.tally.view()["used"][0] + 1]
    held = np.flatnonzero(nodes["rank"] != NOBODY)
    user, start, end = (nodes[field][held] for field in ("user", "start", "end"))
    channel, timeline = np.divmod(nodes["timeline"][held], board.roots.shape[1])
    cell = board.users.view()["cell"][user]
    # Of a slot's copies on one channel, take the one in its holder's own timeline.
    is_own = timeline == np.where(cell == NO_CELL, COMMON, FIRST_CELL + cell)
    return Slots(order[user], channel, start, end).take(is_own)
