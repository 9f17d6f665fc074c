"""Whom a bid must remove from a channel to fit there. The bid is known to fit the channel alone."""

from app.engine.intervals import Interval, clip
from app.engine.placement import earliest_fit
from app.engine.problem import Kind
from app.engine.pvg.board import Board, idle_time


def cheapest_victims(board: Board, j: int, channel: int) -> list[int]:
    rule = _last_ranked if board.bids[j].kind is Kind.SLICED else _cheapest_block
    return rule(board, j, channel)


def printed_victims(board: Board, j: int, channel: int) -> list[int]:
    rule = _around_longest_run if board.bids[j].kind is Kind.WINDOW else cheapest_victims
    return rule(board, j, channel)


def _last_ranked(board: Board, j: int, channel: int) -> list[int]:
    """Section 4.2: the rivals in the window, last-ranked first, until enough time is idle."""
    room, rivals = board.room(j, channel), board.rivals(j, channel)
    victims = []
    while earliest_fit(board.bids[j], idle_time(room, rivals)) is None:
        victims.append(max(rivals, key=board.rank.__getitem__))
        del rivals[victims[-1]]
    return victims


def _cheapest_block(board: Board, j: int, channel: int) -> list[int]:
    """The rivals at the start time where they are worth least. A fixed bid has one start time."""
    duration, rivals = board.bids[j].duration, board.rivals(j, channel)
    # Sliding a block later gets cheaper only when it leaves a rival behind.
    ends = sorted({end for slots in rivals.values() for _, end in slots})
    starts = (
        start
        for first, last in board.room(j, channel)
        for start in (first, *ends)
        if first <= start <= last - duration
    )
    choices = ([k for k, slots in rivals.items() if clip(slots, at, at + duration)] for at in starts)
    return min(choices, key=board.worth)


def _around_longest_run(board: Board, j: int, channel: int) -> list[int]:
    """Section 4.3: grow the longest idle run by removing the last-ranked rival that touches it."""
    duration, rivals = board.bids[j].duration, board.rivals(j, channel)
    pieces = tuple(piece for piece in board.room(j, channel) if _span(piece) >= duration)
    run = max(idle_time(pieces, rivals), key=_span, default=(pieces[0][0], pieces[0][0]))
    piece = next(piece for piece in pieces if _touch(piece, run))
    victims = []
    while _span(run) < duration:
        touching = (k for k, slots in rivals.items() if any(_touch(s, run) for s in clip(slots, *piece)))
        victims.append(max(touching, key=board.rank.__getitem__))
        del rivals[victims[-1]]
        run = next((grown for grown in idle_time((piece,), rivals) if _touch(grown, run)), run)
    return victims


def _span(interval: Interval) -> int:
    return interval[1] - interval[0]


def _touch(one: Interval, other: Interval) -> bool:
    return one[0] <= other[1] and other[0] <= one[1]
