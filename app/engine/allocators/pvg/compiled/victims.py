"""Whom a bid must remove from a block to fit there. They must be worth less than its *budget* in all.

The rules are those of the plain `victims`:

- A sliced bid removes the rivals in its window, last-ranked first, until enough time is idle.
  `sliced_victims` does that.
- Any other bid takes the start at which the rivals that it meets are worth least. It slides along its window
  with a running total, as a sweep line does, and each cheaper start becomes the budget for the rest.

Most bids can pre-empt nowhere, so the speed comes from lower bounds on the cost that rule out a channel or a
stretch of time. They are in `affordable`, and the main one is that a budget can buy only so many seconds.
"""

from app.engine.allocators.pvg.compiled import params
from app.engine.allocators.pvg.compiled.affordable import buyable, first_affordable
from app.engine.allocators.pvg.compiled.board import Board, BoardUser
from app.engine.allocators.pvg.compiled.fitting import earliest_beside, list_rivals, unlisted
from app.engine.allocators.pvg.compiled.infeasibility import idle_at_most
from app.engine.allocators.pvg.compiled.sliced_victims import last_ranked
from app.engine.feasibility.compiled import next_in_block
from app.engine.feasibility.spectrum import NO_CHANNEL
from app.engine.interference.cells import NO_CELL
from app.engine.kernels.bitset import contains
from app.engine.kernels.heap import least, pop, push, size
from app.engine.kernels.jit import inner
from app.engine.kernels.records import Records
from app.engine.kernels.timeline import NOBODY, PRICELESS, Node
from app.engine.kernels.timeline_search import idle_between
from app.engine.model.arrays import NEVER, Ints


@inner
def find_victims(board: Board, j: int, budget: int, victims: Ints) -> int:
    """The lowest channel of the first block where bid `j` can pre-empt, or NO_CHANNEL.

    `first_fit` must just have failed for it on every channel. Its victims' ranks are pushed on the heap
    `victims`, some repeatedly.
    """
    bid = board.users[j]
    seconds = buyable(board.users, j, budget)
    for channel in range(len(board.roots)):
        if idle_at_most(board.cache, bid.cohort, channel) < bid.duration - seconds:
            continue
        if bid.width_hz == 0 and _was_seen_too_costly(board, bid, channel, budget):
            continue
        if contains(board.eligible, j, channel) and _may_buy_enough(board, bid, channel, budget, seconds):
            if bid.sliced:
                last_ranked(board, j, channel, budget, victims)
            else:
                _cheapest_start(board, j, channel, budget, victims)
            if size(victims) > 0:
                return channel
    return NO_CHANNEL


@inner
def _was_seen_too_costly(board: Board, bid: BoardUser, channel: int, budget: int) -> bool:
    """The search that has just failed met all who are in a narrow bid's way, and may rule the channel out.

    Either each of them is over the budget, or the time that a sliced bid lacks is.
    """
    seen, certain = board.seen[channel], board.nodes[board.roots[channel, bid.timeline]]
    if min(seen.cheapest, certain.min_value) >= budget:
        return True
    if not bid.sliced or seen.cheapest == PRICELESS:
        return False
    return buyable(board.users, max(seen.last_rank, certain.last_rank), budget) < seen.missing


@inner
def _may_buy_enough(board: Board, bid: BoardUser, lowest: int, budget: int, seconds: int) -> bool:
    """False if the time that is missing on the block costs too much even at the lowest density there is.

    A wide bid must buy what is missing on all its channels from the one budget, so it is tested on their
    total: first by the cache, and then by the timelines.
    """
    channel, missing, left = lowest, 0, (seconds + 1) * board.stretch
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
        if left < 0 or missing > buyable(board.users, board.nodes[root].last_rank, budget):
            return False
        channel = next_in_block(board.spectrum, lowest, bid.width_hz, channel)
    return True


@inner
def _cheapest_start(board: Board, j: int, channel: int, budget: int, victims: Ints) -> None:
    """The victims of an unbroken bid. It is slid only over the stretches that no lower bound rules out."""
    bid, rivals = board.users[j], board.rivals
    root = unlisted(board, j, channel)
    ahead = (2 if bid.cell == NO_CELL else params.LOOK_AHEAD) * bid.duration
    at, best = first_affordable(board, bid, channel, bid.start, budget), NEVER
    while at != NEVER:
        until = min(at + ahead, bid.end)
        listed = list_rivals(board, j, channel, at, until, False)
        # Every start here may meet a rival that is over the budget all by itself.
        if earliest_beside(board, bid, root, rivals[:listed], at, until, budget) != NEVER:
            listed = list_rivals(board, j, channel, at, until, True)
            found, budget = _slide(board, rivals[:listed], at, until - bid.duration + 1, bid.duration, budget)
            best = best if found == NEVER else found
        at = first_affordable(board, bid, channel, until - bid.duration + 1, budget)
    if best != NEVER:
        for node in rivals[: list_rivals(board, j, channel, best, best + bid.duration, True)]:
            push(victims, board.nodes[node].rank, board.nodes[node].rank)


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
