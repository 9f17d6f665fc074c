"""Putting slots on the board and taking them off. `timelines` says which timelines hold them."""

from app.engine.allocators.pvg.compiled import params
from app.engine.allocators.pvg.compiled.board import Board, Tally
from app.engine.allocators.pvg.compiled.timelines import COMMON, EVERYTHING, FIRST_CELL
from app.engine.feasibility.compiled import next_in_block
from app.engine.feasibility.spectrum import NO_CHANNEL
from app.engine.interference.cells import NO_CELL
from app.engine.interference.compiled import meets_all, meets_any
from app.engine.kernels.jit import inner, kernel
from app.engine.kernels.reference import by_reference
from app.engine.kernels.timeline import NIL, NOBODY, PRICELESS, Nodes, insert, remove


@kernel
def hold_closed_time(board: Board) -> None:
    board = by_reference(board)
    for user in range(len(board.eligible), len(board.users)):
        closed = board.users[user]
        hold(board, user, closed.channel, closed.start, closed.end)


@inner
def hold(board: Board, user: int, lowest: int, start: int, end: int) -> None:
    """Give the user one slot on the block that starts on this channel. Its rivals are not looked at."""
    holder, nodes, channel = board.users[user], board.nodes, lowest
    holder.channel, timelines = lowest, board.stack[: _list_timelines(board, user)]
    while channel != NO_CHANNEL:
        for timeline in timelines:
            node = take_node(nodes, board.tally[0])
            if node != NIL:
                new = nodes[node]
                new.start, new.end, new.user = start, end, user
                new.next, holder.nodes = holder.nodes, node
                new.timeline = channel * board.roots.shape[1] + timeline
                _put_in(board, node)
        channel = next_in_block(board.spectrum, lowest, holder.width_hz, channel)


@inner
def release(board: Board, first: int, stop: int) -> None:
    """Take the bids in range(first, stop) off the board, those that are on it."""
    lift(board, first, stop)
    discard(board, first, stop)


@inner
def lift(board: Board, first: int, stop: int) -> None:
    """Take these bids' slots out of the timelines. Either `restore` or `discard` must follow."""
    for j in range(first, stop):
        bid = board.users[j]
        node, channel = bid.nodes, bid.channel
        while node != NIL:
            board.roots[divmod(board.nodes[node].timeline, board.roots.shape[1])] = remove(board.nodes, node)
            node = board.nodes[node].next
        while channel != NO_CHANNEL:
            board.cache.released[channel] += bid.duration
            channel = next_in_block(board.spectrum, bid.channel, bid.width_hz, channel)


@inner
def restore(board: Board, first: int, stop: int) -> None:
    for j in range(first, stop):
        node = board.users[j].nodes
        while node != NIL:
            _put_in(board, node)
            node = board.nodes[node].next


@inner
def discard(board: Board, first: int, stop: int) -> None:
    for j in range(first, stop):
        bid = board.users[j]
        while bid.nodes != NIL:
            node, bid.nodes = bid.nodes, board.nodes[bid.nodes].next
            give_back(board.nodes, board.tally[0], node)
        bid.channel = NO_CHANNEL


@inner
def _put_in(board: Board, node: int) -> None:
    """Say in the node what removing it would cost, and insert it into its timeline."""
    slot, holder = board.nodes[node], board.users[board.nodes[node].user]
    if holder.rank == NOBODY or holder.rank == board.tally[0].pre_empting:
        slot.rank, slot.value, slot.share = NOBODY, PRICELESS, PRICELESS
    else:
        slot.rank, slot.value, slot.share = holder.rank, holder.value, holder.value
        seconds = slot.end - slot.start
        if seconds < holder.total_duration:
            slot.share = int(
                holder.value * (seconds / holder.total_duration) * (1 - 1e-12)
            )  # It rounds down.
    where = divmod(slot.timeline, board.roots.shape[1])
    board.roots[where] = insert(board.nodes, board.roots[where], node)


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
    tally.effort += params.NODE_EFFORT
    return node


@inner
def give_back(nodes: Nodes, tally: Tally, node: int) -> None:
    nodes[node].rank, nodes[node].next, tally.free = NOBODY, tally.free, node


@inner
def _list_timelines(board: Board, user: int) -> int:
    """Write on the stack the timelines that hold the user's slots, and return how many they are."""
    layout, listed = board.layout, board.stack
    graph, cells, extents = layout.graph, layout.cells, layout.extents
    home = board.users[user].cell
    listed[0], listed[1] = COMMON if home == NO_CELL else FIRST_CELL + home, EVERYTHING
    count = 2 if layout.keeps_everything else 1
    if home == NO_CELL:
        for dense in range(len(cells), len(extents), 2):
            listed[count] = FIRST_CELL + dense
            count += 1
    elif len(extents) > len(cells):
        for cell in layout.neighbours[cells[home].first_neighbour : cells[home].last_neighbour]:
            for dense in range(cells[cell].first_dense, cells[cell].last_dense, 2):
                if meets_any(graph, user, extents, dense):
                    listed[count] = FIRST_CELL + dense + (0 if meets_all(graph, user, extents, dense) else 1)
                    count += 1
    return count
