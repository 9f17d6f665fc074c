"""The kernels: the three steps of `plain.pvg`, and the first step alone."""

import numpy as np

from app.engine.allocators.pvg.compiled.board import Board
from app.engine.allocators.pvg.compiled.fitting import earliest, first_fit, place
from app.engine.allocators.pvg.compiled.holding import discard
from app.engine.allocators.pvg.compiled.losers import (
    Freed,
    Losers,
    Relaxation,
    enqueue,
    enqueue_cell,
    enter,
    leave,
    renew,
)
from app.engine.allocators.pvg.compiled.packages import NOT_ARRANGED, PLACED, accept
from app.engine.allocators.pvg.compiled.pre_emption import pre_empt
from app.engine.allocators.pvg.compiled.waking import wake_if_due
from app.engine.feasibility.spectrum import NO_CHANNEL
from app.engine.interference.cells import NO_CELL
from app.engine.kernels.heap import least, pop, push, size
from app.engine.kernels.jit import inner, kernel
from app.engine.kernels.reference import by_reference
from app.engine.kernels.timeline import NIL, NOBODY
from app.engine.model.arrays import NEVER, Flags, Ints


@kernel
def fit_alone(board: Board) -> list[bool]:
    board = by_reference(board)
    return [
        first_fit(board, j, 0, len(board.roots)).channel != NO_CHANNEL for j in range(len(board.eligible))
    ]


@kernel
def fit_each_channel(board: Board) -> Flags:
    board = by_reference(board)
    fits = np.zeros((len(board.eligible), len(board.roots)), np.bool_)
    for j, channel in np.ndindex(fits.shape):
        fits[j, channel] = first_fit(board, j, channel, channel + 1).channel != NO_CHANNEL
    return fits


@kernel
def greedy(board: Board) -> None:
    board = by_reference(board)
    for j in range(len(board.eligible)):
        if board.users[j].rank == j and not board.tally[0].full:
            wake_if_due(board)
            accept(board, j)


@kernel
def pvg(board: Board, budgets: Ints, losers: Losers, victims: Ints, evicted: Ints, offers: Ints) -> None:
    """Package `j` may pre-empt victims worth less than `budgets[j]`.

    The last three arguments are empty heaps.

    Invariant: before each package's turn, every earlier one is accepted, has an accepted alternative, is set
    aside, or has a witness in `losers` that fits nowhere.
    """
    board, losers = by_reference(board), by_reference(losers)
    for j in range(len(budgets)):
        if board.users[j].rank != j or board.tally[0].full:
            continue
        woken = wake_if_due(board)
        if woken != NOBODY:
            renew(losers, board, woken)
        outcome = accept(board, j)
        if outcome == PLACED:
            continue
        board.users[j].set_aside = outcome == NOT_ARRANGED
        if pre_empt(board, j, budgets[j], victims, evicted):
            freed = _freed_by(board, evicted)
            _enqueue_rivals_of(board, losers, evicted, j, freed)
            _evict(board, evicted, j, offers)
            _offer_again(board, losers, offers, freed)
        elif outcome >= 0:
            enter(losers, board, outcome)
    for j in range(len(budgets)):
        if board.users[j].set_aside and not board.tally[0].full:
            accept(board, j)


@inner
def _freed_by(board: Board, evicted: Ints) -> Freed:
    start, end, lowest, highest, bits = NEVER, -NEVER, len(board.roots), 0, 0
    for victim in evicted[1 : size(evicted) + 1, 1]:
        for k in range(victim, victim + board.users[victim].members):
            node = board.users[k].nodes
            while node != NIL:
                slot, channel = board.nodes[node], board.nodes[node].timeline // board.roots.shape[1]
                start, end, node = min(start, slot.start), max(end, slot.end), slot.next
                lowest, highest, bits = (
                    min(lowest, channel),
                    max(highest, channel),
                    bits | 1 << (channel & 63),
                )
    return Freed(start, end, lowest, highest, bits)


@inner
def _enqueue_rivals_of(board: Board, losers: Losers, evicted: Ints, j: int, freed: Freed) -> None:
    """No witness fitted before, so only a victim's rivals can fit now, and only in the freed time."""
    victims = evicted[1 : size(evicted) + 1, 1]
    for victim in victims:
        for k in range(victim, victim + board.users[victim].members):
            if board.users[k].cell == NO_CELL:
                enqueue(losers, 1, freed)
                return
    enqueue_cell(losers, NO_CELL, j, freed)
    for victim in victims:
        for k in range(victim, victim + board.users[victim].members):
            home = board.layout.cells[board.users[k].cell]
            for cell in board.layout.neighbours[home.first_neighbour : home.last_neighbour]:
                enqueue_cell(losers, cell, j, freed)


