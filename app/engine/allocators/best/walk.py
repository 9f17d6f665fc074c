"""What the search's two kinds of step share: their state, and admitting one bid to one row."""

from typing import NamedTuple

from app.engine.allocators.best import params
from app.engine.allocators.best.moves import Solution, place, push_in
from app.engine.allocators.best.rows import PINNED, Row, Rows, copy_row
from app.engine.feasibility.bid_columns import FIXED, WINDOW
from app.engine.interference.compiled import are_adjacent
from app.engine.kernels.jit import inner
from app.engine.kernels.records import Records
from app.engine.kernels.rng import uniform
from app.engine.model.arrays import Ints


class Step:
    touched: int  # A bit for each row that the step has saved, and may have changed.
    start: int  # The span of the hole.
    end: int
    gain: int
    effort: int  # Of all steps so far.
    number: int  # This and the next two serve only `package_steps`.
    changes: int  # How many rows of `Walk.journal` the step has written.
    direction: int  # 1 to fill channels from the lowest up, -1 from the highest down, or 0 from a random one.
    by_deadline: bool  # Whether window bids give way by deadline in this step, or keep their order.


class Walk(NamedTuple):
    """What a run of steps needs, beside the solution."""

    orders: Ints  # Each row ranks all the bids, the more deserving first.
    slack: int  # How far past its window a bid can hope to push others.
    rng: Ints
    step: Records[Step]  # One record.
    saved: Rows  # The touched rows, as they were before the step.
    journal: Ints  # Rows of (bid, the rows that it held before). It is empty if all the bids are plain.


@inner
def admit(solution: Solution, walk: Walk, j: int, channel: int) -> bool:
    """Fit the bid in at no loss: in idle time, or by pushing winners from a few places in their order."""
    bid, row, by_deadline = solution.users[j], solution.rows[channel], walk.step[0].by_deadline
    touch(solution, walk, channel)
    if place(solution, j, channel, by_deadline):
        return True
    due = 0 if bid.kind == FIXED else bid.end
    if bid.kind == WINDOW and not by_deadline:
        due -= int((bid.end - bid.start - bid.duration) * uniform(walk.rng))
    i = 0
    for _ in range(1 if bid.kind == FIXED else 1 + params.MAX_POSITIONS):
        pushed, placed = push_in(solution, j, channel, due, by_deadline)
        walk.step[0].effort += 2 + 4 * placed
        if pushed:
            return True
        i = _next_movable(solution, row, j, i)
        if row[i].start >= bid.end:
            break
        due = row[i].due - 1
        i += 1
    return False


@inner
def _next_movable(solution: Solution, row: Row, j: int, i: int) -> int:
    """The position, from `i` on, of a rival window bid in the window of bid `j`, or of a piece past it."""
    users = solution.users
    while row[i].start < users[j].end:
        k = row[i].user
        if (
            users[k].kind == WINDOW
            and row[i].due != PINNED
            and row[i].end > users[j].start
            and are_adjacent(solution.graph, j, k)
        ):
            break
        i += 1
    return i


@inner
def touch(solution: Solution, walk: Walk, channel: int) -> None:
    """Save the row before the step first changes it."""
    if not walk.step[0].touched >> channel & 1:
        walk.step[0].touched |= 1 << channel
        copy_row(solution.rows[channel], walk.saved[channel])
