"""The victims of a sliced bid: the rivals in its window, last-ranked first, until enough time is idle.

Where few rivals must be listed, slots are lifted out of the certain timeline one by one to measure that, and
then put back. Where many must, the victims are found by bisection in a list of them all.
"""

from app.engine.allocators.pvg.compiled.affordable import buyable
from app.engine.allocators.pvg.compiled.board import Board, BoardUser
from app.engine.allocators.pvg.compiled.fitting import idle_beside, list_rivals, unlisted
from app.engine.allocators.pvg.compiled.holding import new_node
from app.engine.kernels.heap import clear, pop, push, size
from app.engine.kernels.jit import inner
from app.engine.kernels.timeline import NIL, NOBODY, Nodes, give_back, insert, remove
from app.engine.kernels.timeline_search import idle_between, last_ranked_slot
from app.engine.model.arrays import Ints


@inner
def last_ranked(board: Board, j: int, channel: int, budget: int, victims: Ints) -> None:
    """The victims of a sliced bid. A few listed rivals are copied into its certain timeline meanwhile."""
    bid, nodes = board.users[j], board.nodes
    root = board.roots[channel, bid.timeline]
    rivals = board.rivals[: list_rivals(board, j, channel, bid.start, bid.end, False)]
    last_rank = nodes[root].last_rank
    for node in rivals:
        last_rank = max(last_rank, nodes[node].rank)
    missing = bid.duration - idle_beside(board, unlisted(board, j, channel), rivals, bid.start, bid.end)
    if buyable(board.users, last_rank, budget) < missing:
        return
    if len(rivals) > board.layout.few_rivals:
        everybody = board.rivals[: list_rivals(board, j, channel, bid.start, bid.end, True)]
        _bisect(board, bid, everybody, budget, victims)
        return
    for row in range(len(rivals)):
        original, rivals[row] = rivals[row], new_node(board)
        if rivals[row] != NIL:
            nodes[rivals[row]] = nodes[original]
            root = insert(nodes, root, rivals[row])
    if _may_lift_enough(board, bid, root, missing, budget):
        root = _lift_until_enough(board, bid, root, missing, budget, victims)
    for copy in rivals:
        if copy != NIL:
            root = remove(nodes, copy)
            give_back(nodes, board.tally[0], copy)
    board.roots[channel, bid.timeline] = root


@inner
def _bisect(board: Board, bid: BoardUser, rivals: Ints, budget: int, victims: Ints) -> None:
    """List the ranks that the budget can buy, from the last, and take the fewest of them that are enough."""
    nodes, by_rank, ranks, count = board.nodes, board.heap, board.stack, 0
    for node in rivals:
        push(by_rank, -nodes[node].rank, node)
    while size(by_rank) > 0:
        slot = nodes[pop(by_rank)]
        if count == 0 or slot.rank != ranks[count - 1]:
            if slot.value >= budget:
                break
            ranks[count], count, budget = slot.rank, count + 1, budget - slot.value
    clear(by_rank)
    if count == 0 or not _fits_without(nodes, bid, rivals, ranks[count - 1]):
        return
    too_few = 0
    while too_few + 1 < count:
        middle = (too_few + count) >> 1
        is_enough = _fits_without(nodes, bid, rivals, ranks[middle - 1])
        too_few, count = (too_few, middle) if is_enough else (middle, count)
    for rank in ranks[:count]:
        push(victims, rank, rank)


@inner
def _fits_without(nodes: Nodes, bid: BoardUser, rivals: Ints, rank: int) -> bool:
    """Whether enough time is idle without the rivals of this rank and later ones."""
    at, idle = bid.start, 0
    for node in rivals:
        if nodes[node].rank < rank:
            idle, at = idle + max(0, nodes[node].start - at), max(at, nodes[node].end)
    return idle + max(0, bid.end - at) >= bid.duration


@inner
def _may_lift_enough(board: Board, bid: BoardUser, root: int, missing: int, budget: int) -> bool:
    """False if the budget would run out even if each victim's slots left all their time idle.

    This is a best-first search by rank. On the heap, 2n is the subtree of node n, and 2n + 1 is its own slot.
    """
    nodes, by_rank, victim = board.nodes, board.heap, NOBODY
    if root != NIL:
        push(by_rank, 0, 2 * root)
    while missing > 0 and size(by_rank) > 0:
        node, is_slot = divmod(pop(by_rank), 2)
        here = nodes[node]
        if is_slot:
            if here.rank == NOBODY:
                break
            if here.rank != victim and (
                here.value >= budget or buyable(board.users, here.rank, budget) < missing
            ):
                break
            victim, budget = here.rank, budget - (here.value if here.rank != victim else 0)
            missing -= min(here.end, bid.end) - max(here.start, bid.start)
            continue
        if here.start < bid.end and here.end > bid.start:
            push(by_rank, -here.rank, 2 * node + 1)
        if here.left_end > bid.start:
            push(by_rank, -nodes[here.left].last_rank, 2 * here.left)
        if here.right != NIL and here.start < bid.end:
            push(by_rank, -nodes[here.right].last_rank, 2 * here.right)
    clear(by_rank)
    return missing <= 0


@inner
def _lift_until_enough(
    board: Board, bid: BoardUser, root: int, missing: int, budget: int, victims: Ints
) -> int:
    """Lift slots out, last-ranked first, until no time is missing. Put them back, and return the new root.

    If the budget runs out first, `victims` is left empty.
    """
    nodes, lifted, victim = board.nodes, board.heap, NOBODY
    while missing > 0:
        node = last_ranked_slot(nodes, board.stack, root, bid.start, bid.end)
        slot = nodes[node]
        if node == NIL or slot.rank != victim:
            if node == NIL or slot.value >= budget or buyable(board.users, slot.rank, budget) < missing:
                clear(victims)
                break
            victim, budget = slot.rank, budget - slot.value
            push(victims, victim, victim)
        root = remove(nodes, node)
        push(lifted, 0, node)
        missing -= idle_between(nodes, root, max(slot.start, bid.start), min(slot.end, bid.end))
    while size(lifted) > 0:
        root = insert(nodes, root, pop(lifted))
    return root
