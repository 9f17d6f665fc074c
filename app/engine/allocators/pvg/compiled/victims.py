"""Whom a bid must remove from a block to fit there. They must be worth less than its *budget* in all.

The rules are those of the plain `victims`:

- A sliced bid removes the rivals in its window, last-ranked first, until enough time is idle. Their slots
  are lifted out of the timeline one by one to measure that, and then put back.
- Any other bid takes the start at which the rivals that it meets are worth least. It slides along its window
  with a running total, as a sweep line does, and each cheaper start becomes the budget for the rest.

Most bids can pre-empt nowhere, so the speed comes from lower bounds on the cost that rule out a channel or a
stretch of time. The main one is `_buyable`: within a period, every accepted package has at least the value
density of the last-ranked one, so a budget can buy only so many seconds.
"""

from app.engine.allocators.pvg.compiled import params
from app.engine.allocators.pvg.compiled.board import Board, BoardUser
from app.engine.allocators.pvg.compiled.fitting import (
    earliest_beside,
    idle_beside,
    list_rivals,
)
from app.engine.allocators.pvg.compiled.holding import give_back, take_node
from app.engine.allocators.pvg.compiled.infeasibility import idle_at_most
from app.engine.feasibility.compiled import next_in_block
from app.engine.feasibility.spectrum import NO_CHANNEL
from app.engine.interference.cells import NO_CELL
from app.engine.kernels.bitset import contains
from app.engine.kernels.heap import clear, least, pop, push, size
from app.engine.kernels.jit import inner
from app.engine.kernels.records import Records
from app.engine.kernels.timeline import NIL, NOBODY, Node, insert, remove
from app.engine.kernels.timeline_search import first_gap, idle_between, last_ranked_slot, too_costly_until
from app.engine.model.arrays import NEVER, Ints


@inner
def find_victims(board: Board, j: int, budget: int, victims: Ints) -> int:
    """The lowest channel of the first block where bid `j` can pre-empt, or NO_CHANNEL.

    `first_fit` must just have failed for it on every channel. Its victims' ranks are pushed on the heap
    `victims`, some repeatedly.
    """
    bid = board.users[j]
    buyable = _buyable(board.users, j, budget)
    for channel in range(len(board.roots)):
        if idle_at_most(board.cache, bid.cohort, channel) < bid.duration - buyable:
            continue
        # The search that has just failed met all who are in a narrow bid's way. Each may be over the budget.
        cheapest = min(
            board.cheapest_listed[channel], board.nodes[board.roots[channel, bid.timeline]].min_value
        )
        if bid.width_hz == 0 and cheapest >= budget:
            continue
        if contains(board.eligible, j, channel) and _may_buy_enough(board, bid, channel, budget, buyable):
            if bid.sliced:
                _last_ranked(board, j, channel, budget, victims)
            else:
                _cheapest_start(board, j, channel, budget, victims)
            if size(victims) > 0:
                return channel
    return NO_CHANNEL


@inner
def _may_buy_enough(board: Board, bid: BoardUser, lowest: int, budget: int, buyable: int) -> bool:
    """False if the time that is missing on the block costs too much even at the lowest density there is.

    A wide bid must buy what is missing on all its channels from the one budget, so it is tested on their
    total: first by the cache, and then by the timelines.
    """
    channel, missing, left = lowest, 0, (buyable + 1) * board.stretch
    while bid.width_hz > 0 and channel != NO_CHANNEL and missing <= left:
        missing += max(0, bid.duration - idle_at_most(board.cache, bid.cohort, channel))
        channel = next_in_block(board.spectrum, lowest, bid.width_hz, channel)
    if missing > left:
        return False
    channel = lowest
    while channel != NO_CHANNEL:
        root = board.roots[channel, bid.timeline]
        missing = max(0, bid.duration - idle_between(board.nodes, root, bid.start, bid.end))
        left -= missing
        if left < 0 or missing > _buyable(board.users, board.nodes[root].last_rank, budget):
            return False
        channel = next_in_block(board.spectrum, lowest, bid.width_hz, channel)
    return True


@inner
def _buyable(users: Records[BoardUser], last_rank: int, budget: int) -> int:
    """No more time than this can be had, for less than the budget, from packages down to this rank.

    Packages of other periods may be less dense, but the bid at hand cannot meet them.
    """
    seconds = 0.0 if last_rank == NOBODY else (budget - 1) * users[last_rank].inverse_density
    return int(min(seconds * (1 + 1e-14), NEVER))  # The factor makes up for any rounding down.


