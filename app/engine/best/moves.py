"""Changes to a board that keep it free of interference."""

from typing import NamedTuple

from app.engine.best.rows import (
    NEVER,
    Records,
    are_rivals,
    copy_row,
    due_of,
    earliest_fit,
    insert,
    lift,
)
from app.engine.columns import SLICED
from app.engine.jit import inner

_LONGEST_PUSH = 30


class Board(NamedTuple):
    """A few channels over a stretch of time. The bids come first among the users; the rest are `FIXED`."""

    users: Records
    rows: Records  # one for each channel
    trial: Records  # a row to try a push on
    slots: Records  # the last fit found
    waiting: Records  # pushed bids that have no new place yet, one piece each


@inner
def place(board: Board, j: int, channel: int, by_deadline: bool) -> bool:
    """Give bid `j` the earliest idle time that serves it."""
    users, row, slots = board.users, board.rows[channel], board.slots
    count = earliest_fit(users, row, j, NEVER, slots)
    return count > 0 and insert(row, j, due_of(users[j], slots[count - 1].end, by_deadline), slots, count)


@inner
def push_in(board: Board, j: int, channel: int, due: int, by_deadline: bool) -> tuple[bool, int]:
    """Place bid `j` ahead of the winners due later, who then do the same, if all of them still fit.

    Also return how many were placed on the way. Dues only rise along the chain, so nobody is placed twice.
    """
    users, rows, trial, slots, waiting = board
    row = rows[channel]
    count = earliest_fit(users, row, j, due, slots)
    if count == 0:
        return False, 0
    copy_row(row, trial)
    placed = queued = 0
    while count > 0 and placed < _LONGEST_PUSH:
        queued = _lift_overlapped(users, trial, j, due, slots[0].start, slots[count - 1].end, waiting, queued)
        placed += 1
        if not insert(trial, j, due, slots, count):
            break
        if queued == 0:
            copy_row(trial, row)
            renew_dues(users, row, by_deadline)
            return True, placed
        j, due = _pop_first_due(waiting, queued)
        queued -= 1
        count = earliest_fit(users, trial, j, due, slots)
    return False, placed


@inner
def _lift_overlapped(
    users: Records, row: Records, j: int, due: int, start: int, end: int, waiting: Records, queued: int
) -> int:
    i = 0
    while row[i].start < end:
        piece = row[i]
        if piece.end > start and piece.due > due and are_rivals(users[j], users[piece.user]):
            waiting[queued] = piece
            queued += 1
            i = 0 if users[piece.user].kind == SLICED else i
            lift(row, piece.user, i)
        else:
            i += 1
    return queued


@inner
def _pop_first_due(waiting: Records, queued: int) -> tuple[int, int]:
    first = 0
    for i in range(1, queued):
        if waiting[i].due < waiting[first].due:
            first = i
    j, due = waiting[first].user, waiting[first].due
    waiting[first] = waiting[queued - 1]
    return j, due


@inner
def renew_dues(users: Records, row: Records, by_deadline: bool) -> None:
    i = 0
    while row[i].start != NEVER:
        row[i].due = due_of(users[row[i].user], row[i].end, by_deadline)
        i += 1
