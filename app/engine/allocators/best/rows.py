"""One channel's timetable during the search: a row of pieces in order of start.

Invariant: a row ends with a sentinel that starts at NEVER, and two pieces overlap only if their users are
not rivals. Rows are short and change at every step, so a plain array beats a tree here.
"""

from app.engine.feasibility.bid_columns import FIXED, SLICED
from app.engine.interference.compiled import are_adjacent
from app.engine.interference.graph import ConflictGraph
from app.engine.kernels.jit import inner
from app.engine.kernels.records import Records
from app.engine.model.arrays import NEVER

PINNED = -1  # The due time of a piece that cannot move.


class Holder:
    """A bid, an earlier lease, or the channels' holders. Whoever may not move counts as `FIXED`."""

    kind: int
    value: int
    start: int
    end: int
    duration: int
    allowed: int  # A bit for each row on which one of its eligible blocks starts.
    channel: int  # The row that it holds, or NO_CHANNEL. Only `ruin_and_recreate` keeps this up to date.
    wide: bool  # Its pieces lie in several rows, so it cannot be pushed along one of them.


class Member:
    """A bid's part in its package and group. The bids of a group are consecutive, and so are a package's."""

    held: int  # A bit for each row that it holds.
    aim: int  # While its package is forced in, the bit of the row on which its block is to start.
    package: int  # The package's first member.
    package_end: int
    group: int  # The group's first member.
    # These two are kept only on that one:
    served: bool  # Whether one of the group's packages is a winner.
    evicted_in: int  # The number of the last step that evicted one of them.


class Piece:
    start: int
    end: int
    user: int
    due: int  # The piece gives way to a bid that is placed with an earlier due time.


Row = Records[Piece]
Rows = Records[Row]


@inner
def length(row: Row) -> int:
    count = 0
    while row[count].start != NEVER:
        count += 1
    return count


@inner
def copy_row(source: Row, target: Row) -> None:
    i = 0
    while source[i].start != NEVER:
        target[i] = source[i]
        i += 1
    target[i] = source[i]


@inner
def has_idle(graph: ConflictGraph, row: Row, j: int, bid: Holder, until: int) -> bool:
    """Whether bid `j` has its duration of idle time, in any pieces, from its window's start to `until`."""
    at, needed, i = bid.start, bid.duration, 0
    while at + needed <= until:
        piece = row[i]
        if piece.start >= at + needed:
            return True
        if piece.end > at and are_adjacent(graph, j, piece.user):
            needed -= max(piece.start - at, 0)
            at = piece.end
        i += 1
    return False


@inner
def earliest_fit(graph: ConflictGraph, row: Row, j: int, bid: Holder, due: int, slots: Row) -> int:
    """Write the earliest slots for bid `j`, as if pieces due later were gone. Return how many, or 0."""
    at, needed, count, i = bid.start, bid.duration, 0, 0
    while at + needed <= bid.end:
        piece = row[i]
        if piece.start >= at + needed:
            slots[count].start, slots[count].end = at, at + needed
            return count + 1
        if piece.end > at and piece.due <= due and are_adjacent(graph, j, piece.user):
            if bid.kind == SLICED and piece.start > at:
                slots[count].start, slots[count].end = at, piece.start
                needed -= piece.start - at
                count += 1
            at = piece.end
        i += 1
    return 0


@inner
def insert(row: Row, j: int, due: int, slots: Row, count: int) -> bool:
    """Merge the first `count` slots into the row as pieces of bid `j`, unless the row is full."""
    i = length(row)
    if i + count >= len(row):
        return False
    while count > 0:
        if i >= 0 and row[i].start > slots[count - 1].start:
            row[i + count] = row[i]
            i -= 1
        else:
            piece, slot = row[i + count], slots[count - 1]
            piece.start, piece.end, piece.user, piece.due = slot.start, slot.end, j, due
            count -= 1
    return True


@inner
def lift(row: Row, j: int, first: int) -> None:
    """Take out the pieces of bid `j`, none of which is before position `first`."""
    kept = i = first
    while row[i].start != NEVER:
        if row[i].user != j:
            row[kept] = row[i]
            kept += 1
        i += 1
    row[kept] = row[i]


@inner
def due_of(user: Holder, end: int, by_deadline: bool) -> int:
    """Sliced bids go earliest deadline first, which is optimal for them. Window bids may keep their order."""
    if user.kind == FIXED or user.wide:
        return PINNED
    return user.end if by_deadline or user.kind == SLICED else end


@inner
def mark_holders(users: Records[Holder], row: Row, channel: int) -> None:
    i = 0
    while row[i].start != NEVER:
        users[row[i].user].channel = channel
        i += 1