@inner
def _last_ranked(board: Board, j: int, channel: int, budget: int, victims: Ints) -> None:
    """The victims of a sliced bid. Its listed rivals are copied into its certain timeline for the search."""
    bid, nodes = board.users[j], board.nodes
    root = board.roots[channel, bid.timeline]
    rivals = board.rivals[: list_rivals(board, j, channel, bid.start, bid.end, False)]
    last_rank = nodes[root].last_rank
    for node in rivals:
        last_rank = max(last_rank, nodes[node].rank)
    missing = bid.duration - idle_beside(board, root, rivals, bid.start, bid.end)
    if _buyable(board.users, last_rank, budget) < missing:
        return
    for row in range(len(rivals)):
        original, rivals[row] = rivals[row], take_node(nodes, board.tally[0])
        if rivals[row] != NIL:
            nodes[rivals[row]] = nodes[original]
            root = insert(nodes, root, rivals[row])
    root = _lift_until_enough(board, bid, root, missing, budget, victims)
    for copy in rivals:
        if copy != NIL:
            root = remove(nodes, copy)
            give_back(nodes, board.tally[0], copy)
    board.roots[channel, bid.timeline] = root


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
            if node == NIL or slot.value >= budget or _buyable(board.users, slot.rank, budget) < missing:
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


@inner
def _cheapest_start(board: Board, j: int, channel: int, budget: int, victims: Ints) -> None:
    """The victims of an unbroken bid. It is slid only over the stretches that no lower bound rules out."""
    bid, rivals = board.users[j], board.rivals
    root, ahead = (
        board.roots[channel, bid.timeline],
        (2 if bid.cell == NO_CELL else params.LOOK_AHEAD) * bid.duration,
    )
    at, best = _first_affordable(board, bid, channel, bid.start, budget), NEVER
    while at != NEVER:
        until = min(at + ahead, bid.end)
        listed = list_rivals(board, j, channel, at, until, False)
        # Every start here may meet a rival that is over the budget all by itself.
        if earliest_beside(board, bid, root, rivals[:listed], at, until, budget) != NEVER:
            listed = list_rivals(board, j, channel, at, until, True)
            found, budget = _slide(board, rivals[:listed], at, until - bid.duration + 1, bid.duration, budget)
            best = best if found == NEVER else found
        at = _first_affordable(board, bid, channel, until - bid.duration + 1, budget)
    if best != NEVER:
        for node in rivals[: list_rivals(board, j, channel, best, best + bid.duration, True)]:
            push(victims, board.nodes[node].rank, board.nodes[node].rank)


@inner
def _first_affordable(board: Board, bid: BoardUser, lowest: int, at: int, budget: int) -> int:
    """A start from `at` before which some channel of the block alone puts the bid out of budget, or NEVER."""
    channel = lowest
    while channel != NO_CHANNEL:
        at = _first_affordable_on(board, bid, board.roots[channel, bid.timeline], at, budget)
        channel = next_in_block(board.spectrum, lowest, bid.width_hz, channel)
    return at


@inner
def _first_affordable_on(board: Board, bid: BoardUser, root: int, at: int, budget: int) -> int:
    """The first start from `at` that none of three bounds on the certain timeline puts out of budget."""
    nodes, stack, duration = board.nodes, board.stack, bid.duration
    idle_needed = duration - _buyable(board.users, nodes[root].last_rank, budget)
    while at + duration <= bid.end and budget > 0:
        # First, too little time is idle for the budget to buy the rest. The stride doubles while that holds.
        later, stride = at, duration
        while later < bid.end and idle_between(nodes, root, at, at + stride + duration) < idle_needed:
            later, stride = at + stride, 2 * stride
        # Second, one rival alone is over the budget. Third, the rivals' shares together are.
        later = first_gap(nodes, stack, root, later, bid.end, duration, budget)
        if later == at:
            later = too_costly_until(nodes, stack, root, at, at + duration, budget)
        if later == at:
            return at
        at = later
    return NEVER


@inner
def _slide(board: Board, rivals: Ints, at: int, stop: int, duration: int, budget: int) -> tuple[int, int]:
    """The cheapest start in [at, stop) that is under the budget, and its cost; or else NEVER and the budget.

    Invariant: the heap holds, by end, the slots met so far from the start `at`, and `cost` is their holders'
    total value. A later start can be cheaper only once it has left one of them behind.
    """
    best, cost, passed, met, nodes = NEVER, 0, 0, board.heap, board.nodes
    while at < stop:
        if size(met) > 0 and least(met) <= at:
            cost -= _meet(board.users, nodes[pop(met)], -1)
        elif cost >= budget and size(met) > 0:
            at = least(met)
        elif passed < len(rivals) and nodes[rivals[passed]].start < at + duration:
            push(met, nodes[rivals[passed]].end, rivals[passed])
            cost += _meet(board.users, nodes[rivals[passed]], 1)
            passed += 1
        elif cost < budget:
            best, budget = at, cost
        else:
            break
    while size(met) > 0:
        _meet(board.users, nodes[pop(met)], -1)
    return best, budget


@inner
def _meet(users: Records[BoardUser], slot: Node, change: int) -> int:
    """Count the slot in or out, and return the value at stake. A package counts once for all its slots."""
    if slot.rank == NOBODY:
        return slot.value
    users[slot.rank].met += change
    return slot.value if users[slot.rank].met == max(change, 0) else 0
