"""Critical bids, by playing the rest of the round one channel at a time. It suits many short timelines.

Where every bid is plain, first fit gives the same result channel by channel: go through the bids that are
left, in order of rank, and accept each one that fits. Two things then spare most of a rerun's work:

- The channels before a winner's own fill just as they did, so their bids need not be played again.
- A bid that does not fit a channel beside the winners so far never will, in this rerun or a later one.

A pass reads one channel only, so its slots are a plain sorted array, which is quicker than a tree while it
is short.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.engine.allocators.pvg.compiled import steps
from app.engine.allocators.pvg.compiled.board import Board
from app.engine.feasibility.compiled import reserve_of
from app.engine.feasibility.spectrum import NO_CHANNEL
from app.engine.interference.compiled import are_adjacent
from app.engine.kernels.bitset import contains
from app.engine.kernels.jit import inner, kernel
from app.engine.kernels.reference import by_reference
from app.engine.model.arrays import NEVER, Ints
from app.engine.pricing.critical.places import note_place

# Past any of these, the method gives up and leaves the round to another.
MAX_SLOTS = 1024  # On one channel in one period.
MAX_CROWDING = 100  # Bids of one period for each channel.
MAX_PAIRS = 2**25  # Of a bid and a channel.

_START, _END, _USER = range(3)
_NEVER_FITS = -1


class Channels(NamedTuple):
    """The winners so far in the period at hand, with the closed time. The last channel is the pass's copy."""

    slots: Ints  # By channel, rows of start, end and user, in order of start.
    rows: Ints  # By channel, how many of those are in use.
    # By channel and bid: _NEVER_FITS, or one more than the channel's `rows` when the bid last fitted there.
    known: NDArray[np.int32]
    left: Ints  # The bids that the rerun has not placed yet, in order of rank.


def rerun_by_channel(board: Board, period: Ints, winners: Ints, places: Ints, limit: int) -> int:
    bids, channels = board.users.view()[: len(board.eligible)], len(board.spectrum)
    plain = (bids["group"] == np.arange(len(bids))).all() and not bids["width_hz"].any()
    crowded = np.bincount(period).max(initial=0) > MAX_CROWDING * channels
    if not plain or crowded or len(bids) * channels > MAX_PAIRS:
        return NEVER
    steps.greedy(board)
    board.tally.view()["effort"] = 0
    slots, rows = np.empty((channels + 1, MAX_SLOTS, 3), np.int64), np.zeros(channels + 1, np.int64)
    state = Channels(slots, rows, np.zeros((channels, len(bids)), np.int32), np.empty(len(bids), np.int64))
    return _rerun_without_each(board, state, period, winners, places, limit)


@kernel
def _rerun_without_each(
    board: Board, state: Channels, period: Ints, winners: Ints, places: Ints, limit: int
) -> int:
    """The board holds `greedy`'s result, and is only read. Return the effort.

    Invariant: when a winner's turn begins, `state` holds the winners of its period that are ranked above it.
    """
    board, state = by_reference(board), by_reference(state)
    tally, placed, stop = board.tally[0], 0, 0
    for j in winners:
        if j >= stop:
            placed, stop = np.searchsorted(period, period[j]), np.searchsorted(period, period[j], "right")
            _open_period(board, state, placed, stop)
        for k in range(placed, j):
            if board.users[k].channel != NO_CHANNEL:
                _take(board, state, k, board.users[k].channel)
        placed = j
        _rerun_without(board, state, j, stop, places, limit)
        if tally.full or tally.effort > limit:
            break
    return tally.effort


@inner
def _open_period(board: Board, state: Channels, first: int, stop: int) -> None:
    """Leave only the closed time that the bids in range(first, stop) can meet."""
    start, end = NEVER, 0
    for j in range(first, stop):
        start, end = min(start, board.users[j].start), max(end, board.users[j].end)
    for channel in range(len(state.rows)):
        state.rows[channel] = 0
    for user in range(len(board.eligible), len(board.users)):
        closed = board.users[user]
        if closed.start < end and closed.end > start:
            _insert(board, state, closed.channel, closed.start, closed.end, user)
    board.tally[0].effort += len(board.users) - len(board.eligible)


