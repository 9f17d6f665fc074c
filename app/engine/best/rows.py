"""One channel's timetable during the search: a row of pieces in order of start, closed by a sentinel.

Each piece is held by a user: a bid, an earlier lease, or the channel's holder. Pieces overlap only where
their users are not rivals.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.engine.columns import FIXED, SLICED
from app.engine.jit import inner

Records = NDArray[np.void]

USER = np.dtype(
    [(name, np.int64) for name in ("kind", "value", "start", "end", "duration")]
    + [("allowed", np.int64), ("channel", np.int64)]  # a bit for each eligible channel; the one held, or LOST
    + [(name, np.float64) for name in ("x", "y", "z", "reach")]  # the squared chord; infinite with no place
    + [("cost", np.float64)]  # what the bid would pay at the bound's prices
)
# A piece gives way to a bid that is placed with an earlier `due`.
PIECE = np.dtype([(name, np.int64) for name in ("start", "end", "user", "due")])

LOST = -1
NEVER = 2**62  # the sentinel's times; as a bid's due, nothing gives way
PINNED = -1  # the due of a piece that cannot move


@inner
def are_rivals(one: Any, other: Any) -> bool:
    if one.reach == np.inf:
        return True
    dx, dy, dz = one.x - other.x, one.y - other.y, one.z - other.z
    return bool(dx * dx + dy * dy + dz * dz < other.reach)


@inner
def length(row: Records) -> int:
    count = 0
    while row[count].start != NEVER:
        count += 1
    return count


@inner
def copy_row(source: Records, target: Records) -> None:
    i = 0
    while source[i].start != NEVER:
        target[i] = source[i]
        i += 1
    target[i] = source[i]


@inner
def has_idle(users: Records, row: Records, j: int, until: int) -> bool:
    """Whether bid `j` has its duration of idle time, in any pieces, from its window's start to `until`."""
    bid = users[j]
    at, needed, i = bid.start, bid.duration, 0
    while at + needed <= until:
        piece = row[i]
        if piece.start >= at + needed:
            return True
        if piece.end > at and are_rivals(bid, users[piece.user]):
            needed -= max(piece.start - at, 0)
            at = piece.end
        i += 1
    return False


@inner
def earliest_fit(users: Records, row: Records, j: int, due: int, slots: Records) -> int:
    """Write the earliest slots for bid `j`, as if pieces due later were gone. Return how many, or 0."""
    bid = users[j]
    at, needed, count, i = bid.start, bid.duration, 0, 0
    while at + needed <= bid.end:
        piece = row[i]
        if piece.start >= at + needed:
            slots[count].start, slots[count].end = at, at + needed
            return count + 1
        if piece.end > at and piece.due <= due and are_rivals(bid, users[piece.user]):
            if bid.kind == SLICED and piece.start > at:
                slots[count].start, slots[count].end = at, piece.start
                needed -= piece.start - at
                count += 1
            at = piece.end
        i += 1
    return 0


@inner
def insert(row: Records, j: int, due: int, slots: Records, count: int) -> bool:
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
def lift(row: Records, j: int, first: int) -> None:
    """Take out the pieces of bid `j`, none of which is before position `first`."""
    kept = i = first
    while row[i].start != NEVER:
        if row[i].user != j:
            row[kept] = row[i]
            kept += 1
        i += 1
    row[kept] = row[i]


@inner
def due_of(user: Any, end: int, by_deadline: bool) -> int:
    """Slices go by deadline, which is the best order for them. Blocks may instead keep their order."""
    if user.kind == FIXED:
        return PINNED
    return int(user.end if by_deadline or user.kind == SLICED else end)


@inner
def mark_holders(users: Records, row: Records, channel: int) -> None:
    i = 0
    while row[i].start != NEVER:
        users[row[i].user].channel = channel
        i += 1
