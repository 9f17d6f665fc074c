"""Critical bids, by incremental re-solve. It suits bids with few rivals.

Each winner is taken off the finished board, and only the changes that spread from it are followed, in order
of rank. The board holds all ranks at once, so the timelines' summaries are of no use: a bid lists every
slot in its window, and heeds those of higher rank.
"""

from typing import NamedTuple

import numpy as np

from app.engine.allocators.pvg.compiled.board import Board
from app.engine.allocators.pvg.compiled.fitting import earliest_beside, list_rivals, next_piece
from app.engine.allocators.pvg.compiled.holding import hold, release
from app.engine.feasibility.columns import NO_CHANNEL
from app.engine.kernels.bitset import contains
from app.engine.kernels.heap import least, size
from app.engine.kernels.jit import inner, kernel
from app.engine.kernels.timeline import NIL
from app.engine.model.arrays import NEVER, Ints
from app.engine.pricing.critical.marks import Marks, mark_freed, mark_taken, take_next

_MOVES_PER_CHECK = 8


class Journal(NamedTuple):
    old: Ints  # Rows of (bid, channel, start, end), to put the board back. A loser has one, on no channel.
    new: Ints  # Rows of (start, end) for the bid at hand.


def new_journal(board: Board) -> Journal:
    rows = len(board.nodes) + len(board.eligible)
    return Journal(np.empty((rows, 4), np.int64), np.empty((rows, 2), np.int64))


@kernel
def resolve_without_each(
    board: Board, marks: Marks, journal: Journal, winners: Ints, critical: Ints, limit: int
) -> int:
    """The board holds `greedy`'s result, and does so again after each winner. Return the effort.

    Invariant: every bid ranked above the first marked one is where the round without the winner puts it.
    """
    tally, channels = board.tally[0], len(board.roots)
    for row, j in enumerate(winners):
        saved = _move(board, marks, journal, j, NO_CHANNEL, 0, 0)
        channel = moves = 0
        while size(marks.queue) > 0:
            if tally.full or tally.effort > limit:
                return tally.effort
            moves += 1
            if moves % _MOVES_PER_CHECK == 0:  # Once bid j fits nowhere, the rest does not matter.
                while channel < channels and _fit(board, j, channel, least(marks.queue))[0] == NEVER:
                    channel += 1
            k = take_next(marks)
            if channel < channels:
                found, pieces = _choose(board, marks, k, journal.new)
                saved = _move(board, marks, journal, k, found, pieces, saved)
            for word in range(marks.channels.shape[1]):
                marks.channels[k, word] = 0
        _find_critical_bids(board, j, critical[row])
        _put_back(board, journal.old[:saved])
    return tally.effort


@inner
def _fit(board: Board, k: int, channel: int, before: int) -> tuple[int, int]:
    """When bid `k` fits beside the bids ranked above `before`, or NEVER; and how many of them are listed."""
    if not contains(board.eligible, k, channel):
        return NEVER, 0
    bid, rivals, listed = board.users[k], board.rivals, 0
    for node in rivals[: list_rivals(board, k, channel, bid.start, bid.end, True)]:
        rivals[listed] = node
        listed += board.nodes[node].rank < before
    return earliest_beside(board, bid, NIL, rivals[:listed], bid.start, bid.end, 0), listed


@inner
def _choose(board: Board, marks: Marks, k: int, pieces: Ints) -> tuple[int, int]:
    """The channel that bid `k` takes now, and how many pieces it gets. It gets none if it stays as it is."""
    bid = board.users[k]
    for channel in range(len(board.roots)):
        if contains(marks.channels, k, channel) or NO_CHANNEL < bid.channel < channel:
            at, listed = _fit(board, k, channel, k)
            if at != NEVER:
                needed, count, passed = bid.duration, 0, 0
                while needed > 0:
                    start, at, passed = next_piece(board, NIL, board.rivals[:listed], at, needed, passed)
                    pieces[count, 0], pieces[count, 1] = start, at
                    needed, count = needed - (at - start), count + 1
                return channel, count
        elif channel == bid.channel:
            return channel, 0
    return NO_CHANNEL, 0


@inner
def _move(board: Board, marks: Marks, journal: Journal, k: int, channel: int, pieces: int, saved: int) -> int:
    """Give bid `k` the new pieces if they differ from its own. Return how many old slots are saved now."""
    was, new = board.users[k].channel, journal.new
    if channel == was and pieces == 0:
        return saved
    old = journal.old[saved : _save(board, k, journal.old, saved)]
    same = channel == was and pieces == len(old)
    for piece in range(pieces if same else 0):
        same &= new[piece, 0] == old[-1 - piece, 2] and new[piece, 1] == old[-1 - piece, 3]
    if same:
        return saved
    release(board, k)
    for piece in range(len(old) if was != NO_CHANNEL else 0):
        mark_freed(board, marks, k, was, old[piece, 2], old[piece, 3])
    for piece in range(pieces):
        mark_taken(board, marks, k, channel, new[piece, 0], new[piece, 1])
        hold(board, k, channel, new[piece, 0], new[piece, 1])
    return saved + len(old)


@inner
def _save(board: Board, k: int, old: Ints, row: int) -> int:
    """Write the bid's slots from this row on, last first, and return the row after them."""
    first, node, channel = row, board.users[k].nodes, board.users[k].channel
    while row == first or node != NIL:
        slot = board.nodes[node]
        if row == first or slot.start != old[row - 1, 2]:  # Otherwise it is a copy in another timeline.
            old[row, 0], old[row, 1], old[row, 2], old[row, 3] = k, channel, slot.start, slot.end
            row += 1
        node = slot.next
    return row


@inner
def _put_back(board: Board, old: Ints) -> None:
    for row in range(len(old)):
        release(board, old[row, 0])
    for row in range(len(old) - 1, -1, -1):
        if old[row, 1] != NO_CHANNEL:
            hold(board, old[row, 0], old[row, 1], old[row, 2], old[row, 3])


@inner
def _find_critical_bids(board: Board, j: int, critical: Ints) -> None:
    """Bisect on rank: bid `j` fits just before the critical bid's turn, and does not fit just after it."""
    bids, last = len(board.eligible), j
    for channel in range(len(critical)):
        if last < bids and _fit(board, j, channel, last + 1)[0] != NEVER:
            last, too_late = last + 1, bids + 1
            while last + 1 < too_late:
                middle = (last + too_late) >> 1
                fits = _fit(board, j, channel, middle)[0] != NEVER
                last, too_late = (middle, too_late) if fits else (last, middle)
            critical[channel] = last
