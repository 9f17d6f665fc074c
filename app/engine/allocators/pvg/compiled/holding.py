"""Putting slots on the board and taking them off. `timelines` says which timelines hold them."""

from app.engine.allocators.pvg.compiled.board import Board, Tally
from app.engine.allocators.pvg.compiled.timelines import COMMON, EVERYTHING, FIRST_CELL
from app.engine.feasibility.columns import NO_CHANNEL
from app.engine.interference.cells import NO_CELL
from app.engine.interference.compiled import meets_all, meets_any
from app.engine.kernels.jit import inner, kernel
from app.engine.kernels.timeline import NIL, NOBODY, Nodes, insert, remove

_NODE_EFFORT = 100  # The effort of putting a node into a timeline and taking it out.


@kernel
def hold_closed_time(board: Board) -> None:
    for user in range(len(board.eligible), len(board.users)):
        closed = board.users[user]
        hold(board, user, closed.channel, closed.start, closed.end)


@inner
def hold(board: Board, user: int, channel: int, start: int, end: int) -> None:
    """Give the user one slot. It must be free of the user's rivals."""
    holder, nodes, roots = board.users[user], board.nodes, board.roots[channel]
    rank, share = user if user < len(board.eligible) else NOBODY, holder.value
    if end - start < holder.duration:
        share = int(share * ((end - start) / holder.duration) * (1 - 1e-12))  # This surely rounds down.
    holder.channel = channel
    for timeline in board.stack[: _list_timelines(board, user)]:
        node = take_node(nodes, board.tally[0])
        if node != NIL:
            new = nodes[node]
            new.start, new.end, new.value, new.share = start, end, holder.value, share
            new.user, new.rank, new.timeline = user, rank, timeline
            new.next, holder.nodes = holder.nodes, node
            roots[timeline] = insert(nodes, roots[timeline], node)


@inner
def release(board: Board, j: int) -> None:
    """Take all the slots of bid `j` off the board, if it has any."""
    bid = board.users[j]
    if bid.channel == NO_CHANNEL:
        return
    while bid.nodes != NIL:
        node, bid.nodes = bid.nodes, board.nodes[bid.nodes].next
        board.roots[bid.channel, board.nodes[node].timeline] = remove(board.nodes, node)
        give_back(board.nodes, board.tally[0], node)
    board.cache.released[bid.channel] += bid.duration
    bid.channel = NO_CHANNEL


@inner
def take_node(nodes: Nodes, tally: Tally) -> int:
    """A free node, or NIL if the pool is used up."""
    node = tally.free
    if node != NIL:
        tally.free = nodes[node].next
    elif tally.used + 1 < len(nodes):
        node = tally.used = tally.used + 1
    else:
        tally.full = True
        return NIL
    tally.effort += _NODE_EFFORT
    return node


@inner
def give_back(nodes: Nodes, tally: Tally, node: int) -> None:
    nodes[node].rank, nodes[node].next, tally.free = NOBODY, tally.free, node


@inner
def _list_timelines(board: Board, user: int) -> int:
    """Write on the stack the timelines that hold the user's slots, and return how many they are."""
    (graph, cells, neighbours, extents, keeps_everything), listed = board.layout, board.stack
    home = board.users[user].cell
    listed[0], listed[1] = COMMON if home == NO_CELL else FIRST_CELL + home, EVERYTHING
    count = 2 if keeps_everything else 1
    if home == NO_CELL:
        for dense in range(len(cells), len(extents), 2):
            listed[count] = FIRST_CELL + dense
            count += 1
    elif len(extents) > len(cells):
        for cell in neighbours[cells[home].first_neighbour : cells[home].last_neighbour]:
            for dense in range(cells[cell].first_dense, cells[cell].last_dense, 2):
                if meets_any(graph, user, extents, dense):
                    listed[count] = FIRST_CELL + dense + (0 if meets_all(graph, user, extents, dense) else 1)
                    count += 1
    return count
