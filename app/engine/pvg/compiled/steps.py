"""The three steps of `plain.pvg`, and the first alone."""

from app.engine.columns import Ints
from app.engine.jit import inner, kernel
from app.engine.pvg.compiled.board import NO_CHANNEL, Board
from app.engine.pvg.compiled.fitting import place
from app.engine.pvg.compiled.heap import least, pop, push, size
from app.engine.pvg.compiled.holding import release
from app.engine.pvg.compiled.losers import Losers, enqueue, enqueue_cell, enter, leave
from app.engine.pvg.compiled.places import NOWHERE
from app.engine.pvg.compiled.search import NEVER, earliest
from app.engine.pvg.compiled.tree import FOREVER, NIL
from app.engine.pvg.compiled.victims import find_victims


@kernel
def greedy(board: Board) -> None:
    for j in range(len(board.eligible)):
        if not board.tally[0].full:
            place(board, j, 0, len(board.roots))


@kernel
def pvg(board: Board, budgets: Ints, losers: Losers, victims: Ints, evicted: Ints) -> None:
    """Bid `j` pre-empts victims worth less than `budgets[j]`. The last two arguments are empty heaps."""
    for j in range(len(budgets)):
        if board.tally[0].full or place(board, j, 0, len(board.roots)):
            continue
        channel = find_victims(board, j, budgets[j], victims) if budgets[j] > 0 else NO_CHANNEL
        if channel == NO_CHANNEL:
            enter(losers, board, j)
            continue
        start, end = _evict(board, victims, evicted)
        place(board, j, channel, channel + 1)
        _enqueue_neighbours(board, losers, evicted, j, channel, start, end)
        _offer_again(board, losers, evicted, channel, start, end)


@inner
def _evict(board: Board, victims: Ints, evicted: Ints) -> tuple[int, int]:
    """Move the victims from the board to `evicted`, and return the span of the time that they held."""
    start, end = FOREVER, -FOREVER
    while size(victims) > 0:
        k = pop(victims)
        node = board.users[k].nodes
        if node != NIL:
            push(evicted, k, k)
        while node != NIL:
            slot = board.nodes[node]
            start, end, node = min(start, slot.start), max(end, slot.end), slot.next
        release(board, k)
    return start, end


@inner
def _enqueue_neighbours(
    board: Board, losers: Losers, evicted: Ints, j: int, channel: int, start: int, end: int
) -> None:
    """No loser fitted anywhere before, so only a victim's rivals can fit now, and only on this channel."""
    for row in range(1, size(evicted) + 1):
        if board.users[evicted[row, 1]].cell == NOWHERE:
            enqueue(losers, 1, channel, start, end)
            return
    enqueue_cell(losers, NOWHERE, j, channel, start, end)
    for row in range(1, size(evicted) + 1):
        home = board.places.cells[board.users[evicted[row, 1]].cell]
        for cell in board.places.near[home.near : home.near_end]:
            enqueue_cell(losers, cell, j, channel, start, end)


@inner
def _offer_again(board: Board, losers: Losers, evicted: Ints, channel: int, start: int, end: int) -> None:
    """Step 3, in order of rank. The board only fills meanwhile, so a group that fails once is dropped."""
    queue = losers.queue
    while size(evicted) > 0 or size(queue) > 0:
        if size(queue) == 0 or (size(evicted) > 0 and least(evicted) < least(queue)):
            k = pop(evicted)
            if not place(board, k, 0, len(board.roots)):
                enter(losers, board, k)
            continue
        node = pop(queue)
        group = losers.groups[node]
        if node >= len(losers.leaf):
            if place(board, group.rank, channel, channel + 1):
                leave(losers, group.rank)
        elif earliest(board.nodes, board.stack, board.roots[channel, group.tree], group) != NEVER:
            enqueue(losers, 2 * node, channel, start, end)
            enqueue(losers, 2 * node + 1, channel, start, end)
