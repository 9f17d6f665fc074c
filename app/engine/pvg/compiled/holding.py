"""Putting slots on the board and taking them off. `places` says which trees hold them."""

from app.engine.jit import inner, kernel
from app.engine.pvg.compiled.board import NO_CHANNEL, Board
from app.engine.pvg.compiled.places import COMMON, EVERYTHING, NOWHERE, farthest, nearest
from app.engine.pvg.compiled.tree import NIL, NOBODY, Record, Records, insert, remove

_EFFORT = 100  # of putting a node into a tree and taking it out


@kernel
def hold_unsellable_time(board: Board) -> None:
    for user in range(len(board.eligible), len(board.users)):
        row = board.users[user]
        hold(board, user, row.channel, row.start, row.end)


@inner
def hold(board: Board, user: int, channel: int, start: int, end: int) -> None:
    row, nodes, roots = board.users[user], board.nodes, board.roots[channel]
    bid = user if user < len(board.eligible) else NOBODY
    share = row.value
    if end - start < row.duration:
        share = int(row.value * ((end - start) / row.duration) * (1 - 1e-12))  # rounded down for certain
    row.channel = channel
    for tree in board.stack[: _list_trees(board, row)]:
        node = take_node(nodes, board.tally[0])
        if node != NIL:
            new = nodes[node]
            new.start, new.end, new.bid, new.value, new.share = start, end, bid, row.value, share
            new.x, new.y, new.z, new.tree = row.x, row.y, row.z, tree
            new.next, row.nodes = row.nodes, node
            roots[tree] = insert(nodes, roots[tree], node)


@inner
def release(board: Board, j: int) -> None:
    bid = board.users[j]
    if bid.channel == NO_CHANNEL:
        return
    while bid.nodes != NIL:
        node, bid.nodes = bid.nodes, board.nodes[bid.nodes].next
        board.roots[bid.channel, board.nodes[node].tree] = remove(board.nodes, node)
        give_back(board.nodes, board.tally[0], node)
    board.bands.released[bid.channel] += bid.duration
    bid.channel = NO_CHANNEL


@inner
def take_node(nodes: Records, tally: Record) -> int:
    """NIL if the pool is used up."""
    node: int = tally.free
    if node != NIL:
        tally.free = nodes[node].next
    elif tally.used + 1 < len(nodes):
        node = tally.used = tally.used + 1
    else:
        tally.full = True
        return NIL
    tally.effort += _EFFORT
    return node


@inner
def give_back(nodes: Records, tally: Record, node: int) -> None:
    nodes[node].bid, nodes[node].next, tally.free = NOBODY, tally.free, node


@inner
def _list_trees(board: Board, user: Record) -> int:
    """Write on the stack the trees that hold the user's slots, and return how many they are."""
    places, trees = board.places, board.stack
    trees[0], trees[1] = COMMON if user.cell == NOWHERE else places.cells[user.cell].tree, EVERYTHING
    count = 2 if places.keeps_everything else 1
    if user.cell == NOWHERE:
        for crowd in places.crowds:
            trees[count] = crowd.tree
            count += 1
    elif len(places.crowds) > 0:
        for cell in places.near[places.cells[user.cell].near : places.cells[user.cell].near_end]:
            for crowd in places.crowds[places.cells[cell].crowds : places.cells[cell].crowds_end]:
                if nearest(crowd, user) < places.reach:
                    trees[count] = crowd.tree if farthest(crowd, user) < places.reach else crowd.tree + 1
                    count += 1
    return count
