"""Sets of mutual rivals in one crowd. Together they can use no more than the capacity of its cell.

Without reuse each crowd is a clique. With it there are too many to list, so the overused ones are sought.
"""

from typing import NamedTuple

import numpy as np

from app.engine.bound.chance import below, uniform
from app.engine.bound.crowds import Crowds
from app.engine.bound.rooms import distance_squared
from app.engine.columns import Floats, Ints
from app.engine.jit import inner, kernel

MAX_MEMBERS = 5_000_000
_MANY_RIVALS = 60
_SAMPLE = 16
_SEEDS = 2.0  # for each channel's worth of use


class Cliques(NamedTuple):
    """Clique q has the entries from `member[first[q]]` up to `member[first[q + 1]]`."""

    first: Ints
    member: Ints
    capacity: Floats
    digest: Ints  # of the members, to tell a clique that is already known
    price: Floats  # for one second


class _Scratch(NamedTuple):
    random: Ints
    near: Ints  # positions in `Crowds.member`
    chosen: Ints


def whole_crowds(crowds: Crowds) -> Cliques:
    count = len(crowds.capacity)
    return Cliques(crowds.first, crowds.member, crowds.capacity, np.arange(count), np.zeros(count))


def no_cliques(count: int = 0, members: int = 0) -> Cliques:
    first, member, digest = (np.zeros(size, np.int64) for size in (count + 1, members, count))
    return Cliques(first, member, np.zeros(count), digest, np.zeros(count))


