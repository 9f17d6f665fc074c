"""First fit: finding the first block, and the earliest time there, that serves one bid.

The bid's certain timeline on the block's lowest channel is searched first, by leaps. Only where that shows a
gap are its other rivals listed, and the search repeated beside them. For a wide bid, those include everybody
in its way on the block's other channels.
"""

from typing import NamedTuple

from app.engine.allocators.pvg.compiled import params
from app.engine.allocators.pvg.compiled.board import Board, BoardUser, Request
from app.engine.allocators.pvg.compiled.holding import hold
from app.engine.allocators.pvg.compiled.infeasibility import idle_at_most, note_idle
from app.engine.allocators.pvg.compiled.rivals import list_from_cells, list_from_unrolled
from app.engine.allocators.pvg.compiled.timelines import NOT_DENSE
from app.engine.feasibility.compiled import next_in_block, reserve_of
from app.engine.feasibility.spectrum import NO_CHANNEL
from app.engine.interference.cells import NO_CELL
from app.engine.kernels.bitset import contains
from app.engine.kernels.jit import inner
from app.engine.kernels.timeline import NIL, NOBODY, PRICELESS
from app.engine.kernels.timeline_search import first_gap, idle_between, next_start
from app.engine.model.arrays import NEVER, Ints


class Fit(NamedTuple):
    channel: int  # The block's lowest, or NO_CHANNEL if the bid fits nowhere.
    at: int  # The time from which to take what is idle.
    root: int  # The timeline, and the number of rivals now listed, that together say what is idle.
    listed: int


@inner
def place(board: Board, j: int, first: int, stop: int) -> bool:
    """Hold the first fit for bid `j` on a block that starts in range(first, stop), if there is one."""
    channel, at, root, listed = first_fit(board, j, first, stop)
    needed, passed = board.users[j].duration if channel != NO_CHANNEL else 0, 0
    while needed > 0:
        start, at, passed = next_piece(board, root, board.rivals[:listed], at, needed, passed)
        hold(board, j, channel, start, at)
        needed -= at - start
        root = board.roots[channel, board.users[j].timeline] if board.tally[0].horizon == NEVER else NIL
    return channel != NO_CHANNEL


@inner
def first_fit(board: Board, j: int, first: int, stop: int) -> Fit:
    """Where bid `j` fits first, among the blocks that start in range(first, stop)."""
    bid, cheapest, least_reserve = board.users[j], NO_CHANNEL, PRICELESS
    by_reserve, sees_all = board.cheapest_first and bid.width_hz > 0, board.tally[0].horizon == NEVER
    board.tally[0].effort += (stop - first) // 4
    for channel in range(first, stop):
        board.seen[channel].cheapest = PRICELESS
        if sees_all and idle_at_most(board.cache, bid.cohort, channel) < bid.duration:
            continue
        if contains(board.eligible, j, channel):
            reserve = reserve_of(board.spectrum, channel, bid.width_hz, bid.duration) if by_reserve else 0
            fit = _fit_on(board, j, channel) if reserve < least_reserve else Fit(NO_CHANNEL, NEVER, NIL, 0)
            if fit.channel != NO_CHANNEL:
                if not by_reserve:
                    return fit
                cheapest, least_reserve = channel, reserve
    return Fit(NO_CHANNEL, NEVER, NIL, 0) if cheapest == NO_CHANNEL else _fit_on(board, j, cheapest)


@inner
def _fit_on(board: Board, j: int, lowest: int) -> Fit:
    """The earliest fit on one block, for which the bid must be eligible."""
    bid, root, listed = board.users[j], NIL, 0
    board.tally[0].effort += params.SEARCH_EFFORT
    if board.tally[0].horizon != NEVER:
        # A timeline's summaries count every rank, so here they are of no use.
        listed = list_rivals(board, j, lowest, bid.start, bid.end, True)
        at = earliest_beside(board, bid, root, board.rivals[:listed], bid.start, bid.end, 0)
    else:
        root, at = board.roots[lowest, bid.timeline], _earliest_on_each(board, bid, lowest)
        if at != NEVER and (bid.cell != NO_CELL or bid.width_hz > 0):
            if bid.sliced:
                at, listed = _sliced_among_possible_rivals(board, j, lowest)
            else:
                at, listed = _unbroken_among_possible_rivals(board, j, lowest, at)
    return Fit(NO_CHANNEL if at == NEVER else lowest, at, root, listed)


@inner
def _earliest_on_each(board: Board, bid: BoardUser, lowest: int) -> int:
    """The latest of `earliest` over the certain timelines of the block's channels."""
    at, channel = bid.start, lowest
    if bid.width_hz > 0 and not _may_be_idle(board, bid, lowest):
        return NEVER
    while channel != NO_CHANNEL and at != NEVER:
        root = board.roots[channel, bid.timeline]
        at = max(at, earliest(board, bid, root))
        if at == NEVER:
            note_idle(board.cache, bid.cohort, channel, board.nodes, root)
        channel = next_in_block(board.spectrum, lowest, bid.width_hz, channel)
    return at


@inner
def _may_be_idle(board: Board, bid: BoardUser, lowest: int) -> bool:
    """False if the cache knows that some channel of the block has too little idle time for the bid."""
    channel = lowest
    while channel != NO_CHANNEL and idle_at_most(board.cache, bid.cohort, channel) >= bid.duration:
        channel = next_in_block(board.spectrum, lowest, bid.width_hz, channel)
    return channel == NO_CHANNEL


