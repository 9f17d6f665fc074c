"""From a problem to the kernels, and from their board back to awards."""

from fractions import Fraction

import numpy as np

from app.engine.allocators.pvg.compiled import steps
from app.engine.allocators.pvg.compiled.board import Board
from app.engine.allocators.pvg.compiled.losers import new_losers
from app.engine.allocators.pvg.compiled.ranking import ranking
from app.engine.allocators.pvg.compiled.set_up import run_on_board
from app.engine.allocators.pvg.compiled.timelines import COMMON, FIRST_CELL
from app.engine.feasibility.columns import columns_of
from app.engine.feasibility.slots import Slots, awards_of
from app.engine.interference.cells import NO_CELL
from app.engine.kernels.heap import new_heap
from app.engine.kernels.timeline import NOBODY
from app.engine.model.arrays import Flags, Ints
from app.engine.model.problem import Problem
from app.engine.model.result import Allocation


def pvg(problem: Problem, beta: Fraction) -> Allocation:
    columns = columns_of(problem)
    order, values = ranking(columns), columns.bids.by_package(columns.bids.value)
    # value > beta x worth just when worth < ceil(value / beta). The product could pass int64.
    above, below = beta.as_integer_ratio()
    values = values[order].astype(np.int64 if int(values.max(initial=0)) * below < 2**63 else object)
    budgets = (-(-values * below // above)).astype(np.int64)

    def run(board: Board) -> Allocation:
        heaps = new_heap(len(board.nodes)), new_heap(len(order)), new_heap(len(order))
        steps.pvg(board, budgets, new_losers(board), *heaps)
        return _allocation(board, order)

    return run_on_board(columns, order, run)


def greedy(problem: Problem) -> Allocation:
    columns = columns_of(problem)
    order = ranking(columns)

    def run(board: Board) -> Allocation:
        steps.greedy(board)
        return _allocation(board, order)

    return run_on_board(columns, order, run)


def fit_alone(problem: Problem) -> list[bool]:
    columns, each = columns_of(problem), np.arange(len(problem.bids))
    ungrouped = columns._replace(bids=columns.bids._replace(package=each, group=each))
    return run_on_board(ungrouped, each, steps.fit_alone)


def fit_each_channel(problem: Problem) -> Flags:
    """By bid and channel, whether the bid would fit there as the round's only one.

    No bid may be in a group.
    """
    return run_on_board(columns_of(problem), np.arange(len(problem.bids)), steps.fit_each_channel)


def _allocation(board: Board, order: Ints) -> Allocation:
    nodes = board.nodes.view()[: board.tally.view()["used"][0] + 1]
    held = np.flatnonzero(nodes["rank"] != NOBODY)
    user, start, end = (nodes[field][held] for field in ("user", "start", "end"))
    (channel, timeline), cell = (
        np.divmod(nodes["timeline"][held], board.roots.shape[1]),
        board.users.view()["cell"][user],
    )
    # Of a slot's copies on one channel, take the one in its holder's own timeline.
    is_own = timeline == np.where(cell == NO_CELL, COMMON, FIRST_CELL + cell)
    return Allocation(awards_of(Slots(order[user], channel, start, end).take(is_own), board.spectrum))
