"""From a problem to the kernels, and from their board back to awards."""

from fractions import Fraction

import numpy as np

from app.engine.allocators.pvg.compiled import steps
from app.engine.allocators.pvg.compiled.board import Board
from app.engine.allocators.pvg.compiled.losers import new_losers
from app.engine.allocators.pvg.compiled.ranking import ranking
from app.engine.allocators.pvg.compiled.set_up import run_on_board
from app.engine.allocators.pvg.compiled.timelines import COMMON, FIRST_CELL
from app.engine.feasibility.columns import Slots, awards_of, columns_of
from app.engine.interference.cells import NO_CELL
from app.engine.kernels.heap import new_heap
from app.engine.kernels.timeline import NOBODY
from app.engine.model.arrays import Ints
from app.engine.model.problem import Problem
from app.engine.model.result import Allocation


def pvg(problem: Problem, beta: Fraction) -> Allocation:
    columns = columns_of(problem)
    order = ranking(columns.bids)
    # value > beta x worth just when worth < ceil(value / beta). The product could pass int64.
    above, below = beta.as_integer_ratio()
    budgets = np.array([-(-value * below // above) for value in columns.bids.value[order].tolist()], np.int64)

    def run(board: Board) -> Allocation:
        steps.pvg(board, budgets, new_losers(board), new_heap(len(board.nodes)), new_heap(len(order)))
        return _allocation(board, order)

    return run_on_board(columns, order, run)


def greedy(problem: Problem) -> Allocation:
    columns = columns_of(problem)
    order = ranking(columns.bids)

    def run(board: Board) -> Allocation:
        steps.greedy(board)
        return _allocation(board, order)

    return run_on_board(columns, order, run)


def fit_alone(problem: Problem) -> list[bool]:
    return run_on_board(columns_of(problem), np.arange(len(problem.bids)), steps.fit_alone)


def _allocation(board: Board, order: Ints) -> Allocation:
    nodes, users = board.nodes.view()[: board.tally.view()["used"][0] + 1], board.users.view()
    held = np.flatnonzero(nodes["rank"] != NOBODY)
    # Of a slot's copies, take the one in its holder's own timeline.
    cell = users["cell"][nodes["user"][held]]
    held = held[nodes["timeline"][held] == np.where(cell == NO_CELL, COMMON, FIRST_CELL + cell)]
    user, start, end = (nodes[field][held] for field in ("user", "start", "end"))
    return Allocation(awards_of(Slots(order[user], users["channel"][user], start, end)))
