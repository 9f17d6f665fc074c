"""Whom a bid must remove from a channel to fit there, if they are worth less than its budget."""

from app.engine.columns import Ints
from app.engine.jit import inner
from app.engine.pvg.compiled.bands import idle_at_most
from app.engine.pvg.compiled.board import NO_CHANNEL, Board, has_channel
from app.engine.pvg.compiled.fitting import LOOK_AHEAD, earliest_beside, idle_beside, look, look_everywhere
from app.engine.pvg.compiled.heap import clear, least, pop, push, size
from app.engine.pvg.compiled.holding import give_back, take_node
from app.engine.pvg.compiled.places import NOWHERE
from app.engine.pvg.compiled.search import (
    NEVER,
    first_gap,
    gather_all,
    idle_between,
    last_ranked_slot,
    too_dear_until,
)
from app.engine.pvg.compiled.tree import NIL, NOBODY, Record, Records, insert, remove


@inner
def find_victims(board: Board, j: int, budget: int, victims: Ints) -> int:
    """Return the first channel where bid `j` can pre-empt. Push its victims on the heap, some twice."""
    bid, nodes = board.users[j], board.nodes
    idle_needed = bid.duration - _buyable(board.users, j, budget)
    for channel in range(len(board.roots)):
        if idle_at_most(board.bands, bid.band, channel) < idle_needed or not has_channel(
            board.eligible, j, channel
        ):
            continue
        root = board.roots[channel, bid.tree]
        buyable = _buyable(board.users, nodes[root].last_ranked, budget)
        if idle_between(nodes, root, bid.start, bid.end) + buyable < bid.duration:
            continue
        if not bid.sliced:
            _cheapest_block(board, bid, channel, budget, victims)
        elif _may_buy_enough(board, bid, channel, budget):
            root = _last_ranked(board, bid, _borrow_rivals(board, root), budget, victims)
            board.roots[channel, bid.tree] = _return_rivals(board, root)
        if size(victims) > 0:
            return channel
    return NO_CHANNEL


@inner
def _buyable(users: Records, last_ranked: int, budget: int) -> int:
    """No more time than this can be had, for less than the budget, from bids down to this rank."""
    if last_ranked == NOBODY or users[last_ranked].value == 0:
        return 0
    seconds = (budget - 1) * (users[last_ranked].duration / users[last_ranked].value)
    return int(min(seconds * (1 + 1e-14), NEVER))  # rounded up for certain


@inner
def _may_buy_enough(board: Board, bid: Record, channel: int, budget: int) -> bool:
    """Look at a sliced bid's rivals. This quick test saves most of the borrowing."""
    look(board, bid, channel, bid.start, bid.end)
    root = board.roots[channel, bid.tree]
    last_ranked = board.nodes[root].last_ranked
    for node in board.rivals[: board.tally[0].rivals]:
        last_ranked = max(last_ranked, board.nodes[node].bid)
    missing: int = bid.duration - idle_beside(board, root, bid.start, bid.end)
    return _buyable(board.users, last_ranked, budget) >= missing


@inner
def _borrow_rivals(board: Board, root: int) -> int:
    """Copy the last look's rivals into the sure tree, so that the search has one tree to deal with."""
    for row in range(board.tally[0].rivals):
        rival, node = board.nodes[board.rivals[row]], take_node(board.nodes, board.tally[0])
        board.rivals[row] = node
        if node != NIL:
            new = board.nodes[node]
            new.start, new.end, new.bid = rival.start, rival.end, rival.bid
            new.value, new.share = rival.value, rival.share
            root = insert(board.nodes, root, node)
    return root


@inner
def _return_rivals(board: Board, root: int) -> int:
    for node in board.rivals[: board.tally[0].rivals]:
        if node != NIL:
            root = remove(board.nodes, node)
            give_back(board.nodes, board.tally[0], node)
    return root


