"""Which later bids a change may move, and on which channels they must look again."""

from typing import NamedTuple

import numpy as np

from app.engine.columns import Bits, Ints
from app.engine.jit import inner
from app.engine.pvg.compiled.board import NO_CHANNEL, Board
from app.engine.pvg.compiled.fitting import look_everywhere
from app.engine.pvg.compiled.heap import new_heap, pop, push
from app.engine.pvg.compiled.places import NOWHERE
from app.engine.pvg.compiled.tree import Record


class Marks(NamedTuple):
    windows: Ints  # rows of (bid, start, end, the last end so far in its cell), by cell and then by start
    first: Ints  # the first row of the bids that are not located, then of each cell, and then the end
    channels: Bits  # for each bid, laid out like eligibility
    queued: Ints  # for each bid, 0 or 1
    queue: Ints  # a heap of the marked bids


def new_marks(board: Board) -> Marks:
    bids = board.users[: len(board.eligible)]
    order = np.lexsort((bids["start"], bids["cell"]))
    cell, start, end = (bids[field][order] for field in ("cell", "start", "end"))
    apart = (cell + 1) << 40  # more than any time, so that the running maximum restarts in each cell
    windows = np.column_stack((order, start, end, np.maximum.accumulate(end + apart) - apart))
    first = np.searchsorted(cell, np.arange(NOWHERE, len(board.places.cells) + 1))
    return Marks(windows, first, np.zeros_like(board.eligible), np.zeros_like(order), new_heap(len(bids)))


@inner
def mark_taken(board: Board, marks: Marks, k: int, channel: int, start: int, end: int) -> None:
    """Time that bid `k` takes moves only the later rivals that held it."""
    look_everywhere(board, board.users[k], channel, start, end)
    for node in board.rivals[: board.tally[0].rivals]:
        if board.nodes[node].bid > k:
            _mark(marks, board.nodes[node].bid, channel)


@inner
def mark_freed(board: Board, marks: Marks, k: int, channel: int, start: int, end: int) -> None:
    """Time that bid `k` gives up may draw any later rival that has no earlier channel."""
    places, cell = board.places, board.users[k].cell
    _mark_cell(board, marks, NOWHERE, k, channel, start, end)
    if cell == NOWHERE:
        for other in range(len(places.cells)):
            _mark_cell(board, marks, other, k, channel, start, end)
    else:
        for other in places.near[places.cells[cell].near : places.cells[cell].near_end]:
            _mark_cell(board, marks, other, k, channel, start, end)


@inner
def unmark_next(marks: Marks) -> int:
    k = pop(marks.queue)
    marks.queued[k] = 0
    return k


@inner
def _mark_cell(board: Board, marks: Marks, cell: int, k: int, channel: int, start: int, end: int) -> None:
    windows, users = marks.windows, board.users
    low, high = marks.first[cell + 1], marks.first[cell + 2]
    stop = high
    while low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if windows[middle, 3] > start else (middle + 1, high)
    row = low
    while row < stop and windows[row, 1] < end:
        later = windows[row, 0]
        if later > k and windows[row, 2] > start:
            drawn = users[later].channel == NO_CHANNEL or users[later].channel >= channel
            if drawn and _are_rivals(users[k], users[later], board.places.reach):
                _mark(marks, later, channel)
        row += 1
    board.tally[0].effort += 4 + row - low


@inner
def _are_rivals(one: Record, other: Record, reach: float) -> bool:
    dx, dy, dz = one.x - other.x, one.y - other.y, one.z - other.z
    return bool(one.cell == NOWHERE or other.cell == NOWHERE or dx * dx + dy * dy + dz * dz < reach)


@inner
def _mark(marks: Marks, k: int, channel: int) -> None:
    marks.channels[k, channel >> 6] |= np.uint64(1) << np.uint64(channel & 63)
    if not marks.queued[k]:
        marks.queued[k] = 1
        push(marks.queue, k, k)