@inner
def earliest(board: Board, want: Request, root: int) -> int:
    """NEVER if the request does not fit this timeline. Otherwise a time before which it cannot begin."""
    if want.sliced:
        return want.start if idle_between(board.nodes, root, want.start, want.end) >= want.duration else NEVER
    return first_gap(board.nodes, board.stack, root, want.start, want.end, want.duration, 0)


@inner
def _unbroken_among_possible_rivals(board: Board, j: int, lowest: int, at: int) -> tuple[int, int]:
    """List rivals a little ahead at a time, and let the certain timelines leap on from there."""
    bid, root = board.users[j], unlisted(board, j, lowest)
    at, ahead = (
        _leapfrog(board, bid, lowest, at) if bid.width_hz > 0 else at,
        params.LOOK_AHEAD * bid.duration,
    )
    while at != NEVER:
        until = min(bid.end, at + ahead)
        listed = _list_and_note(board, j, lowest, at, until)
        found = earliest_beside(board, bid, root, board.rivals[:listed], at, until, 0)
        if found != NEVER or until == bid.end:
            return found, listed
        ahead *= 2 if listed < params.ENOUGH_LISTED else 1
        at = _leapfrog(board, bid, lowest, until - bid.duration + 1)
    return NEVER, 0


@inner
def _leapfrog(board: Board, bid: BoardUser, lowest: int, at: int) -> int:
    """The first start from `at` that is free in the certain timelines of all the block's channels, or NEVER.

    Each channel in turn leaps to its next gap, as in a leapfrog join, until they all agree.
    """
    channel, moved_by = lowest, lowest
    while at != NEVER:
        root = board.roots[channel, bid.timeline]
        later = first_gap(board.nodes, board.stack, root, at, bid.end, bid.duration, 0)
        at, moved_by = later, channel if later > at else moved_by
        channel = next_in_block(board.spectrum, lowest, bid.width_hz, channel)
        channel = lowest if channel == NO_CHANNEL else channel
        if channel == moved_by:
            break
        board.tally[0].effort += params.SEARCH_EFFORT
    return at


@inner
def _sliced_among_possible_rivals(board: Board, j: int, lowest: int) -> tuple[int, int]:
    """A sliced bid's pieces may lie anywhere, so its start stays and its list grows."""
    bid, root, seen = board.users[j], unlisted(board, j, lowest), board.seen[lowest]
    until = bid.start + bid.duration
    while True:
        until = min(bid.end, bid.start + params.LOOK_AHEAD * (until - bid.start))
        listed = _list_and_note(board, j, lowest, bid.start, until)
        seen.missing = bid.duration - idle_beside(board, root, board.rivals[:listed], bid.start, until)
        if seen.missing <= 0 or until == bid.end:
            return bid.start if seen.missing <= 0 else NEVER, listed


@inner
def _list_and_note(board: Board, j: int, lowest: int, start: int, end: int) -> int:
    """`list_rivals`, and note in `board.seen` what a search for victims will want to know of them."""
    listed, seen = list_rivals(board, j, lowest, start, end, False), board.seen[lowest]
    cheapest, last_rank = seen.cheapest, NOBODY
    for node in board.rivals[:listed]:
        cheapest, last_rank = min(cheapest, board.nodes[node].value), max(last_rank, board.nodes[node].rank)
    seen.cheapest, seen.last_rank = cheapest, last_rank
    return listed


@inner
def unlisted(board: Board, j: int, lowest: int) -> int:
    """The root of the certain timeline, or NIL if `list_rivals` will leave out none of its slots."""
    column = _unrolled_for(board, j)
    root = NIL if column == NOT_DENSE else board.unrolled[lowest, column]
    is_all_listed = root != NIL and board.chunks.nodes[root].min_value > 0
    return NIL if is_all_listed else int(board.roots[lowest, board.users[j].timeline])


@inner
def list_rivals(board: Board, j: int, lowest: int, start: int, end: int, certain_too: bool) -> int:
    """List in `board.rivals`, by start, the rivals' slots on the block in [start, end). Return how many.

    Those in the certain timeline of the lowest channel may be left out unless `certain_too` is set.
    """
    layout, tally, column = board.layout, board.tally[0], _unrolled_for(board, j)
    before = tally.effort
    if column == NOT_DENSE:
        count = list_from_cells(board, j, lowest, start, end, certain_too)
    else:
        count = list_from_unrolled(board, j, column, lowest, start, end, certain_too)
    number = layout.dense_of[j] if len(layout.dense_of) > 0 else NOT_DENSE
    if number != NOT_DENSE and not layout.dense[number].awake:
        layout.dense[number].spent += tally.effort - before
        tally.due = number if layout.dense[number].spent >= layout.dense[number].price else tally.due
    return count


@inner
def _unrolled_for(board: Board, j: int) -> int:
    """The column of `board.unrolled` that the bid reads, or NOT_DENSE if it reads none."""
    layout, cell = board.layout, board.users[j].cell
    dense = layout.dense_of[j] if len(layout.dense_of) > 0 else NOT_DENSE
    if dense != NOT_DENSE and layout.dense[dense].awake:
        return int(dense)
    is_central = layout.unrolls_market and cell != NO_CELL and layout.cells[cell].central > 0
    return len(layout.dense) if is_central else NOT_DENSE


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
