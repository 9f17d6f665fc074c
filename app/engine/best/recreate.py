"""One step of the search: take some winners off the board, and fill the hole again."""

from typing import NamedTuple

import numpy as np

from app.engine.best.moves import Board, place, push_in, renew_dues
from app.engine.best.rows import LOST, NEVER, Records, are_rivals, copy_row, has_idle, lift, mark_holders
from app.engine.bound.chance import below, uniform
from app.engine.columns import FIXED, SLICED, WINDOW, Ints
from app.engine.jit import inner

_EVICTED = -2  # in place of a channel, within one step

_LONGEST_HOLE = 1.8  # in durations of the bid that it is made around
_MOST_CHANNELS = 2.8
_FORCE_CHANCE = 0.7
_BLINK_CHANCE = 0.05
_IGNORE_PLACE_CHANCE = 0.6
_MOST_POSITIONS = 3
_MOST_EFFORT = 5000  # of one step, so that no market can make a step slow

STEP = np.dtype(
    [
        ("touched", np.int64),  # a bit for each channel
        ("start", np.int64),  # of the hole
        ("end", np.int64),
        ("gain", np.int64),
        ("effort", np.int64),  # of all steps so far, in passes along a row
        ("by_deadline", np.bool_),  # see `due_of`
    ],
    align=True,
)


class Walk(NamedTuple):
    orders: Ints  # each row ranks all the bids, the more deserving first
    slack: int  # how far past its window a bid can hope to push others
    random: Ints
    step: Records  # one `STEP`
    saved: Records  # the touched rows, as they were before the step


@inner
def ruin_and_recreate(board: Board, walk: Walk) -> int:
    """Return the change in welfare."""
    step, random = walk.step[0], walk.random
    step.touched, step.gain, step.start, step.end = 0, 0, NEVER, 0
    step.by_deadline = below(random, 2) == 0
    step.effort += 20
    seed = below(random, walk.orders.shape[1])
    bid = board.users[seed]
    forced = bid.channel == LOST and uniform(random) < _FORCE_CHANCE
    span = bid.duration if forced else 1 + int(bid.duration * uniform(random) * _LONGEST_HOLE)
    start = bid.start + int((bid.end - bid.start - span + 1) * (1 - uniform(random)))
    for _ in range(1 + int(uniform(random) * _MOST_CHANNELS)):
        channel = below(random, len(board.rows))
        _ruin(board, walk, seed, channel, start, start + span)
        if forced and bid.channel < 0:
            _offer(board, walk, seed, 1 << channel)
    _recreate(board, walk)
    return int(step.gain)


@inner
def undo(board: Board, walk: Walk) -> None:
    for channel in range(len(board.rows)):
        if walk.step[0].touched >> channel & 1:
            mark_holders(board.users, board.rows[channel], LOST)
    for channel in range(len(board.rows)):
        if walk.step[0].touched >> channel & 1:
            copy_row(walk.saved[channel], board.rows[channel])
            mark_holders(board.users, board.rows[channel], channel)


@inner
def _ruin(board: Board, walk: Walk, seed: int, channel: int, start: int, end: int) -> None:
    """Evict the winners that hold the channel between `start` and `end`; often only the seed's rivals."""
    users, row, step = board.users, board.rows[channel], walk.step[0]
    _touch(board, walk, channel)
    everywhere = uniform(walk.random) < _IGNORE_PLACE_CHANCE
    freed_start, freed_end, i = start, end, 0
    while row[i].start < end:
        piece, j, holder = row[i], row[i].user, users[row[i].user]
        if piece.end > start and j < walk.orders.shape[1] and (everywhere or are_rivals(users[seed], holder)):
            freed_start = min(freed_start, holder.start if holder.kind == SLICED else piece.start)
            freed_end = max(freed_end, holder.end if holder.kind == SLICED else piece.end)
            i = 0 if holder.kind == SLICED else i
            lift(row, j, i)
            holder.channel = _EVICTED
            step.gain -= holder.value
            step.effort += 1
        else:
            i += 1
    renew_dues(users, row, step.by_deadline)
    step.start, step.end = min(step.start, freed_start), max(step.end, freed_end)


@inner
def _recreate(board: Board, walk: Walk) -> None:
    """Offer the hole to the losers near it, and every channel to the evicted, overlooking a few."""
    step = walk.step[0]
    ruined, most_effort = step.touched, step.effort + _MOST_EFFORT
    for j in walk.orders[below(walk.random, len(walk.orders))]:
        bid = board.users[j]
        if bid.channel == _EVICTED or (bid.channel == LOST and bid.start < step.end and bid.end > step.start):
            channels, bid.channel = -1 if bid.channel == _EVICTED else ruined, LOST
            if uniform(walk.random) > _BLINK_CHANCE and step.effort < most_effort:
                _offer(board, walk, j, channels)


@inner
def _offer(board: Board, walk: Walk, j: int, channels: int) -> None:
    bid, step, count = board.users[j], walk.step[0], len(board.rows)
    channel = below(walk.random, count)
    for _ in range(count):
        channel = channel + 1 if channel + 1 < count else 0
        if (channels & bid.allowed) >> channel & 1:
            step.effort += 1
            if has_idle(board.users, board.rows[channel], j, bid.end + walk.slack) and _admit(
                board, walk, j, channel
            ):
                bid.channel = channel
                step.gain += bid.value
                return


@inner
def _admit(board: Board, walk: Walk, j: int, channel: int) -> bool:
    """Fit the bid in at no loss: in idle time, or by pushing winners from a few places in their order."""
    bid, row, by_deadline = board.users[j], board.rows[channel], walk.step[0].by_deadline
    _touch(board, walk, channel)
    if place(board, j, channel, by_deadline):
        return True
    due = 0 if bid.kind == FIXED else bid.end
    if bid.kind == WINDOW and not by_deadline:
        due -= int((bid.end - bid.start - bid.duration) * uniform(walk.random))
    i = 0
    for _ in range(1 if bid.kind == FIXED else 1 + _MOST_POSITIONS):
        pushed, placed = push_in(board, j, channel, due, by_deadline)
        walk.step[0].effort += 2 + 4 * placed
        if pushed:
            return True
        i = _next_block(board.users, row, j, i)
        if row[i].start >= bid.end:
            break
        due = row[i].due - 1
        i += 1
    return False


@inner
def _next_block(users: Records, row: Records, j: int, i: int) -> int:
    """The position, from `i` on, of a rival's movable block in the bid's window, or of a piece past it."""
    while row[i].start < users[j].end:
        holder = users[row[i].user]
        if holder.kind == WINDOW and row[i].end > users[j].start and are_rivals(users[j], holder):
            break
        i += 1
    return i


@inner
def _touch(board: Board, walk: Walk, channel: int) -> None:
    if not walk.step[0].touched >> channel & 1:
        walk.step[0].touched |= 1 << channel
        copy_row(board.rows[channel], walk.saved[channel])
