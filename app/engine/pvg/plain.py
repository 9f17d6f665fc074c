"""PVG, step by step. Comments give the line numbers of Algorithm 1 in the paper."""

from collections.abc import Callable
from fractions import Fraction

from app.engine.placement import earliest_fit
from app.engine.problem import Problem
from app.engine.pvg.board import Board
from app.engine.pvg.victims import cheapest_victims, printed_victims
from app.engine.result import Allocation


def pvg(problem: Problem, beta: Fraction) -> Allocation:
    board = Board(problem)
    for rank, j in enumerate(board.ranking):  # 2
        if board.place_anywhere(j):  # 3-8
            continue
        if _pre_empt(board, j, beta, cheapest_victims) is not None:  # 9-13
            for k in board.ranking[:rank]:  # 14-17, but on every channel
                if k not in board.accepted:
                    board.place_anywhere(k)
    return board.allocation()  # 21


def pvg_paper(problem: Problem, beta: Fraction) -> Allocation:
    """Algorithm 1 as printed."""
    board = Board(problem)
    for rank, j in enumerate(board.ranking):  # 2
        if board.place_anywhere(j):  # 3-8
            continue
        if (channel := _pre_empt(board, j, beta, printed_victims)) is not None:  # 9-13
            for k in board.ranking[:rank]:  # 14-17
                if k not in board.accepted and channel in board.eligible[k]:
                    board.place(k, channel)
    return board.allocation()  # 21


def greedy(problem: Problem) -> Allocation:
    """PVG without pre-emption."""
    board = Board(problem)
    for j in board.ranking:
        board.place_anywhere(j)
    return board.allocation()


def _pre_empt(
    board: Board, j: int, beta: Fraction, find_victims: Callable[[Board, int, int], list[int]]
) -> int | None:
    """Place bid `j` on the first channel where it outweighs its victims, and return that channel."""
    bid = board.bids[j]
    for channel in board.eligible[j]:  # 10
        if earliest_fit(bid, board.room(j, channel)) is None:
            continue
        victims = find_victims(board, j, channel)
        if bid.value > beta * board.worth(victims):  # 11
            for k in victims:  # 12-13
                board.remove(k)
            board.place(j, channel)
            return channel
    return None
