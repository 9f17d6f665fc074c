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
from app.engine.allocators.pvg.compiled.timelines import COMMON, FIRST_CELL
from app.engine.feasibility.compiled import next_in_block, reserve_of
from app.engine.feasibility.spectrum import NO_CHANNEL
from app.engine.interference.cells import NO_CELL
from app.engine.interference.compiled import are_adjacent_neighbours, meets_any
from app.engine.kernels.bitset import contains
from app.engine.kernels.jit import inner
from app.engine.kernels.timeline import NIL, PRICELESS
from app.engine.kernels.timeline_search import first_gap, idle_between, next_start, overlapping, sort_by_start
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
        board.cheapest_listed[channel] = PRICELESS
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
            at, listed = _earliest_among_possible_rivals(board, j, lowest, at)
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
def _earliest_among_possible_rivals(board: Board, j: int, channel: int, at: int) -> tuple[int, int]:
    """List rivals a little ahead at a time, and let the certain timeline leap on from there."""
    bid, until = board.users[j], at
    root = board.roots[channel, bid.timeline]
    while at != NEVER:
        until = min(bid.end, at + params.LOOK_AHEAD * max(bid.duration, until - at))
        listed = list_rivals(board, j, channel, at, until, False)
        for node in board.rivals[:listed]:
            board.cheapest_listed[channel] = min(board.cheapest_listed[channel], board.nodes[node].value)
        found = earliest_beside(board, bid, root, board.rivals[:listed], at, until, 0)
        if found != NEVER or until == bid.end:
            return found, listed
        # A sliced bid's pieces may lie anywhere, so its start stays and its list grows instead.
        if not bid.sliced:
            at = first_gap(board.nodes, board.stack, root, until - bid.duration + 1, bid.end, bid.duration, 0)
    return NEVER, 0


@inner
def list_rivals(board: Board, j: int, lowest: int, start: int, end: int, certain_too: bool) -> int:
    """List in `board.rivals`, by start, the rivals' slots on the block in [start, end). Return how many.

    Those in the certain timeline of the lowest channel are left out unless `certain_too` is set.
    """
    bid, layout, queue, nodes = board.users[j], board.layout, board.stack, board.nodes
    count, channel, possible = 0, lowest, board.possible[: _list_possible(board, j)]
    while channel != NO_CHANNEL:
        roots = board.roots[channel]
        queue[count] = roots[bid.timeline]
        count += (certain_too | (channel != lowest)) & (queue[count] != NIL)
        for timeline in possible:
            queue[count] = roots[timeline]
            count += queue[count] != NIL
        channel = next_in_block(board.spectrum, lowest, bid.width_hz, channel)
    found, visited = overlapping(nodes, queue, count, start, end)
    count, horizon, graph = 0, board.tally[0].horizon, layout.graph
    for node in queue[:found]:  # Whether a slot is a rival's is hard to predict, so this has no branch.
        queue[count] = node
        count += are_adjacent_neighbours(graph, j, nodes[node].user) & (nodes[node].rank < horizon)
    sort_by_start(nodes, queue[:count], board.rivals, board.heap)
    board.tally[0].effort += visited + params.SEARCH_EFFORT + 4 * count
    return count


@inner
def _list_possible(board: Board, j: int) -> int:
    """List in `board.possible` the timelines of the bid's possible rivals, and return how many they are.

    They are the same on every channel, so the list is kept until another bid asks.
    """
    bid, layout, tally, possible = board.users[j], board.layout, board.tally[0], board.possible
    if tally.possible_for != j:
        tally.possible_for, tally.possible, possible[0] = j, int(bid.cell != NO_CELL), bid.timeline + 1
        if bid.cell != NO_CELL and bid.timeline == COMMON:
            home, count = layout.cells[bid.cell], 0
            for cell in layout.neighbours[home.first_neighbour : home.last_neighbour]:
                possible[count] = FIRST_CELL + cell
                count += meets_any(layout.graph, j, layout.extents, cell)
            tally.possible = count
    return tally.possible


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