@inner
def _last_ranked(board: Board, bid: Record, root: int, budget: int, victims: Ints) -> int:
    """Lift slots out of the tree, last-ranked first, until enough is idle. Put them back; return the root."""
    nodes, lifted = board.nodes, board.heap
    missing, victim = bid.duration - idle_between(nodes, root, bid.start, bid.end), NOBODY
    while missing > 0:
        node = last_ranked_slot(nodes, board.stack, root, bid.start, bid.end)
        slot = nodes[node]
        if node == NIL or slot.bid != victim:
            if node == NIL or slot.value >= budget or _buyable(board.users, slot.bid, budget) < missing:
                clear(victims)
                break
            victim, budget = slot.bid, budget - slot.value
            push(victims, victim, victim)
        root = remove(nodes, node)
        push(lifted, 0, node)
        missing -= idle_between(nodes, root, max(slot.start, bid.start), min(slot.end, bid.end))
    while size(lifted) > 0:
        root = insert(nodes, root, pop(lifted))
    return root


@inner
def _cheapest_block(board: Board, bid: Record, channel: int, budget: int, victims: Ints) -> None:
    """Slide the block along the window, leaping over all that cannot be cheaper than the best so far."""
    nodes, root, duration = board.nodes, board.roots[channel, bid.tree], bid.duration
    ahead = (2 if bid.cell == NOWHERE else LOOK_AHEAD) * duration
    at, best = _first_hope(board, bid, root, bid.start, budget), NEVER
    while at != NEVER:
        until = min(at + ahead, bid.end)
        look(board, bid, channel, at, until)
        if earliest_beside(board, bid, root, at, until, budget) != NEVER:
            gather_all(nodes, board.stack, root, at, until, board.heap)
            for node in board.rivals[: board.tally[0].rivals]:
                push(board.heap, nodes[node].start, node)
            found, budget = _slide(board, at, until - duration + 1, duration, budget, victims)
            best = best if found == NEVER else found
        at = _first_hope(board, bid, root, until - duration + 1, budget)
    if best != NEVER:
        look_everywhere(board, bid, channel, best, best + duration)
        for node in board.rivals[: board.tally[0].rivals]:
            push(victims, nodes[node].bid, nodes[node].bid)


@inner
def _first_hope(board: Board, bid: Record, root: int, at: int, budget: int) -> int:
    """The first start from `at` that none of three bounds, on the sure tree alone, puts out of budget."""
    nodes, stack = board.nodes, board.stack
    idle_needed = bid.duration - _buyable(board.users, nodes[root].last_ranked, budget)
    while at + bid.duration <= bid.end and budget > 0:
        later = _too_busy_until(nodes, root, at, bid, idle_needed)
        later = first_gap(nodes, stack, root, later, bid.end, bid.duration, budget)
        if later == at:
            later = too_dear_until(nodes, stack, root, at, at + bid.duration, budget)
        if later == at:
            return at
        at = later
    return NEVER


@inner
def _too_busy_until(nodes: Records, root: int, at: int, bid: Record, idle_needed: int) -> int:
    """No block that starts from `at` until then holds so much idle time."""
    later, stride = at, bid.duration
    while later < bid.end and idle_between(nodes, root, at, at + stride + bid.duration) < idle_needed:
        later, stride = at + stride, 2 * stride
    return later


@inner
def _slide(board: Board, at: int, stop: int, duration: int, budget: int, met: Ints) -> tuple[int, int]:
    """The cheapest start in [at, stop) under the budget, and its cost; or NEVER and the budget.

    `board.heap` holds the slots ahead, by start. `met` holds those that the block meets, by end.
    """
    best, cost, ahead = NEVER, 0, board.heap
    while at < stop:
        if size(met) > 0 and least(met) <= at:
            cost -= _meet(board.users, board.nodes[pop(met)], -1)
        elif cost >= budget and size(met) > 0:
            at = least(met)
        elif size(ahead) > 0 and least(ahead) < at + duration:
            node = pop(ahead)
            push(met, board.nodes[node].end, node)
            cost += _meet(board.users, board.nodes[node], 1)
        elif cost < budget:
            best, budget = at, cost
        else:
            break
    while size(met) > 0:
        _meet(board.users, board.nodes[pop(met)], -1)
    clear(ahead)
    return best, budget


@inner
def _meet(users: Records, slot: Record, change: int) -> int:
    """Count the slot in or out, and return the value at stake. A sliced bid counts once for all its slots."""
    value: int = slot.value
    if slot.bid == NOBODY:
        return value
    users[slot.bid].met += change
    return value if users[slot.bid].met == max(change, 0) else 0
