"""One step of ruin and recreate where some bids are wide or grouped.

It differs from the plain step in three ways. A package is evicted and admitted whole, so a hole reaches as
far as its victims' other members. Evicting a package frees its alternatives to compete. And channels are
mostly filled from one edge of the band, which leaves the idle ones side by side for wide bids.

Invariant: between steps every package holds all its time or none, and no group has two winners.
"""

from app.engine.allocators.best import params
from app.engine.allocators.best.moves import Solution, renew_dues
from app.engine.allocators.best.rows import PINNED, copy_row, earliest_fit, has_idle, insert, length, lift
from app.engine.allocators.best.walk import Walk, admit, touch
from app.engine.interference.compiled import are_adjacent
from app.engine.kernels.jit import inner
from app.engine.kernels.rng import below, uniform
from app.engine.model.arrays import NEVER

MAX_CHANGES = 5  # To one bid in one step: it is evicted, and twice admitted and taken off again.

_ALL_ROWS = -1


@inner
def ruin_and_recreate(solution: Solution, walk: Walk) -> int:
    """Return the change in welfare."""
    step, rng = walk.step[0], walk.rng
    step.touched, step.gain, step.start, step.end, step.changes = 0, 0, NEVER, 0, 0
    step.by_deadline, step.direction = below(rng, 2) == 0, below(rng, 3) - 1
    step.number += 1
    step.effort += params.STEP_EFFORT + walk.orders.shape[1] // 16
    seed = below(rng, len(solution.members))
    if solution.members[seed].held == 0 and uniform(rng) < params.FORCE_CHANCE:
        _force_in(solution, walk, solution.members[seed].package)
    else:
        _ruin_around(solution, walk, seed)
    _recreate(solution, walk)
    return step.gain


@inner
def undo(solution: Solution, walk: Walk) -> None:
    for channel in range(len(solution.rows)):
        if walk.step[0].touched >> channel & 1:
            copy_row(walk.saved[channel], solution.rows[channel])
    for change in range(walk.step[0].changes - 1, -1, -1):
        member = solution.members[walk.journal[change, 0]]
        member.held = walk.journal[change, 1]
        solution.members[member.group].served = member.held != 0


@inner
def _ruin_around(solution: Solution, walk: Walk, seed: int) -> None:
    """Clear a few neighbouring channels for a while, at a place where the seed bid could be."""
    bid, rng = solution.users[seed], walk.rng
    span = 1 + int(bid.duration * uniform(rng) * params.LONGEST_HOLE)
    start = bid.start + int((bid.end - bid.start - span + 1) * (1 - uniform(rng)))
    lowest = _random_bit(solution.members[seed].held or bid.allowed, walk)
    reach = 1 + params.HOLE_HEIGHT * _count_bits(solution.blocks[seed, lowest])
    low, high = lowest - int(uniform(rng) * reach), lowest + int(uniform(rng) * reach)
    rows = (2 << min(high, len(solution.rows) - 1)) - (1 << max(low, 0))
    _clear(solution, walk, seed, rows, start, start + span, uniform(rng) < params.EVICT_ALL_CHANCE)


@inner
def _force_in(solution: Solution, walk: Walk, package: int) -> None:
    """Evict a losing package's winning alternative, and whoever is in each member's way, and admit it."""
    members, rng = solution.members, walk.rng
    winner = members[package].group
    if members[winner].served:
        while members[winner].held == 0:
            winner += 1
        _evict(solution, walk, winner)
    for j in range(package, members[package].package_end):
        bid, least, lowest, start = solution.users[j], 0.0, -1, 0
        for _ in range(params.AIMS):
            row = _random_bit(bid.allowed, walk)
            at = bid.start + int((bid.end - bid.start - bid.duration + 1) * (1 - uniform(rng)))
            worth = _worth_in_the_way(solution, j, solution.blocks[j, row], at, at + bid.duration)
            if lowest < 0 or worth < least:
                least, lowest, start = worth, row, at
        members[j].aim = 1 << lowest
        _clear(solution, walk, j, solution.blocks[j, lowest], start, start + bid.duration, False)
    _admit_package(solution, walk, package, 0)


@inner
def _worth_in_the_way(solution: Solution, j: int, rows: int, start: int, end: int) -> float:
    """A rough price for clearing these rows. Whoever cannot be evicted counts as far too much."""
    worth = 0.0
    for channel in range(len(solution.rows)):
        row, i = solution.rows[channel], 0
        while rows >> channel & 1 and row[i].start < end:
            k = row[i].user
            if row[i].end > start and are_adjacent(solution.graph, j, k):
                is_bid = k < len(solution.members)
                worth += (
                    solution.users[k].value / _count_bits(solution.members[k].held & rows) if is_bid else 1e30
                )
            i += 1
    return worth


@inner
def _clear(
    solution: Solution, walk: Walk, seed: int, rows: int, start: int, end: int, everybody: bool
) -> None:
    """Evict the packages that hold these rows in [start, end): everybody, or only the seed bid's rivals."""
    step = walk.step[0]
    step.start, step.end = min(step.start, start), max(step.end, end)
    for channel in range(len(solution.rows)):
        if rows >> channel & 1:
            touch(solution, walk, channel)
            row, i = solution.rows[channel], 0
            while row[i].start < end:
                j = row[i].user
                in_hole = row[i].end > start and j < len(solution.members)
                if in_hole and (everybody or are_adjacent(solution.graph, seed, j)):
                    _evict(solution, walk, solution.members[j].package)
                    i = 0
                else:
                    i += 1
            renew_dues(solution.users, row, step.by_deadline)


