"""Critical bids, by playing the rest of the round without each winner. It suits bids with many rivals."""

from app.engine.allocators.pvg.compiled.board import Board
from app.engine.allocators.pvg.compiled.fitting import first_fit
from app.engine.allocators.pvg.compiled.packages import PLACED, accept, find_witness, withdraw
from app.engine.feasibility.compiled import reserve_of
from app.engine.feasibility.spectrum import NO_CHANNEL
from app.engine.kernels.jit import inner, kernel
from app.engine.kernels.reference import by_reference
from app.engine.kernels.timeline import NOBODY
from app.engine.model.arrays import NEVER, Ints
from app.engine.pricing.critical.places import is_plain, list_places, note_place

_PLACED_PER_CHECK = 16


@kernel
def rerun_without_each(board: Board, period: Ints, winners: Ints, places: Ints, limit: int) -> int:
    """The board holds no bid yet, and the winners are in order of rank. Return the effort.

    Invariant: when a winner's turn begins, the board holds `greedy`'s result for the packages ranked above
    it.
    """
    board = by_reference(board)
    users, tally, placed = board.users, board.tally[0], 0
    for rank in winners:
        while placed < rank:
            accept(board, placed)
            placed += users[placed].members
        if is_plain(board, rank):
            stop = _rerun_for_plain_bid(board, period, rank, places, limit)
        else:
            stop = _rerun_for_package(board, period, rank, limit)
            list_places(board, rank, places)
        if tally.full or tally.effort > limit:
            break
        for later in range(rank, stop):
            if users[later].rank == later:
                withdraw(board, later)
    return tally.effort


@inner
def _rerun_for_plain_bid(board: Board, period: Ints, j: int, places: Ints, limit: int) -> int:
    """Note its places on the way, and return the rank at which the rerun stopped."""
    channels, users = len(board.roots), board.users
    channel, k = first_fit(board, j, 0, channels).channel, j + 1
    while channel != NO_CHANNEL and _goes_on(board, period, j, k, limit):
        if accept(board, k) == PLACED and (users[k].channel == channel or not is_plain(board, k)):
            note_place(board, places, j, reserve_of(board.spectrum, channel, 0, users[j].duration), k)
            channel = first_fit(board, j, channel, channels).channel
        k += users[k].members
    if channel != NO_CHANNEL:
        note_place(board, places, j, reserve_of(board.spectrum, channel, 0, users[j].duration), NEVER)
    return k


@inner
def _rerun_for_package(board: Board, period: Ints, rank: int, limit: int) -> int:
    """Go on until one of its members fits nowhere, and return the rank at which the rerun stopped."""
    k, placed = rank + board.users[rank].members, 0
    while _goes_on(board, period, rank, k, limit):
        placed += accept(board, k) == PLACED
        k += board.users[k].members
        if placed == _PLACED_PER_CHECK:
            if find_witness(board, rank) != NOBODY:
                break
            placed = 0
    return k


@inner
def _goes_on(board: Board, period: Ints, rank: int, k: int, limit: int) -> bool:
    tally = board.tally[0]
    return bool(k < len(period) and period[k] == period[rank] and not tally.full and tally.effort <= limit)
