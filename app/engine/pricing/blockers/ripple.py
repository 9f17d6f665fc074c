"""Blockers, by taking each winner off the finished board and following only the changes that spread from it.

The better way when bids have few rivals. The board holds all ranks at once, so the trees' sums are of no use:
a bid looks at every slot in its window and minds those of higher rank.
"""

from typing import NamedTuple

import numpy as np

from app.engine.columns import Ints
from app.engine.jit import inner, kernel
from app.engine.pricing.blockers.marks import Marks, mark_freed, mark_taken, unmark_next
from app.engine.pvg.compiled.board import NO_CHANNEL, Board, has_channel
from app.engine.pvg.compiled.fitting import earliest_beside, look_everywhere, next_piece
from app.engine.pvg.compiled.heap import least, size
from app.engine.pvg.compiled.holding import hold, release
from app.engine.pvg.compiled.search import NEVER
from app.engine.pvg.compiled.tree import NIL

_MOVES_PER_CHECK = 8


class Slots(NamedTuple):
    old: Ints  # rows of (bid, channel, start, end), to put the board back. A loser has one, on no channel.
    new: Ints  # rows of (start, end) for the bid at hand


def new_slots(board: Board) -> Slots:
    rows = len(board.nodes) + len(board.eligible)
    return Slots(np.empty((rows, 4), np.int64), np.empty((rows, 2), np.int64))


@kernel
def ripple(board: Board, marks: Marks, slots: Slots, winners: Ints, blockers: Ints, limit: int) -> None:
    """The board holds `greedy`'s result."""
    tally, channels = board.tally[0], len(board.roots)
    for row, j in enumerate(winners):
        saved = _move(board, marks, slots, j, NO_CHANNEL, 0, 0)
        channel = moves = 0
        while size(marks.queue) > 0:
            if tally.full or tally.effort > limit:
                return
            moves += 1
            if moves % _MOVES_PER_CHECK == 0:  # once bid j fits nowhere, the rest does not matter
                while channel < channels and _fit(board, j, channel, least(marks.queue)) == NEVER:
                    channel += 1
            k = unmark_next(marks)
            if channel < channels:
                found, pieces = _choose(board, marks, k, slots.new)
                saved = _move(board, marks, slots, k, found, pieces, saved)
            for word in range(marks.channels.shape[1]):
                marks.channels[k, word] = 0
        _find_blockers(board, j, blockers[row])
        _put_back(board, slots.old[:saved])


@inner
def _fit(board: Board, k: int, channel: int, before: int) -> int:
    """When bid `k` fits beside the bids ranked above `before`. Leaves its rivals in the last look."""
    if not has_channel(board.eligible, k, channel):
        return NEVER
    bid, tally = board.users[k], board.tally[0]
    look_everywhere(board, bid, channel, bid.start, bid.end)
    rivals, tally.rivals = board.rivals[: tally.rivals], 0
    for node in rivals:
        rivals[tally.rivals] = node
        tally.rivals += board.nodes[node].bid < before
    return earliest_beside(board, bid, NIL, bid.start, bid.end, 0)


@inner
def _choose(board: Board, marks: Marks, k: int, pieces: Ints) -> tuple[int, int]:
    """The channel of bid `k` now, and how many pieces it gets; no pieces if its channel was not touched."""
    bid = board.users[k]
    for channel in range(len(board.roots)):
        if has_channel(marks.channels, k, channel) or NO_CHANNEL < bid.channel < channel:
            at = _fit(board, k, channel, k)
            if at != NEVER:
                needed, count, passed = bid.duration, 0, 0
                while needed > 0:
                    start, at, passed = next_piece(board, NIL, at, needed, passed)
                    pieces[count, 0], pieces[count, 1] = start, at
                    needed, count = needed - (at - start), count + 1
                return channel, count
        elif channel == bid.channel:
            return channel, 0
    return NO_CHANNEL, 0


@inner
def _move(board: Board, marks: Marks, slots: Slots, k: int, channel: int, pieces: int, saved: int) -> int:
    """Give bid `k` the new pieces if they differ from its own. Return how many old slots are saved now."""
    was = board.users[k].channel
    if channel == was and pieces == 0:
        return saved
    old = slots.old[saved : _save(board, k, slots.old, saved)]
    same = channel == was and pieces == len(old)
    for piece in range(pieces if same else 0):
        same &= slots.new[piece, 0] == old[-1 - piece, 2] and slots.new[piece, 1] == old[-1 - piece, 3]
    if same:
        return saved
    release(board, k)
    for piece in range(len(old) if was != NO_CHANNEL else 0):
        mark_freed(board, marks, k, was, old[piece, 2], old[piece, 3])
    for piece in range(pieces):
        mark_taken(board, marks, k, channel, slots.new[piece, 0], slots.new[piece, 1])
        hold(board, k, channel, slots.new[piece, 0], slots.new[piece, 1])
    return saved + len(old)


@inner
def _save(board: Board, k: int, old: Ints, row: int) -> int:
    """Write the bid's slots from this row on, last first, and return the row after them."""
    first, node = row, board.users[k].nodes
    while row == first or node != NIL:
        slot = board.nodes[node]
        if row == first or slot.start != old[row - 1, 2]:  # not a copy in another tree
            old[row, 0], old[row, 1], old[row, 2], old[row, 3] = (
                k,
                board.users[k].channel,
                slot.start,
                slot.end,
            )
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
def _find_blockers(board: Board, j: int, blockers: Ints) -> None:
    """Bisect on rank. Bid `j` fits before the blocker, and not before the bid after it."""
    bids, last = len(board.eligible), j
    for channel in range(len(blockers)):
        if last < bids and _fit(board, j, channel, last + 1) != NEVER:
            last, too_late = last + 1, bids + 1
            while last + 1 < too_late:
                middle = (last + too_late) >> 1
                fits = _fit(board, j, channel, middle) != NEVER
                last, too_late = (middle, too_late) if fits else (last, middle)
            blockers[channel] = last