@inner
def _evict(solution: Solution, walk: Walk, package: int) -> None:
    step, members = walk.step[0], solution.members
    members[members[package].group].evicted_in = step.number
    for j in range(package, members[package].package_end):
        step.start, step.end = min(step.start, solution.users[j].start), max(step.end, solution.users[j].end)
        _take_off(solution, walk, j)


@inner
def _take_off(solution: Solution, walk: Walk, j: int) -> None:
    for channel in range(len(solution.rows)):
        if solution.members[j].held >> channel & 1:
            touch(solution, walk, channel)
            lift(solution.rows[channel], j, 0)
            walk.step[0].effort += 1
    _set_held(solution, walk, j, 0)


@inner
def _set_held(solution: Solution, walk: Walk, j: int, rows: int) -> None:
    """Record that a winner has lost its rows, or that a loser has got some."""
    step, member = walk.step[0], solution.members[j]
    walk.journal[step.changes, 0], walk.journal[step.changes, 1] = j, member.held
    step.changes += 1
    step.gain += solution.users[j].value if rows else -solution.users[j].value
    member.held, solution.members[member.group].served = rows, rows != 0


@inner
def _recreate(solution: Solution, walk: Walk) -> None:
    """Offer the hole to the losers near it, and every channel to the groups that lost their winner."""
    step, members = walk.step[0], solution.members
    ruined, most_effort = step.touched, step.effort + params.MAX_STEP_EFFORT
    for package in walk.orders[below(walk.rng, len(walk.orders))]:
        group, stop = members[members[package].group], members[package].package_end
        if group.served:
            continue
        evicted = near = group.evicted_in == step.number
        for j in range(package, stop):
            bid = solution.users[j]
            near |= bid.start < step.end and bid.end > step.start and (bid.wide or bid.allowed & ruined != 0)
        if near and uniform(walk.rng) > params.BLINK_CHANCE and step.effort < most_effort:
            _admit_package(solution, walk, package, _ALL_ROWS if evicted or stop > package + 1 else ruined)


@inner
def _admit_package(solution: Solution, walk: Walk, package: int, rows: int) -> None:
    """Admit all the members or none.

    Each one's block must have one of these rows; with none, it is its aim.
    """
    members = solution.members
    for j in range(package, members[package].package_end):
        starts = solution.users[j].allowed & (members[j].aim if rows == 0 else _ALL_ROWS)
        held = _admit_member(solution, walk, j, starts, rows or _ALL_ROWS)
        if held:
            _set_held(solution, walk, j, held)
        else:
            for earlier in range(package, j):
                _take_off(solution, walk, earlier)
            return


@inner
def _admit_member(solution: Solution, walk: Walk, j: int, starts: int, rows: int) -> int:
    """Try the blocks that start on `starts` and have one of `rows`. Return the rows that it took, or 0."""
    bid, step, count = solution.users[j], walk.step[0], len(solution.rows)
    lowest = below(walk.rng, count) if step.direction == 0 else -1 if step.direction > 0 else 0
    until = bid.end if bid.wide else bid.end + walk.slack
    idle = busy = 0  # The rows that are known to have enough idle time, and those known not to.
    for _ in range(count):
        lowest = (lowest + (step.direction or 1)) % count
        block, channel = solution.blocks[j, lowest], lowest
        if starts >> lowest & 1 and block & rows:
            while block >> channel & 1 and not block & busy:
                if not idle >> channel & 1:
                    step.effort += 1
                    if has_idle(solution.graph, solution.rows[channel], j, bid, until):
                        idle |= 1 << channel
                    else:
                        busy |= 1 << channel
                channel += 1
            if block & busy:
                continue
            if (
                _place_wide(solution, walk, j, lowest, channel)
                if bid.wide
                else admit(solution, walk, j, lowest)
            ):
                return int(block)
    return 0


@inner
def _place_wide(solution: Solution, walk: Walk, j: int, lowest: int, stop: int) -> bool:
    """Give bid `j` the earliest time that is idle on all the rows in range(lowest, stop)."""
    bid, slots, merged = solution.users[j], solution.slots, solution.trial
    count = 0
    for channel in range(lowest, stop):  # An insertion sort of all the pieces in its way.
        row, i = solution.rows[channel], 0
        while row[i].start < bid.end:
            if row[i].end > bid.start and are_adjacent(solution.graph, j, row[i].user):
                if count + 2 >= len(merged):
                    return False
                at, count = count, count + 1
                while at > 0 and merged[at - 1].start > row[i].start:
                    merged[at] = merged[at - 1]
                    at -= 1
                merged[at] = row[i]
            i += 1
    merged[count].start, merged[count].end = NEVER, NEVER
    walk.step[0].effort += stop - lowest + count // 8
    count = earliest_fit(solution.graph, merged, j, bid, NEVER, slots)
    for channel in range(lowest, stop):
        if count == 0 or length(solution.rows[channel]) + count >= len(merged):
            return False
    for channel in range(lowest, stop):
        touch(solution, walk, channel)
        insert(solution.rows[channel], j, PINNED, slots, count)
    return True


@inner
def _random_bit(bits: int, walk: Walk) -> int:
    """The position of one of the bits that are set, or 0 if none is."""
    position, left = 0, below(walk.rng, _count_bits(bits))
    while bits >> position:
        if bits >> position & 1:
            if left == 0:
                return position
            left -= 1
        position += 1
    return 0


@inner
def _count_bits(bits: int) -> int:
    count = 0
    while bits:
        bits, count = bits & bits - 1, count + 1
    return count
