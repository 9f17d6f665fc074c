"""The kernels: the three steps of `plain.pvg`, and the first step alone."""

from app.engine.allocators.pvg.compiled.board import Board
from app.engine.allocators.pvg.compiled.fitting import earliest, first_fit, place
from app.engine.allocators.pvg.compiled.holding import release
from app.engine.allocators.pvg.compiled.losers import Losers, enqueue, enqueue_cell, enter, leave
from app.engine.allocators.pvg.compiled.victims import find_victims
from app.engine.feasibility.columns import NO_CHANNEL
from app.engine.interference.cells import NO_CELL
from app.engine.kernels.heap import least, pop, push, size
from app.engine.kernels.jit import inner, kernel
from app.engine.kernels.timeline import NIL
from app.engine.model.arrays import NEVER, Ints


@kernel
def fit_alone(board: Board) -> list[bool]:
    return [first_fit(board, j, 0, len(board.roots))[0] != NO_CHANNEL for j in range(len(board.eligible))]


@kernel
def greedy(board: Board) -> None:
    for j in range(len(board.eligible)):
        if not board.tally[0].full:
            place(board, j, 0, len(board.roots))


@kernel
def pvg(board: Board, budgets: Ints, losers: Losers, victims: Ints, evicted: Ints) -> None:
    """Bid `j` may pre-empt victims worth less than `budgets[j]`. The last two arguments are empty heaps.

    Invariant: before each bid's turn, every earlier bid is either on the board or in `losers`, and none of
    those in `losers` fits anywhere.
    """
    for j in range(len(budgets)):
        if board.tally[0].full or place(board, j, 0, len(board.roots)):
            continue
        channel = find_victims(board, j, budgets[j], victims) if budgets[j] > 0 else NO_CHANNEL
        if channel == NO_CHANNEL:
            enter(losers, board, j)
            continue
        start, end = _evict(board, victims, evicted)
        place(board, j, channel, channel + 1)
        _enqueue_rivals_of(board, losers, evicted, j, channel, start, end)
        _offer_again(board, losers, evicted, channel, start, end)


@inner
def _evict(board: Board, victims: Ints, evicted: Ints) -> tuple[int, int]:
    """Move the victims from the board to `evicted`, and return the span of the time that they held."""
    start, end = NEVER, -NEVER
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
def _enqueue_rivals_of(
    board: Board, losers: Losers, evicted: Ints, j: int, channel: int, start: int, end: int
) -> None:
    """No loser fitted anywhere before, so only a victim's rivals can fit now, and only on this channel."""
    victims = evicted[1 : size(evicted) + 1, 1]
    for k in victims:
        if board.users[k].cell == NO_CELL:
            enqueue(losers, 1, channel, start, end)
            return
    enqueue_cell(losers, NO_CELL, j, channel, start, end)
    for k in victims:
        home = board.layout.cells[board.users[k].cell]
        for cell in board.layout.neighbours[home.first_neighbour : home.last_neighbour]:
            enqueue_cell(losers, cell, j, channel, start, end)


@inner
def _offer_again(board: Board, losers: Losers, evicted: Ints, channel: int, start: int, end: int) -> None:
    """Step 3, in order of rank. The board only fills meanwhile, so a node that fails once is dropped."""
    queue = losers.queue
    while size(evicted) > 0 or size(queue) > 0:
        if size(queue) == 0 or (size(evicted) > 0 and least(evicted) < least(queue)):
            k = pop(evicted)
            if not place(board, k, 0, len(board.roots)):
                enter(losers, board, k)
            continue
        node = pop(queue)
        want = losers.tree[node]
        if node >= len(losers.leaf):
            if place(board, want.rank, channel, channel + 1):
                leave(losers, want.rank)
        elif earliest(board, want, board.roots[channel, want.timeline]) != NEVER:
            enqueue(losers, 2 * node, channel, start, end)
            enqueue(losers, 2 * node + 1, channel, start, end)