@inner
def _rerun_without(board: Board, state: Channels, j: int, stop: int, places: Ints, limit: int) -> None:
    """Note each channel that the winner fits for longer than any before it, and who takes it at last."""
    winner, copy, left = board.users[j], len(state.rows) - 1, 0
    for k in range(j + 1, stop):
        state.left[left] = k
        left += (board.users[k].channel >= winner.channel) | (board.users[k].channel == NO_CHANNEL)
    board.tally[0].effort += stop - j
    latest = j
    for channel in range(winner.channel, copy):
        if latest == NEVER or board.tally[0].effort > limit:
            return
        left, critical = _fill(board, state, channel, j, left)
        if critical > latest:
            latest = critical
            note_place(board, places, j, reserve_of(board.spectrum, channel, 0, winner.duration), critical)


@inner
def _fill(board: Board, state: Channels, channel: int, j: int, left: int) -> tuple[int, int]:
    """One pass. Return how many bids are left, and the bid after which `j` no longer fits the channel.

    That is `j` itself if it never fitted, and NEVER if it fits to the end.
    """
    copy, known, held = len(state.rows) - 1, state.known[channel], state.rows[channel]
    state.rows[copy] = held
    for row in range(held):
        for column in range(3):
            state.slots[copy, row, column] = state.slots[channel, row, column]
    critical = NEVER if contains(board.eligible, j, channel) and _fits(board, state, j, channel) else j
    kept = 0
    for k in state.left[:left]:
        if known[k] != _NEVER_FITS:
            eligible = contains(board.eligible, k, channel)
            if eligible and _fits(board, state, k, copy):
                _take(board, state, k, copy)
                if (
                    critical == NEVER
                    and are_adjacent(board.layout.graph, j, k)
                    and not _fits(board, state, j, copy)
                ):
                    critical = k
                continue
            if known[k] != held + 1:
                known[k] = held + 1 if eligible and _fits(board, state, k, channel) else _NEVER_FITS
        state.left[kept] = k
        kept += 1
    board.tally[0].effort += 1 + (held + left) // 4
    return kept, critical


@inner
def _fits(board: Board, state: Channels, j: int, channel: int) -> bool:
    bid, slots, graph = board.users[j], state.slots[channel], board.layout.graph
    at, needed, sliced, latest, row = bid.start, bid.duration, bid.sliced, bid.end, 0
    for row in range(state.rows[channel]):
        start, end = slots[row, _START], slots[row, _END]
        if (start >= at + needed) | (at + needed > latest):
            break
        if end > bid.start:
            # Whether a slot is a rival's is hard to predict, so this has no branch.
            blocks = (end > at) & are_adjacent(graph, j, slots[row, _USER])
            needed -= blocks * sliced * max(0, start - at)
            at += blocks * (end - at)
    board.tally[0].effort += 2 + row // 2
    return bool(at + needed <= latest)


@inner
def _take(board: Board, state: Channels, j: int, channel: int) -> None:
    """Give the bid its earliest time on a channel where it fits."""
    bid, slots, graph = board.users[j], state.slots[channel], board.layout.graph
    at, needed, row = bid.start, bid.duration, 0
    while row < state.rows[channel] and slots[row, _START] < at + needed:
        start, end = slots[row, _START], slots[row, _END]
        if end > at and are_adjacent(graph, j, slots[row, _USER]):
            if bid.sliced and start > at:
                _insert(board, state, channel, at, start, j)  # The rival moves on a row, and is passed again.
                needed -= start - at
            at = end
        row += 1
    _insert(board, state, channel, at, at + needed, j)


@inner
def _insert(board: Board, state: Channels, channel: int, start: int, end: int, user: int) -> None:
    slots, row = state.slots[channel], state.rows[channel]
    if row == len(slots):
        board.tally[0].effort = NEVER
        return
    state.rows[channel] += 1
    while row > 0 and slots[row - 1, _START] > start:
        for column in range(3):
            slots[row, column] = slots[row - 1, column]
        row -= 1
    slots[row, _START], slots[row, _END], slots[row, _USER] = start, end, user
