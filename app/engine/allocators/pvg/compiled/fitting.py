"""First fit: finding the first channel, and the earliest time there, that serves a bid.

The bid's certain timeline is searched first, by leaps. Only where that shows a gap are its other rivals
listed, and the search repeated beside them.
"""

from app.engine.allocators.pvg.compiled.board import Board, Request
from app.engine.allocators.pvg.compiled.holding import hold
from app.engine.allocators.pvg.compiled.infeasibility import idle_at_most, note_idle
from app.engine.allocators.pvg.compiled.timelines import COMMON, FIRST_CELL
from app.engine.feasibility.columns import NO_CHANNEL
from app.engine.interference.cells import NO_CELL
from app.engine.interference.compiled import are_adjacent, meets_any
from app.engine.kernels.bitset import contains
from app.engine.kernels.heap import pop, push, size
from app.engine.kernels.jit import inner
from app.engine.kernels.timeline import NIL
from app.engine.kernels.timeline_search import first_gap, idle_between, next_start, overlapping
from app.engine.model.arrays import NEVER, Ints

# Rivals are listed this many durations ahead, so that a bid which fits today need not list its whole year.
LOOK_AHEAD = 8
_SEARCH_EFFORT = 16


@inner
def place(board: Board, j: int, first: int, stop: int) -> bool:
    """Accept bid `j` on the first channel in range(first, stop) where it fits, if there is one."""
    channel, at, listed = first_fit(board, j, first, stop)
    if channel == NO_CHANNEL:
        return False
    bid, needed, passed = board.users[j], board.users[j].duration, 0
    while needed > 0:
        root = board.roots[channel, bid.timeline]
        start, at, passed = next_piece(board, root, board.rivals[:listed], at, needed, passed)
        hold(board, j, channel, start, at)
        needed -= at - start
    return True


@inner
def first_fit(board: Board, j: int, first: int, stop: int) -> tuple[int, int, int]:
    """The first channel in range(first, stop) where bid `j` fits, or NO_CHANNEL.

    Also return the time from which to take what is idle, and how many rivals are listed for that time.
    """
    bid = board.users[j]
    board.tally[0].effort += (stop - first) // 4
    for channel in range(first, stop):
        if idle_at_most(board.cache, bid.cohort, channel) >= bid.duration and contains(
            board.eligible, j, channel
        ):
            board.tally[0].effort += _SEARCH_EFFORT
            root, listed = board.roots[channel, bid.timeline], 0
            at = earliest(board, bid, root)
            if at == NEVER:
                note_idle(board.cache, bid.cohort, channel, board.nodes, root)
            elif bid.cell != NO_CELL:
                at, listed = _earliest_among_possible_rivals(board, j, channel, at)
            if at != NEVER:
                return channel, at, listed
    return NO_CHANNEL, NEVER, 0


@inner
def earliest(board: Board, want: Request, root: int) -> int:
    """NEVER if the request does not fit this timeline. Otherwise a time before which it cannot begin."""
    if want.sliced:
        return want.start if idle_between(board.nodes, root, want.start, want.end) >= want.duration else NEVER
    return first_gap(board.nodes, board.stack, root, want.start, want.end, want.duration, 0)


@inner
def _earliest_among_possible_rivals(board: Board, j: int, channel: int, at: int) -> tuple[int, int]:
    """List rivals a little ahead at a time, and let the certain timeline leap on from there."""
    bid, until = board.users[j], at
    root = board.roots[channel, bid.timeline]
    while at != NEVER:
        until = min(bid.end, at + LOOK_AHEAD * max(bid.duration, until - at))
        listed = list_rivals(board, j, channel, at, until, False)
        found = earliest_beside(board, bid, root, board.rivals[:listed], at, until, 0)
        if found != NEVER or until == bid.end:
            return found, listed
        # A sliced bid's pieces may lie anywhere, so its start stays and its list grows instead.
        if not bid.sliced:
            at = first_gap(board.nodes, board.stack, root, until - bid.duration + 1, bid.end, bid.duration, 0)
    return NEVER, 0


@inner
def list_rivals(board: Board, j: int, channel: int, start: int, end: int, certain_too: bool) -> int:
    """List in `board.rivals`, by start, the slots of the bid's rivals in [start, end). Return how many.

    Those in its certain timeline are left out unless `certain_too` is set.
    """
    bid, layout, roots, queue = board.users[j], board.layout, board.roots[channel], board.stack
    queue[0] = roots[bid.timeline]
    count = int(certain_too & (queue[0] != NIL))
    if bid.cell != NO_CELL and bid.timeline != COMMON:
        queue[count] = roots[bid.timeline + 1]
        count += queue[count] != NIL
    elif bid.cell != NO_CELL:
        home = layout.cells[bid.cell]
        for cell in layout.neighbours[home.first_neighbour : home.last_neighbour]:
            queue[count] = roots[FIRST_CELL + cell]
            count += (queue[count] != NIL) & meets_any(layout.graph, j, layout.extents, cell)
    found, visited = overlapping(board.nodes, queue, count, start, end)
    count = 0
    for node in queue[:found]:  # Whether a slot is a rival's is hard to predict, so this has no branch.
        queue[count] = node
        count += are_adjacent(layout.graph, j, board.nodes[node].user)
    for node in queue[:count]:
        push(board.heap, board.nodes[node].start, node)
    for row in range(size(board.heap)):
        board.rivals[row] = pop(board.heap)
    board.tally[0].effort += visited + _SEARCH_EFFORT + 4 * count
    return count


@inner
def earliest_beside(
    board: Board, bid: Request, root: int, rivals: Ints, at: int, end: int, floor: int
) -> int:
    """`earliest` within [at, end), beside both a timeline and a list of rivals' slots.

    Unless the bid is sliced, it ignores slots whose value is below `floor`.
    """
    if bid.sliced:
        return at if idle_beside(board, root, rivals, at, end) >= bid.duration else NEVER
    for node in rivals:
        rival = board.nodes[node]
        if rival.value >= floor:
            if rival.start - at >= bid.duration:
                found = first_gap(board.nodes, board.stack, root, at, rival.start, bid.duration, floor)
                if found != NEVER:
                    return found
            at = max(at, rival.end)
    return first_gap(board.nodes, board.stack, root, at, end, bid.duration, floor)


@inner
def idle_beside(board: Board, root: int, rivals: Ints, at: int, end: int) -> int:
    """How much of [at, end) neither the timeline nor the listed rivals cover."""
    idle = 0
    for node in rivals:
        rival = board.nodes[node]
        if rival.start > at:
            idle += idle_between(board.nodes, root, at, rival.start)
        at = max(at, rival.end)
    return idle + idle_between(board.nodes, root, at, end) if at < end else idle


@inner
def next_piece(
    board: Board, root: int, rivals: Ints, at: int, needed: int, passed: int
) -> tuple[int, int, int]:
    """The start and end of the next idle piece from `at`, up to `needed` long.

    `passed` counts the listed rivals that start before `at`. Its new count is returned, for the next call.
    """
    nodes = board.nodes
    while True:
        at = first_gap(nodes, board.stack, root, at, NEVER, 1, 0)
        if passed == len(rivals) or nodes[rivals[passed]].start > at:
            break
        at = max(at, nodes[rivals[passed]].end)
        passed += 1
    end = min(at + needed, next_start(nodes, root, at))
    return at, end if passed == len(rivals) else min(end, nodes[rivals[passed]].start), passed
