"""Waking a dense cell, that is, starting to copy its bids' rivals into timelines of its own.

Copies pay only where searches list many rivals, and a crowded place does not show that: its bids may be far
apart in time. So this is the ski-rental problem, and it gets the break-even rule. A cell sleeps until its
bids have spent as much effort on listing as it would take to copy the slots that are now held around it.
"""

from app.engine.allocators.pvg.compiled.board import Board
from app.engine.allocators.pvg.compiled.holding import copy_slot, is_certain, is_possible, unroll
from app.engine.allocators.pvg.compiled.timelines import COMMON, FIRST_CELL
from app.engine.kernels.jit import inner
from app.engine.kernels.timeline import NIL, NOBODY
from app.engine.kernels.timeline_search import overlapping
from app.engine.model.arrays import NEVER


@inner
def wake_if_due(board: Board) -> int:
    """Wake the cell that `Tally.due` names if it has broken even, and return its number. Otherwise NOBODY.

    No slot may be lifted meanwhile.
    """
    layout, tally = board.layout, board.tally[0]
    number, tally.due = tally.due, NOBODY
    if number == NOBODY:
        return NOBODY
    dense = layout.dense[number]
    home, nearby = layout.cells[dense.cell], tally.universal_slots
    neighbours = layout.neighbours[home.first_neighbour : home.last_neighbour]
    for cell in neighbours:
        nearby += layout.cells[cell].slots
    dense.price = layout.copy_effort * nearby
    if dense.spent < dense.price:
        return NOBODY
    dense.awake, tally.awake = True, tally.awake + 1
    for j in layout.dense_bids[dense.first_bid : dense.last_bid]:
        board.users[j].timeline = FIRST_CELL + len(layout.cells) + number
    for channel in range(len(board.roots)):
        _copy_timeline(board, channel, COMMON, number)
        for cell in neighbours:
            _copy_timeline(board, channel, FIRST_CELL + cell, number)
    return number


@inner
def _copy_timeline(board: Board, channel: int, source: int, dense: int) -> None:
    queue, timeline = board.stack, FIRST_CELL + len(board.layout.cells) + dense
    queue[0] = board.roots[channel, source]
    if queue[0] != NIL:
        for node in queue[: overlapping(board.nodes, queue, 1, -NEVER, NEVER)[0]]:
            if is_possible(board, board.nodes[node].user, dense):
                certain = is_certain(board, board.nodes[node].user, dense)
                unroll(board, node, dense, certain)
                if certain:
                    copy_slot(board, node, channel * board.roots.shape[1] + timeline)
