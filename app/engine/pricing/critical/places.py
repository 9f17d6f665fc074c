"""Reading a winner's places off a board that holds the round without it.

Places are listed in an array with the columns winner, reserve and critical bid, all three as in `plain.Place`
but by rank. A critical bid that is past the last rank means nobody. Row 0 holds the list's length.
"""

from app.engine.allocators.pvg.compiled.board import Board
from app.engine.allocators.pvg.compiled.fitting import first_fit, list_rivals
from app.engine.allocators.pvg.compiled.holding import release
from app.engine.allocators.pvg.compiled.packages import PLACED, arrange
from app.engine.feasibility.compiled import reserve_of
from app.engine.feasibility.spectrum import NO_CHANNEL
from app.engine.kernels.jit import inner
from app.engine.kernels.timeline import NIL, NOBODY
from app.engine.model.arrays import NEVER, Ints


@inner
def is_plain(board: Board, rank: int) -> bool:
    """Whether it is one bid on one channel, with no alternatives. For such a bid there are short cuts."""
    bid = board.users[rank]
    return bid.members == 1 and bid.width_hz == 0 and bid.group == rank and bid.next_alternative == NOBODY


@inner
def first_served(board: Board, rank: int) -> int:
    """The first-ranked package of the group that is on the board, or NEVER."""
    other = board.users[rank].group
    while other != NOBODY and board.users[other].channel == NO_CHANNEL:
        other = board.users[other].next_alternative
    return NEVER if other == NOBODY else other


@inner
def note_place(board: Board, places: Ints, rank: int, reserve: int, critical: int) -> None:
    """Of two places in a row with the same reserve, only the later can set the price."""
    row = places[0, 0]
    if row == 0 or places[row, 0] != rank or places[row, 1] != reserve:
        row += 1
    if row == len(places):
        board.tally[0].full = True
    else:
        places[0, 0], places[row, 0], places[row, 1], places[row, 2] = row, rank, reserve, critical


@inner
def list_places(board: Board, rank: int, places: Ints) -> None:
    if board.users[rank].members == 1:
        _follow_lone_bid(board, rank, places)
    else:
        _follow_package(board, rank, places)


@inner
def _follow_package(board: Board, rank: int, places: Ints) -> None:
    """Arrange the package, find who first takes any of that time, arrange it again after them, and so on."""
    tally, stop, last = board.tally[0], rank + board.users[rank].members, first_served(board, rank)
    critical = rank
    while critical < last and not tally.full:
        tally.horizon = critical + 1
        outcome = arrange(board, rank)
        tally.horizon = NEVER
        if outcome != PLACED:
            break
        critical, reserve = last, 0
        for j in range(rank, stop):
            bid = board.users[j]
            reserve += reserve_of(board.spectrum, bid.channel, bid.width_hz, bid.duration)
            critical = min(critical, _first_taker(board, j))
        release(board, rank, stop)
        note_place(board, places, rank, reserve, critical)


@inner
def _first_taker(board: Board, j: int) -> int:
    """The first-ranked later package that holds any of the same time as bid `j`, or NEVER."""
    bid, first, start = board.users[j], NEVER, NEVER
    node = bid.nodes
    while node != NIL:
        slot = board.nodes[node]
        if slot.start != start:  # Otherwise it is a copy of the last one.
            for other in board.rivals[: list_rivals(board, j, bid.channel, slot.start, slot.end, True)]:
                first = min(first, board.nodes[other].rank) if board.nodes[other].rank > j else first
        start, node = slot.start, slot.next
    return first


@inner
def _follow_lone_bid(board: Board, j: int, places: Ints) -> None:
    """`_follow_package` for one bid, by bisection: it fits a block just until its critical bid's turn."""
    bid, last, first, stop = board.users[j], j, 0, min(len(board.eligible), first_served(board, j))
    while last < stop:
        channel = channel_before(board, j, last + 1, first, len(board.roots))
        if channel == NO_CHANNEL:
            break
        last, too_late = last + 1, stop + 1
        while last + 1 < too_late:
            middle = (last + too_late) >> 1
            fits = channel_before(board, j, middle, channel, channel + 1) != NO_CHANNEL
            last, too_late = (middle, too_late) if fits else (last, middle)
        note_place(board, places, j, reserve_of(board.spectrum, channel, bid.width_hz, bid.duration), last)
        first = (
            0 if bid.width_hz > 0 else channel + 1
        )  # Channels are in order of reserve, but blocks are not.


@inner
def channel_before(board: Board, j: int, horizon: int, first: int, stop: int) -> int:
    """The first channel in range(first, stop) where bid `j` fits beside those ranked above the horizon."""
    board.tally[0].horizon = horizon
    channel = first_fit(board, j, first, stop).channel
    board.tally[0].horizon = NEVER
    return channel
