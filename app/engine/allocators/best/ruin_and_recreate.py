"""One step among plain bids: evict some winners (ruin), and fill the hole again greedily (recreate).

The hole is a stretch of time around a random bid, on one to three channels. It is offered to the evicted and
to the losers near it, in one of several noisy orders. A few are overlooked, or "blinked", to vary the result.
"""

from app.engine.allocators.best import params
from app.engine.allocators.best.moves import Solution, renew_dues
from app.engine.allocators.best.rows import copy_row, has_idle, lift, mark_holders
from app.engine.allocators.best.walk import Walk, admit, touch
from app.engine.feasibility.bid_columns import SLICED
from app.engine.feasibility.spectrum import NO_CHANNEL
from app.engine.interference.compiled import are_adjacent
from app.engine.kernels.jit import inner
from app.engine.kernels.rng import below, uniform
from app.engine.model.arrays import NEVER

_EVICTED = -2  # This stands in place of a channel, within one step.


@inner
def ruin_and_recreate(solution: Solution, walk: Walk) -> int:
    """Return the change in welfare."""
    step, rng = walk.step[0], walk.rng
    step.touched, step.gain, step.start, step.end = 0, 0, NEVER, 0
    step.by_deadline = below(rng, 2) == 0
    step.effort += params.STEP_EFFORT
    seed = below(rng, walk.orders.shape[1])
    bid = solution.users[seed]
    forced = bid.channel == NO_CHANNEL and uniform(rng) < params.FORCE_CHANCE
    span = bid.duration if forced else 1 + int(bid.duration * uniform(rng) * params.LONGEST_HOLE)
    start = bid.start + int((bid.end - bid.start - span + 1) * (1 - uniform(rng)))
    for _ in range(1 + int(uniform(rng) * params.MAX_RUINED_CHANNELS)):
        channel = below(rng, len(solution.rows))
        _ruin(solution, walk, seed, channel, start, start + span)
        if forced and bid.channel < 0:
            _offer(solution, walk, seed, 1 << channel)
    _recreate(solution, walk)
    return step.gain


@inner
def undo(solution: Solution, walk: Walk) -> None:
    """Put the solution back as it was before the last step."""
    for channel in range(len(solution.rows)):
        if walk.step[0].touched >> channel & 1:
            mark_holders(solution.users, solution.rows[channel], NO_CHANNEL)
    for channel in range(len(solution.rows)):
        if walk.step[0].touched >> channel & 1:
            copy_row(walk.saved[channel], solution.rows[channel])
            mark_holders(solution.users, solution.rows[channel], channel)


@inner
def _ruin(solution: Solution, walk: Walk, seed: int, channel: int, start: int, end: int) -> None:
    """Evict the winners that hold the channel in [start, end), or sometimes only the seed bid's rivals."""
    users, row, step = solution.users, solution.rows[channel], walk.step[0]
    touch(solution, walk, channel)
    everybody = uniform(walk.rng) < params.EVICT_ALL_CHANCE
    freed_start, freed_end, i = start, end, 0
    while row[i].start < end:
        piece, j, holder = row[i], row[i].user, users[row[i].user]
        in_hole = piece.end > start and j < walk.orders.shape[1]
        if in_hole and (everybody or are_adjacent(solution.graph, seed, j)):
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
def _recreate(solution: Solution, walk: Walk) -> None:
    """Offer the hole to the losers near it, and every channel to the evicted, overlooking a few."""
    step = walk.step[0]
    ruined, most_effort = step.touched, step.effort + params.MAX_STEP_EFFORT
    for j in walk.orders[below(walk.rng, len(walk.orders))]:
        bid = solution.users[j]
        evicted = bid.channel == _EVICTED
        if evicted or (bid.channel == NO_CHANNEL and bid.start < step.end and bid.end > step.start):
            channels, bid.channel = -1 if evicted else ruined, NO_CHANNEL
            if uniform(walk.rng) > params.BLINK_CHANCE and step.effort < most_effort:
                _offer(solution, walk, j, channels)


@inner
def _offer(solution: Solution, walk: Walk, j: int, channels: int) -> None:
    """Admit bid `j` on one of the channels, which are given as bits. They are tried from a random one on."""
    bid, step, count = solution.users[j], walk.step[0], len(solution.rows)
    channel = below(walk.rng, count)
    for _ in range(count):
        channel = channel + 1 if channel + 1 < count else 0
        if (channels & bid.allowed) >> channel & 1:
            step.effort += 1
            may_fit = has_idle(solution.graph, solution.rows[channel], j, bid, bid.end + walk.slack)
            if may_fit and admit(solution, walk, j, channel):
                bid.channel = channel
                step.gain += bid.value
                return
