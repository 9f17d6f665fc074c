"""Fitting one bid on one channel, beside its sure tree and the other rivals that a look has found."""

from app.engine.columns import Flags
from app.engine.jit import inner, kernel
from app.engine.pvg.compiled.bands import idle_at_most, note_idle
from app.engine.pvg.compiled.board import NO_CHANNEL, Board, has_channel
from app.engine.pvg.compiled.heap import pop, size
from app.engine.pvg.compiled.holding import hold
from app.engine.pvg.compiled.places import COMMON, NOWHERE, nearest
from app.engine.pvg.compiled.search import (
    NEVER,
    earliest,
    first_gap,
    gather,
    gather_all,
    idle_between,
    next_start,
)
from app.engine.pvg.compiled.tree import NIL, Record

LOOK_AHEAD = 8  # durations: a bid that fits on the first day need not search its whole year
_EFFORT = 16  # of one search


@kernel
def mark_fitting(board: Board, fits: Flags) -> None:
    for j in range(len(fits)):
        fits[j] = first_channel(board, j, 0, len(board.roots))[0] != NO_CHANNEL


@inner
def place(board: Board, j: int, first: int, stop: int) -> bool:
    """Accept bid `j` on the first channel in range(first, stop) where it fits, if there is one."""
    channel, at = first_channel(board, j, first, stop)
    if channel == NO_CHANNEL:
        return False
    bid, needed = board.users[j], board.users[j].duration
    passed = 0
    while needed > 0:
        start, at, passed = next_piece(board, board.roots[channel, bid.tree], at, needed, passed)
        hold(board, j, channel, start, at)
        needed -= at - start
    return True


@inner
def first_channel(board: Board, j: int, first: int, stop: int) -> tuple[int, int]:
    """The channel, and the time from which to take what is idle. Leaves the rivals there in the last look."""
    bid = board.users[j]
    board.tally[0].rivals = 0
    board.tally[0].effort += (stop - first) // 4
    for channel in range(first, stop):
        if idle_at_most(board.bands, bid.band, channel) < bid.duration or not has_channel(
            board.eligible, j, channel
        ):
            continue
        board.tally[0].effort += _EFFORT
        at = earliest(board.nodes, board.stack, board.roots[channel, bid.tree], bid)
        if at == NEVER:
            note_idle(board.bands, bid.band, channel, board.nodes, board.roots[channel, bid.tree])
        elif bid.cell != NOWHERE:
            at = _earliest_among_neighbours(board, bid, channel, at)
        if at != NEVER:
            return channel, at
    return NO_CHANNEL, NEVER


@inner
def _earliest_among_neighbours(board: Board, bid: Record, channel: int, at: int) -> int:
    """Look a little ahead at a time, and let the sure tree leap on from there."""
    root, until = board.roots[channel, bid.tree], at
    while at != NEVER:
        until = min(bid.end, at + LOOK_AHEAD * max(bid.duration, until - at))
        look(board, bid, channel, at, until)
        found = earliest_beside(board, bid, root, at, until, 0)
        if found != NEVER or until == bid.end:
            return found
        if not bid.sliced:  # whose pieces may lie anywhere, so its look must grow instead
            at = first_gap(board.nodes, board.stack, root, until - bid.duration + 1, bid.end, bid.duration, 0)
    return NEVER


@inner
def look(board: Board, bid: Record, channel: int, start: int, end: int) -> None:
    """List in `board.rivals` the rivals' slots in [start, end) that the bid's sure tree lacks.

    What is on `board.heap` already is listed with them.
    """
    places, roots, tally, queue = board.places, board.roots[channel], board.tally[0], board.stack
    count = 0
    if bid.cell != NOWHERE and bid.tree != COMMON:
        queue[0] = roots[bid.tree + 1]
        count += queue[0] != NIL
    elif bid.cell != NOWHERE:
        for cell in places.near[places.cells[bid.cell].near : places.cells[bid.cell].near_end]:
            queue[count] = roots[places.cells[cell].tree]
            count += (queue[count] != NIL) & (nearest(places.cells[cell], bid) < places.reach)
    tally.effort += gather(board.nodes, queue, count, start, end, bid, places.reach, board.heap)
    tally.rivals = size(board.heap)
    tally.effort += _EFFORT + 4 * tally.rivals
    for row in range(tally.rivals):
        board.rivals[row] = pop(board.heap)


@inner
def look_everywhere(board: Board, bid: Record, channel: int, start: int, end: int) -> None:
    """`look`, with the slots of the sure tree too."""
    root = board.roots[channel, bid.tree]
    board.tally[0].effort += gather_all(board.nodes, board.stack, root, start, end, board.heap)
    look(board, bid, channel, start, end)


@inner
def earliest_beside(board: Board, bid: Record, root: int, start: int, end: int, floor: int) -> int:
    """`earliest` in [start, end), beside the last look's rivals. A block minds only values from `floor`."""
    if bid.sliced:
        return start if idle_beside(board, root, start, end) >= bid.duration else NEVER
    for node in board.rivals[: board.tally[0].rivals]:
        rival = board.nodes[node]
        if rival.value >= floor:
            if rival.start - start >= bid.duration:
                at = first_gap(board.nodes, board.stack, root, start, rival.start, bid.duration, floor)
                if at != NEVER:
                    return at
            start = max(start, rival.end)
    return first_gap(board.nodes, board.stack, root, start, end, bid.duration, floor)


@inner
def idle_beside(board: Board, root: int, start: int, end: int) -> int:
    idle = 0
    for node in board.rivals[: board.tally[0].rivals]:
        rival = board.nodes[node]
        if rival.start > start:
            idle += idle_between(board.nodes, root, start, rival.start)
        start = max(start, rival.end)
    return idle + idle_between(board.nodes, root, start, end) if start < end else idle


@inner
def next_piece(board: Board, root: int, at: int, needed: int, passed: int) -> tuple[int, int, int]:
    """The next idle piece, up to `needed` long, and how many of the last look's rivals start before it."""
    nodes, rivals = board.nodes, board.rivals[: board.tally[0].rivals]
    while True:
        at = first_gap(nodes, board.stack, root, at, NEVER, 1, 0)
        if passed == len(rivals) or nodes[rivals[passed]].start > at:
            break
        at = max(at, nodes[rivals[passed]].end)
        passed += 1
    end = min(at + needed, next_start(nodes, root, at))
    return at, end if passed == len(rivals) else min(end, nodes[rivals[passed]].start), passed