def renewed(old: Cliques, crowds: Crowds, use: Floats, chord_squared: float, random: Ints) -> Cliques:
    """The cliques that have a price, and some that are overused."""
    size = min(MAX_MEMBERS, 20_000 + 16 * len(crowds.member))
    new = no_cliques(size // 4, size)
    scratch = _Scratch(random, *np.zeros((2, np.diff(crowds.first).max(initial=0)), np.int64))
    # A hair's breadth less than the rule, so that no rounding can put two who are not rivals in one clique.
    count = _renew(old, new, crowds, use, chord_squared * (1 - 1e-9), scratch)
    return Cliques(
        new.first[: count + 1], new.member, new.capacity[:count], new.digest[:count], new.price[:count]
    )


@kernel
def _renew(old: Cliques, new: Cliques, crowds: Crowds, use: Floats, reach: float, scratch: _Scratch) -> int:
    count = _keep_priced(old, new)
    known = set(new.digest[:count])
    # Each crowd gets its share of the free space and of the effort, and passes on what it leaves.
    kept, spent = new.first[count], 0
    for crowd in range(len(crowds.capacity)):
        share = crowds.first[crowd + 1] / len(crowds.member)
        space, effort = kept + int(share * (len(new.member) - kept)), share * 4 * len(new.member)
        total = _use_of(use, crowds.member[crowds.first[crowd] : crowds.first[crowd + 1]])
        if total <= crowds.capacity[crowd]:
            continue
        for _ in range(int(_SEEDS * total / crowds.capacity[crowd])):
            if spent > effort or count == len(new.price):
                break
            size, checks = _grow(crowds, crowd, use, reach, scratch)
            spent += checks
            if new.first[count] + size > space:
                break
            _write(new, count, crowds, crowd, scratch.chosen[:size])
            members = new.member[new.first[count] : new.first[count + 1]]
            if _use_of(use, members) > crowds.capacity[crowd] and new.digest[count] not in known:
                known.add(new.digest[count])
                count += 1
    return count


@inner
def _keep_priced(old: Cliques, new: Cliques) -> int:
    count = 0
    for q in range(len(old.price)):
        if old.price[q] > 0:
            new.first[count + 1] = new.first[count] + old.first[q + 1] - old.first[q]
            for i in range(old.first[q + 1] - old.first[q]):
                new.member[new.first[count] + i] = old.member[old.first[q] + i]
            new.capacity[count], new.digest[count], new.price[count] = (
                old.capacity[q],
                old.digest[q],
                old.price[q],
            )
            count += 1
    return count


@inner
def _write(cliques: Cliques, q: int, crowds: Crowds, crowd: int, chosen: Ints) -> None:
    digest = 0
    for i in range(len(chosen)):
        entry = cliques.member[cliques.first[q] + i] = crowds.member[chosen[i]]
        mixed = (entry + 1) * 6364136223846793005
        digest += (mixed ^ mixed >> 29) * mixed
    cliques.first[q + 1] = cliques.first[q] + len(chosen)
    cliques.capacity[q], cliques.digest[q] = crowds.capacity[crowd], digest


@inner
def _use_of(use: Floats, members: Ints) -> float:
    total = 0.0
    for entry in members:
        total += use[entry]
    return total


@inner
def _grow(crowds: Crowds, crowd: int, use: Floats, reach: float, scratch: _Scratch) -> tuple[int, int]:
    """Fill `chosen` with a maximal clique around a busy member. Return its size and the effort."""
    first, located, last = crowds.first[crowd], crowds.first_located[crowd], crowds.first[crowd + 1]
    size = checks = 0
    if located < last:
        seed = scratch.chosen[0] = _busy_member(crowds.member, use, located, last, scratch.random)
        near, checks = _rivals_of(crowds.point, seed, located, last, reach, scratch.near)
        size = 1
        if near > _MANY_RIVALS:
            near, size = _take_disc(crowds.point, near, reach, scratch)
        for share in (0.2, 0.02, -1.0):
            least = share * use[crowds.member[seed]]
            near, size, more = _take_rivals_of_all(crowds, use, least, near, size, reach, scratch)
            checks += more
    for position in range(first, located):
        scratch.chosen[size] = position
        size += 1
    return size, checks + size + _SAMPLE


@inner
def _busy_member(member: Ints, use: Floats, first: int, last: int, random: Ints) -> int:
    """One of a small sample, drawn in proportion to its use."""
    chosen, total = first, 0.0
    for _ in range(_SAMPLE):
        drawn = first + below(random, last - first)
        total += use[member[drawn]]
        if uniform(random) * total <= use[member[drawn]]:
            chosen = drawn
    return chosen


@inner
def _rivals_of(point: Floats, seed: int, first: int, last: int, reach: float, near: Ints) -> tuple[int, int]:
    """List them in `near`. Return how many they are, and how many were looked at."""
    low, count = seed, 0
    while low > first and (point[seed, 0] - point[low - 1, 0]) ** 2 < reach:
        low -= 1
    for other in range(low, last):
        if (point[other, 0] - point[seed, 0]) ** 2 >= reach:
            break
        near[count] = other
        count += other != seed and distance_squared(point, seed, point, other) < reach
    return count, other - low


@inner
def _take_disc(point: Floats, near: int, reach: float, scratch: _Scratch) -> tuple[int, int]:
    """Choose all within one radius of a spot between the seed and a rival. They need no check."""
    seed, toward = scratch.chosen[0], scratch.near[below(scratch.random, near)]
    left, size = 0, 1
    for i in range(near):
        other, squared = scratch.near[i], 0.0
        for axis in range(3):
            offset = point[other, axis] - point[seed, axis] - (point[toward, axis] - point[seed, axis]) / 2
            squared += offset * offset
        if squared < reach / 4:
            scratch.chosen[size] = other
            size += 1
        else:
            scratch.near[left] = other
            left += 1
    return left, size


@inner
def _take_rivals_of_all(
    crowds: Crowds, use: Floats, least_use: float, near: int, size: int, reach: float, scratch: _Scratch
) -> tuple[int, int, int]:
    """Try each near member that uses more than `least_use`, in random order, and leave the others near."""
    left = checks = 0
    for i in range(near):
        drawn = i + below(scratch.random, near - i)
        other, scratch.near[drawn] = scratch.near[drawn], scratch.near[i]
        if use[crowds.member[other]] <= least_use:
            scratch.near[left] = other
            left += 1
            continue
        # From both ends of the list in turn, which are far apart, so that a non-rival is met early.
        passed = 0
        while passed < size and checks < 50 * len(scratch.near):
            rival = scratch.chosen[passed // 2 if passed % 2 else size - 1 - passed // 2]
            checks += 1
            if distance_squared(crowds.point, other, crowds.point, rival) >= reach:
                break
            passed += 1
        if passed == size:
            scratch.chosen[size] = other
            size += 1
    return left, size, checks
