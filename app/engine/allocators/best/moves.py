"""The two ways to add a bid to a solution at no loss. Both keep it free of interference."""

from typing import NamedTuple

from app.engine.allocators.best import params
from app.engine.allocators.best.rows import (
    Holder,
    Member,
    Row,
    Rows,
    copy_row,
    due_of,
    earliest_fit,
    insert,
    lift,
)
from app.engine.feasibility.bid_columns import SLICED
from app.engine.interference.compiled import are_adjacent
from app.engine.interference.graph import ConflictGraph
from app.engine.kernels.jit import inner
from app.engine.kernels.records import Records
from app.engine.model.arrays import NEVER, Ints


class Solution(NamedTuple):
    """Who holds a subproblem's channels now."""

    users: Records[Holder]  # The bids come first.
    # These two have a row for each bid, or none if all the bids are plain.
    members: Records[Member]
    blocks: Ints  # By the row on which a block starts, a bit for each of its rows. Rows rise in frequency.
    graph: ConflictGraph
    rows: Rows  # One for each channel.
    trial: Row  # Scratch: a copy of a row, on which an ejection chain is tried.
    slots: Row  # Scratch: `earliest_fit` writes its slots here, and returns how many they are.
    ejected: Row  # Scratch: one piece of each bid that the chain has yet to place again.


@inner
def place(solution: Solution, j: int, channel: int, by_deadline: bool) -> bool:
    """Give bid `j` the earliest idle time that serves it."""
    bid, row, slots = solution.users[j], solution.rows[channel], solution.slots
    count = earliest_fit(solution.graph, row, j, bid, NEVER, slots)
    return count > 0 and insert(row, j, due_of(bid, slots[count - 1].end, by_deadline), slots, count)


@inner
def push_in(solution: Solution, j: int, channel: int, due: int, by_deadline: bool) -> tuple[bool, int]:
    """An ejection chain: place bid `j` ahead of the winners that are due later, who then do the same.

    The row changes only if all of them fit again. Return whether they did, and how many were placed on the
    way. Due times only rise along the chain, so nobody is placed twice.
    """
    users, graph, row = solution.users, solution.graph, solution.rows[channel]
    trial, slots, ejected = solution.trial, solution.slots, solution.ejected
    count = earliest_fit(graph, row, j, users[j], due, slots)
    if count == 0:
        return False, 0
    copy_row(row, trial)
    placed = queued = 0
    while count > 0 and placed < params.LONGEST_PUSH:
        queued = _eject(solution, j, due, slots[0].start, slots[count - 1].end, queued)
        placed += 1
        if not insert(trial, j, due, slots, count):
            break
        if queued == 0:
            copy_row(trial, row)
            renew_dues(users, row, by_deadline)
            return True, placed
        j, due = _pop_first_due(ejected, queued)
        queued -= 1
        count = earliest_fit(graph, trial, j, users[j], due, slots)
    return False, placed


@inner
def _eject(solution: Solution, j: int, due: int, start: int, end: int, queued: int) -> int:
    """Lift out the rivals in [start, end) that are due later. Return how many bids are waiting now."""
    row, i = solution.trial, 0
    while row[i].start < end:
        piece = row[i]
        if piece.end > start and piece.due > due and are_adjacent(solution.graph, j, piece.user):
            solution.ejected[queued] = piece
            queued += 1
            i = 0 if solution.users[piece.user].kind == SLICED else i
            lift(row, piece.user, i)
        else:
            i += 1
    return queued


@inner
def _pop_first_due(waiting: Row, queued: int) -> tuple[int, int]:
    first = 0
    for i in range(1, queued):
        if waiting[i].due < waiting[first].due:
            first = i
    j, due = waiting[first].user, waiting[first].due
    waiting[first] = waiting[queued - 1]
    return j, due


@inner
def renew_dues(users: Records[Holder], row: Row, by_deadline: bool) -> None:
    i = 0
    while row[i].start != NEVER:
        row[i].due = due_of(users[row[i].user], row[i].end, by_deadline)
        i += 1
