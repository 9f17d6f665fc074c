"""Critical bids, by playing the rest of the round without each winner. It suits bids with many rivals."""

from app.engine.allocators.pvg.compiled.board import Board
from app.engine.allocators.pvg.compiled.fitting import first_fit, place
from app.engine.allocators.pvg.compiled.holding import release
from app.engine.feasibility.columns import NO_CHANNEL
from app.engine.kernels.jit import kernel
from app.engine.model.arrays import Ints


@kernel
def rerun_without_each(board: Board, period: Ints, winners: Ints, critical: Ints, limit: int) -> int:
    """The board holds no bid yet, and the winners are in order of rank. Return the effort.

    Invariant: when a winner's turn begins, the board holds `greedy`'s result for the bids ranked above it.
    """
    channels, users, tally = len(board.roots), board.users, board.tally[0]
    placed = 0
    for row, j in enumerate(winners):
        while placed < j:
            place(board, placed, 0, channels)
            placed += 1
        channel, k = first_fit(board, j, 0, channels)[0], j + 1
        while channel != NO_CHANNEL and k < len(period) and period[k] == period[j]:
            if tally.full or tally.effort > limit:
                return tally.effort
            if place(board, k, 0, channels) and users[k].channel == channel:
                critical[row, channel] = k
                channel = first_fit(board, j, channel, channels)[0]
            k += 1
        if channel != NO_CHANNEL:
            critical[row, channel] = len(period)
        for later in range(j + 1, k):
            release(board, later)
    return tally.effort
