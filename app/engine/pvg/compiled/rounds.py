"""From a problem to the kernels, and from their board back to awards."""

from fractions import Fraction
from itertools import pairwise

import numpy as np

from app.engine.columns import Columns, Flags, Ints, columns_of
from app.engine.problem import Problem
from app.engine.pvg.compiled import steps
from app.engine.pvg.compiled.board import Board, run_on_board
from app.engine.pvg.compiled.fitting import mark_fitting
from app.engine.pvg.compiled.heap import new_heap
from app.engine.pvg.compiled.holding import hold_unsellable_time
from app.engine.pvg.compiled.losers import new_losers
from app.engine.pvg.compiled.places import COMMON
from app.engine.pvg.compiled.ranking import ranking
from app.engine.pvg.compiled.tree import NOBODY
from app.engine.result import Allocation, Award


def pvg(problem: Problem, beta: Fraction) -> Allocation:
    columns = columns_of(problem)
    order = ranking(columns.bids)
    # value > beta x worth just when worth < ceil(value / beta). The product can pass int64.
    above, below = beta.as_integer_ratio()
    budgets = np.array([-(-value * below // above) for value in columns.bids.value[order].tolist()], np.int64)

    def run(board: Board) -> Allocation:
        hold_unsellable_time(board)
        steps.pvg(board, budgets, new_losers(board), new_heap(len(board.nodes)), new_heap(len(order)))
        return _allocation(board, order)

    return run_on_board(columns, order, run)


def greedy(problem: Problem) -> Allocation:
    columns = columns_of(problem)
    order = ranking(columns.bids)

    def run(board: Board) -> Allocation:
        hold_unsellable_time(board)
        steps.greedy(board)
        return _allocation(board, order)

    return run_on_board(columns, order, run)


def fit_alone(columns: Columns) -> Flags:
    """Which bids would win as the round's only bid."""
    fits = np.zeros(len(columns.eligible), np.bool_)

    def run(board: Board) -> Flags:
        hold_unsellable_time(board)
        mark_fitting(board, fits)
        return fits

    return run_on_board(columns, np.arange(len(fits)), run)


def _allocation(board: Board, order: Ints) -> Allocation:
    nodes = board.nodes[: board.tally["used"][0] + 1]
    held = np.flatnonzero(nodes["bid"] != NOBODY)
    # Of a slot's copies, take the one in its own cell's tree. NOWHERE picks the last entry.
    home = np.append(board.places.cells["tree"], COMMON)[board.users["cell"][nodes["bid"][held]]]
    held = held[nodes["tree"][held] == home]
    held = held[np.lexsort((nodes["start"][held], order[nodes["bid"][held]]))]
    ranks = nodes["bid"][held]
    first = np.flatnonzero(np.diff(ranks, prepend=NOBODY))
    slots = tuple(zip(nodes["start"][held].tolist(), nodes["end"][held].tolist(), strict=True))
    timetables = (slots[low:high] for low, high in pairwise([*first.tolist(), len(slots)]))
    bids, channels = order[ranks[first]].tolist(), board.users["channel"][ranks[first]].tolist()
    return Allocation(tuple(map(Award, bids, channels, timetables)))
