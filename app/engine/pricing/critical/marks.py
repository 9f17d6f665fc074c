"""The incremental re-solve's work list: which later packages a change may move, and on which channels."""

from typing import NamedTuple

import numpy as np

from app.engine.allocators.pvg.compiled.board import Board
from app.engine.allocators.pvg.compiled.fitting import list_rivals
from app.engine.feasibility.spectrum import NO_CHANNEL
from app.engine.interference.cells import NO_CELL
from app.engine.interference.compiled import are_adjacent_neighbours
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
    queue: Ints  # A heap of the marked packages, by rank.
    any_package: bool  # Whether any package has several members.


def new_marks(board: Board) -> Marks:
    bids = board.users.view()[: len(board.eligible)]
    order = np.lexsort((bids["start"], bids["cell"]))
    cell, start, end = (bids[field][order] for field in ("cell", "start", "end"))
    apart = (cell + 1) << 40  # This is more than any time, so the running maximum restarts in each cell.
    windows = np.column_stack((order, start, end, np.maximum.accumulate(end + apart) - apart))
    first = np.searchsorted(cell, np.arange(NO_CELL, len(board.layout.cells) + 1))
    empty = np.zeros_like(board.eligible), np.zeros_like(order), new_heap(len(bids))
    return Marks(windows, first, *empty, bool((bids["members"] > 1).any()))


@inner
def mark_taken(board: Board, marks: Marks, k: int, lowest: int, start: int, end: int) -> None:
    """Time that bid `k` takes moves the later rivals that held it.

    It can also change how a rival package is arranged, even if that held none of it.
    """
    for node in board.rivals[: list_rivals(board, k, lowest, start, end, True)]:
        if board.nodes[node].rank > k:
            mark(marks, board.nodes[node].rank, board.nodes[node].timeline // board.roots.shape[1])
    if marks.any_package:
        mark_freed(board, marks, k, NO_CHANNEL, start, end)


@inner
def mark_freed(board: Board, marks: Marks, k: int, channel: int, start: int, end: int) -> None:
    """Time that bid `k` gives up may draw any later rival that has no earlier channel.

    With NO_CHANNEL, only packages of several members are marked.
    """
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
    windows, users, graph = marks.windows, board.users, board.layout.graph
    row, stop = marks.first[cell + 1], marks.first[cell + 2]
    first = row = row + first_above(windows[row:stop, 3], start)
    while row < stop and windows[row, 1] < end:
        later = windows[row, 0]
        if later > k and windows[row, 2] > start and users[later].rank > k:
            bid = users[later]
            drawn = bid.channel == NO_CHANNEL or bid.channel >= channel or bid.width_hz > 0
            if (bid.members > 1 or (drawn and channel != NO_CHANNEL)) and are_adjacent_neighbours(
                graph, k, later
            ):
                mark(marks, bid.rank, max(channel, 0))
        row += 1
    board.tally[0].effort += 4 + row - first


@inner
def mark(marks: Marks, k: int, channel: int) -> None:
    include(marks.channels, k, channel)
    if not marks.queued[k]:
        marks.queued[k] = 1
        push(marks.queue, k, k)
