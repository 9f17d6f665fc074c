"""Blockers, by playing the rest of the round without each winner. Better when most bids are rivals."""

from app.engine.columns import Ints
from app.engine.jit import kernel
from app.engine.pvg.compiled.board import NO_CHANNEL, Board
from app.engine.pvg.compiled.fitting import first_channel, place
from app.engine.pvg.compiled.holding import release


@kernel
def rerun(board: Board, period_end: Ints, winners: Ints, blockers: Ints, limit: int) -> None:
    """The board is empty, and the winners are in order of rank."""
    channels, users, tally = len(board.roots), board.users, board.tally[0]
    placed = 0
    for row, j in enumerate(winners):
        while placed < j:
            place(board, placed, 0, channels)
            placed += 1
        channel, k = first_channel(board, j, 0, channels)[0], j + 1
        while channel != NO_CHANNEL and k < period_end[j]:
            if tally.full or tally.effort > limit:
                return
            if place(board, k, 0, channels) and users[k].channel == channel:
                blockers[row, channel] = k
                channel = first_channel(board, j, channel, channels)[0]
            k += 1
        if channel != NO_CHANNEL:
            blockers[row, channel] = len(period_end)
        for later in range(j + 1, k):
            release(board, later)