@inner
def _evict(board: Board, evicted: Ints, j: int, offers: Ints) -> None:
    """Accept package `j` in its victims' place.

    They, and their earlier alternatives, go on the heap `offers`.
    """
    while size(evicted) > 0:
        victim = pop(evicted)
        discard(board, victim, victim + board.users[victim].members)
        other = board.users[victim].group
        board.users[other].chosen = NOBODY
        while NOBODY < other < j:
            push(offers, other, other)
            other = board.users[other].next_alternative
    board.users[board.users[j].group].chosen = j


@inner
def _offer_again(board: Board, losers: Losers, offers: Ints, freed: Freed) -> None:
    """Step 3, in order of rank. The board only fills meanwhile, so a node that fails once is dropped."""
    queue = losers.queue
    while size(offers) > 0 or size(queue) > 0:
        if size(queue) == 0 or (size(offers) > 0 and least(offers) <= least(queue)):
            _offer_everywhere(board, losers, pop(offers))
            continue
        node = pop(queue)
        if node >= len(losers.leaf):
            if losers.tree[node].duration > 0:
                _offer_freed_time(board, losers, int(np.int64(losers.tree[node].rank)), freed)
        elif _may_fit(board, losers, node, freed):
            enqueue(losers, 2 * node, freed)
            enqueue(losers, 2 * node + 1, freed)


@inner
def _may_fit(board: Board, losers: Losers, node: int, freed: Freed) -> bool:
    want = losers.tree[node]
    for channel in range(freed.lowest, freed.highest + 1):
        is_wanted = (freed.bits & want.channels) >> (channel & 63) & 1
        if is_wanted and _has_time(board, want, channel) and _has_width(board, want, channel):
            return True
    return False


@inner
def _has_time(board: Board, want: Relaxation, channel: int) -> bool:
    return channel != NO_CHANNEL and earliest(board, want, board.roots[channel, want.timeline]) != NEVER


@inner
def _has_width(board: Board, want: Relaxation, channel: int) -> bool:
    """Whether the channels around this one that each have time are wide enough together."""
    low = high = board.spectrum[channel]
    while high.high_hz - low.low_hz < want.width_hz and _has_time(board, want, high.above):
        high = board.spectrum[high.above]
    while high.high_hz - low.low_hz < want.width_hz and _has_time(board, want, low.below):
        low = board.spectrum[low.below]
    return high.high_hz - low.low_hz >= want.width_hz


@inner
def _offer_freed_time(board: Board, losers: Losers, j: int, freed: Freed) -> None:
    """`j` is a witness. If it is not wide, it need look only at the freed channels."""
    bid = board.users[j]
    group = board.users[bid.group]
    first, stop = (0, len(board.roots)) if bid.width_hz > 0 else (freed.lowest, freed.highest + 1)
    if group.chosen != NOBODY:
        leave(losers, j)  # It is offered time again if that alternative is ever evicted.
    elif not _may_use(board, j, freed, first, stop):
        return
    elif bid.members > 1:
        if first_fit(board, j, first, stop).channel != NO_CHANNEL:
            _offer_everywhere(board, losers, bid.rank)
    elif place(board, j, first, stop):
        group.chosen = j
        leave(losers, j)


@inner
def _may_use(board: Board, j: int, freed: Freed, first: int, stop: int) -> bool:
    """False if the witness cannot use any of the freed time, which spares it a search of its whole window.

    For this search the bid is cut down: to one second of that time if it is sliced, and else to the starts
    from which it would meet that time.
    """
    bid = board.users[j]
    start, end, duration = bid.start, bid.end, bid.duration
    needed = 1 if bid.sliced else duration
    near_start, near_end = max(start, freed.start - needed + 1), min(end, freed.end + needed - 1)
    if (bid.cell == NO_CELL and bid.width_hz == 0) or 2 * (near_end - near_start) > end - start:
        return True  # The whole search costs little more.
    bid.start, bid.end, bid.duration = near_start, near_end, needed
    fits = near_end - near_start >= needed and first_fit(board, j, first, stop).channel != NO_CHANNEL
    bid.start, bid.end, bid.duration = start, end, duration
    return fits


@inner
def _offer_everywhere(board: Board, losers: Losers, rank: int) -> None:
    package = board.users[rank]
    for j in range(rank, rank + package.members):
        leave(losers, j)
    if not package.set_aside:
        outcome = accept(board, rank)
        package.set_aside = outcome == NOT_ARRANGED
        if outcome >= 0:
            enter(losers, board, outcome)
