"""Putting slots on the board and taking them off. `timelines` says which timelines hold them."""

from app.engine.allocators.pvg.compiled import params
from app.engine.allocators.pvg.compiled.board import Board
from app.engine.allocators.pvg.compiled.timelines import COMMON, EVERYTHING, FIRST_CELL
from app.engine.allocators.pvg.compiled.unaffordable import forget
from app.engine.feasibility.compiled import next_in_block
from app.engine.feasibility.spectrum import NO_CHANNEL
from app.engine.interference.cells import NO_CELL
from app.engine.interference.compiled import meets_all, meets_any
from app.engine.kernels.jit import inner, kernel
from app.engine.kernels.reference import by_reference
from app.engine.kernels.timeline import NIL, NOBODY, PRICELESS, give_back, insert, remove, take_node
from app.engine.kernels.unrolled import add_entry, remove_entry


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
            node = new_node(board)
            if node != NIL:
                new = nodes[node]
                new.start, new.end, new.user = start, end, user
                new.next, holder.nodes = holder.nodes, node
                new.timeline = channel * board.roots.shape[1] + timeline
                _put_in(board, node)
        if holder.cell == NO_CELL:
            board.tally[0].universal_slots += 1
        else:
            board.layout.cells[holder.cell].slots += 1
        channel = next_in_block(board.spectrum, lowest, holder.width_hz, channel)


@inner
def copy_slot(board: Board, original: int, timeline: int) -> None:
    """Hold the slot in one more timeline. Its copies stay side by side in their holder's list."""
    node = new_node(board)
    if node != NIL:
        new, old = board.nodes[node], board.nodes[original]
        new.start, new.end, new.user, new.timeline = old.start, old.end, old.user, timeline
        new.next, old.next = old.next, node
        _put_in(board, node)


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
            _take_out(board, node)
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
    if where[1] == _own_timeline(board, slot.user):
        for dense in board.awake[: _list_awake(board, slot.user)]:
            unroll(board, node, dense, is_certain(board, slot.user, dense))
        if board.layout.unrolls_market:
            unroll(board, node, len(board.layout.dense), holder.cell == NO_CELL)


@inner
def _take_out(board: Board, node: int) -> None:
    slot = board.nodes[node]
    channel, timeline = divmod(slot.timeline, board.roots.shape[1])
    board.roots[channel, timeline] = remove(board.nodes, node)
    forget(board.memo, slot.timeline, slot.start, slot.end)
    if timeline == _own_timeline(board, slot.user):
        roots = board.unrolled[channel]
        for dense in board.awake[: _list_awake(board, slot.user)]:
            roots[dense] = remove_entry(board.chunks, roots[dense], slot.start, node)
        if board.layout.unrolls_market:
            roots[-1] = remove_entry(board.chunks, roots[-1], slot.start, node)


@inner
def new_node(board: Board) -> int:
    """A free node, or NIL if the pool is used up."""
    board.tally[0].effort += params.NODE_EFFORT
    return take_node(board.nodes, board.tally[0])


@inner
def _list_timelines(board: Board, user: int) -> int:
    """Write on the stack the timelines that hold the user's slots, and return how many they are."""
    layout, listed = board.layout, board.stack
    listed[0], listed[1] = _own_timeline(board, user), EVERYTHING
    count = 2 if layout.keeps_everything else 1
    for dense in board.awake[: _list_awake(board, user)]:
        listed[count] = FIRST_CELL + len(layout.cells) + dense
        count += is_certain(board, user, dense)
    return count


@inner
def _own_timeline(board: Board, user: int) -> int:
    return COMMON if board.users[user].cell == NO_CELL else FIRST_CELL + board.users[user].cell


@inner
def _list_awake(board: Board, user: int) -> int:
    """List in `board.awake` the awake dense cells in which the user may have a rival, and return how many."""
    layout, home, count = board.layout, board.users[user].cell, 0
    if board.tally[0].awake == 0:
        return 0
    if home == NO_CELL:
        for dense in range(len(layout.dense)):
            board.awake[count] = dense
            count += layout.dense[dense].awake
        return count
    for cell in layout.neighbours[layout.cells[home].first_neighbour : layout.cells[home].last_neighbour]:
        for dense in range(layout.cells[cell].first_dense, layout.cells[cell].last_dense):
            board.awake[count] = dense
            count += layout.dense[dense].awake > 0 and is_possible(board, user, dense)
    return count


@inner
def is_possible(board: Board, user: int, dense: int) -> bool:
    """Whether a neighbour of the dense cell may be the rival of any of its bids."""
    layout, row = board.layout, len(board.layout.cells) + dense
    return board.users[user].cell == NO_CELL or meets_any(layout.graph, user, layout.extents, row)


@inner
def is_certain(board: Board, user: int, dense: int) -> bool:
    """Whether it is known to be the rival of them all."""
    layout, row = board.layout, len(board.layout.cells) + dense
    return board.users[user].cell == NO_CELL or meets_all(layout.graph, user, layout.extents, row)


@inner
def unroll(board: Board, node: int, column: int, certain: bool) -> None:
    """Enter a node of its user's own timeline in an unrolled one."""
    slot, tally = board.nodes[node], board.tally[0]
    where = slot.timeline // board.roots.shape[1], column
    user = NOBODY if certain else slot.user
    board.unrolled[where] = add_entry(board.chunks, board.unrolled[where], slot.start, slot.end, node, user)
    tally.effort += params.ENTRY_EFFORT
    tally.full |= board.chunks.pool[0].full
