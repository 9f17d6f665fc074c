"""The work list of the incremental re-solve: which later bids a change may move, and on which channels."""

from typing import NamedTuple

import numpy as np

from app.engine.allocators.pvg.compiled.board import Board
from app.engine.allocators.pvg.compiled.fitting import list_rivals
from app.engine.feasibility.columns import NO_CHANNEL
from app.engine.interference.cells import NO_CELL
from app.engine.interference.compiled import are_adjacent
from app.engine.kernels.bisect import first_above
from app.engine.kernels.bitset import include
from app.engine.kernels.heap import new_heap, pop, push
from app.engine.kernels.jit import inner
from app.engine.model.arrays import Bits, Ints


class Marks(NamedTuple):
    windows: Ints  # Rows of (bid, start, end, the last end so far in its cell), by cell and then by start.
    first: Ints  # The first row of the universal bids, then of each cell, and then the end.
    channels: Bits  # For each bid, the channels on which something has changed for it.
    queued: Ints  # For each bid, 1 if it is in the queue.
    queue: Ints  # A heap of the marked bids, by rank.


def new_marks(board: Board) -> Marks:
    bids = board.users.view()[: len(board.eligible)]
    order = np.lexsort((bids["start"], bids["cell"]))
    cell, start, end = (bids[field][order] for field in ("cell", "start", "end"))
    apart = (cell + 1) << 40  # This is more than any time, so the running maximum restarts in each cell.
    windows = np.column_stack((order, start, end, np.maximum.accumulate(end + apart) - apart))
    first = np.searchsorted(cell, np.arange(NO_CELL, len(board.layout.cells) + 1))
    return Marks(windows, first, np.zeros_like(board.eligible), np.zeros_like(order), new_heap(len(bids)))


@inner
def mark_taken(board: Board, marks: Marks, k: int, channel: int, start: int, end: int) -> None:
    """Time that bid `k` takes moves only the later rivals that held it."""
    for node in board.rivals[: list_rivals(board, k, channel, start, end, True)]:
        if board.nodes[node].rank > k:
            _mark(marks, board.nodes[node].rank, channel)


@inner
def mark_freed(board: Board, marks: Marks, k: int, channel: int, start: int, end: int) -> None:
    """Time that bid `k` gives up may draw any later rival that has no earlier channel."""
    cells, home = board.layout.cells, board.users[k].cell
    _mark_cell(board, marks, NO_CELL, k, channel, start, end)
    if home == NO_CELL:
        for cell in range(len(cells)):
            _mark_cell(board, marks, cell, k, channel, start, end)
    else:
        for cell in board.layout.neighbours[cells[home].first_neighbour : cells[home].last_neighbour]:
            _mark_cell(board, marks, cell, k, channel, start, end)


@inner
def take_next(marks: Marks) -> int:
    k = pop(marks.queue)
    marks.queued[k] = 0
    return k


@inner
def _mark_cell(board: Board, marks: Marks, cell: int, k: int, channel: int, start: int, end: int) -> None:
    windows, users = marks.windows, board.users
    row, stop = marks.first[cell + 1], marks.first[cell + 2]
    first = row = row + first_above(windows[row:stop, 3], start)
    while row < stop and windows[row, 1] < end:
        later = windows[row, 0]
        if later > k and windows[row, 2] > start:
            drawn = users[later].channel == NO_CHANNEL or users[later].channel >= channel
            if drawn and are_adjacent(board.layout.graph, k, later):
                _mark(marks, later, channel)
        row += 1
    board.tally[0].effort += 4 + row - first


@inner
def _mark(marks: Marks, k: int, channel: int) -> None:
    include(marks.channels, k, channel)
    if not marks.queued[k]:
        marks.queued[k] = 1
        push(marks.queue, k, k)
