"""Where each bid would be placed if it were the round's only one."""

import numpy as np

from app.engine.allocators.pvg.compiled.board import Board
from app.engine.allocators.pvg.compiled.fitting import first_fit
from app.engine.allocators.pvg.compiled.set_up import plan_board, run_on_board
from app.engine.feasibility.columns import columns_of
from app.engine.kernels.jit import kernel
from app.engine.kernels.reference import by_reference
from app.engine.model.problem import Problem


def first_fits(problem: Problem) -> list[int]:
    """The lowest channel of each bid's block, or NO_CHANNEL. No bid may be in a group."""
    return run_on_board(plan_board(columns_of(problem), np.arange(len(problem.bids))), _first_fits)


@kernel
def _first_fits(board: Board) -> list[int]:
    board = by_reference(board)
    return [first_fit(board, j, 0, len(board.roots)).channel for j in range(len(board.eligible))]
