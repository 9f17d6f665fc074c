"""Critical bids, by incremental re-solve. It suits bids with few rivals.

Each winner is taken off the finished board, and only the changes that spread from it are followed, in order
of rank. The board holds all ranks at once, so each search is given a horizon, and ignores who is below it.
"""

from typing import NamedTuple

import numpy as np

from app.engine.allocators.pvg.compiled.board import Board
from app.engine.allocators.pvg.compiled.fitting import first_fit, next_piece
from app.engine.allocators.pvg.compiled.holding import hold, release
from app.engine.allocators.pvg.compiled.packages import arrange, find_witness
from app.engine.feasibility.compiled import next_in_block
from app.engine.feasibility.spectrum import NO_CHANNEL
from app.engine.kernels.bitset import contains
from app.engine.kernels.heap import least, size
from app.engine.kernels.jit import inner, kernel
from app.engine.kernels.reference import by_reference
from app.engine.kernels.timeline import NIL, NOBODY
from app.engine.model.arrays import NEVER, Ints
from app.engine.pricing.critical.marks import Marks, mark, mark_freed, mark_taken, take_next
from app.engine.pricing.critical.places import (
    channel_before,
    first_served,
    is_plain,
    list_places,
)

_MOVES_PER_CHECK = 8


class Journal(NamedTuple):
    """Both have rows of (bid, lowest channel, start, end). A loser has one row, on NO_CHANNEL."""

    old: Ints  # What the packages that have moved held before, so that the board can be put back.
    new: Ints  # What the package at hand is to hold.


def new_journal(board: Board) -> Journal:
    return Journal(*np.empty((2, len(board.nodes) + len(board.eligible), 4), np.int64))


@kernel
def resolve_without_each(
    board: Board, marks: Marks, journal: Journal, winners: Ints, places: Ints, limit: int
) -> int:
    """The board holds `greedy`'s result, and does so again after each winner. Return the effort.

    Invariant: every package ranked above the first marked one is where the round without the winner puts it.
    """
    board, marks = by_reference(board), by_reference(marks)
    tally = board.tally[0]
    for rank in winners:
        saved = _save(board, rank, journal.old)
        release(board, rank, rank + board.users[rank].members)
        _mark_changes(board, marks, journal.old[:saved], journal.new[: _save(board, rank, journal.new)])
        channel = moves = 0  # The winner fits on no channel before this one, and nowhere if it is NO_CHANNEL.
        while size(marks.queue) > 0:
            if tally.full or tally.effort > limit:
                return tally.effort
            moves += 1
            if moves % _MOVES_PER_CHECK == 0 and channel != NO_CHANNEL:
                channel = _first_open_channel(board, rank, least(marks.queue), channel)
            k = take_next(marks)
            if channel != NO_CHANNEL:  # Once the winner fits nowhere, the rest does not matter.
                saved += _decide_again(board, marks, k, journal.old[saved:], journal.new)
            for word in range(marks.channels.shape[1]):
                marks.channels[k, word] = 0
        list_places(board, rank, places)
        for j in journal.old[:saved, 0]:
            release(board, j, j + 1)
        _hold_all(board, journal.old[:saved])
    return tally.effort


@inner
def _first_open_channel(board: Board, rank: int, horizon: int, channel: int) -> int:
    if is_plain(board, rank):
        return channel_before(board, rank, horizon, channel, len(board.roots))
    board.tally[0].horizon = horizon
    witness = find_witness(board, rank)
    board.tally[0].horizon = NEVER
    return 0 if witness == NOBODY else NO_CHANNEL


@inner
def _decide_again(board: Board, marks: Marks, k: int, old: Ints, new: Ints) -> int:
    """Put package `k` where it goes now. If it moves, return how many rows of `old` say where it was."""
    plain, tally = is_plain(board, k), board.tally[0]
    was, tally.horizon = _save(board, k, old), k + (not plain)
    if plain:
        rows = _choose(board, marks, k, new)
    else:
        release(board, k, k + board.users[k].members)
        if first_served(board, k) > k:
            arrange(board, k)
        rows = _save(board, k, new)
    tally.horizon = NEVER
    same = rows == was
    for row in range(rows if same else 0):
        for column in range(4):
            same &= old[row, column] == new[row, column]
    if same or rows == 0:
        return 0
    if plain:
        release(board, k, k + 1)
        _hold_all(board, new[:rows])
    _mark_changes(board, marks, old[:was], new[:rows])
    return was


@inner
def _choose(board: Board, marks: Marks, k: int, new: Ints) -> int:
    """Write where a plain bid goes now, and return how many rows that takes, or 0 if it simply stays.

    Before its own channel, it need look only at those on which something has changed for it.
    """
    bid = board.users[k]
    for channel in range(len(board.roots)):
        if contains(marks.channels, k, channel) or NO_CHANNEL < bid.channel < channel:
            found, at, _, listed = first_fit(board, k, channel, channel + 1)
            if found != NO_CHANNEL:
                needed, rows, passed = bid.duration, 0, 0
                while needed > 0:
                    start, at, passed = next_piece(board, NIL, board.rivals[:listed], at, needed, passed)
                    new[rows, 0], new[rows, 1], new[rows, 2], new[rows, 3] = k, channel, start, at
                    needed, rows = needed - (at - start), rows + 1
                return rows
        elif channel == bid.channel:
            return 0
    new[0, 0], new[0, 1], new[0, 2], new[0, 3] = k, NO_CHANNEL, 0, 0
    return 1


@inner
def _mark_changes(board: Board, marks: Marks, old: Ints, new: Ints) -> None:
    for row in range(len(old)):
        k, lowest, channel = old[row, 0], old[row, 1], old[row, 1]
        while channel != NO_CHANNEL:
            mark_freed(board, marks, k, channel, old[row, 2], old[row, 3])
            channel = next_in_block(board.spectrum, lowest, board.users[k].width_hz, channel)
    for row in range(len(new)):
        if new[row, 1] != NO_CHANNEL:
            mark_taken(board, marks, new[row, 0], new[row, 1], new[row, 2], new[row, 3])
    if (old[0, 1] == NO_CHANNEL) != (new[0, 1] == NO_CHANNEL):
        other = board.users[old[0, 0]].next_alternative
        while other != NOBODY:
            mark(marks, other, 0)
            other = board.users[other].next_alternative


@inner
def _save(board: Board, rank: int, rows: Ints) -> int:
    """Write the package's slots, each member's in order of time, and return how many rows that takes."""
    row = 0
    for j in range(rank, rank + board.users[rank].members):
        first, node = row, board.users[j].nodes
        while row == first or node != NIL:
            slot = board.nodes[node]
            if row == first or slot.start != rows[row - 1, 2]:  # Otherwise it is a copy in another timeline.
                rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3] = (
                    j,
                    board.users[j].channel,
                    slot.start,
                    slot.end,
                )
                row += 1
            node = slot.next
        for low in range(first, (first + row) // 2):  # The nodes came last first.
            for column in range(2, 4):
                high = first + row - 1 - low
                rows[low, column], rows[high, column] = rows[high, column], rows[low, column]
    return row


@inner
def _hold_all(board: Board, rows: Ints) -> None:
    for row in range(len(rows)):
        if rows[row, 1] != NO_CHANNEL:
            hold(board, rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3])
