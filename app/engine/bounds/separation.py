"""Clique separation: finding the capacity constraints that the bids' purchases violate.

A clique is a set of mutual rivals in one time bucket. Together they can use no more than its capacity.
Without spatial reuse each bucket is one clique. With it there are too many to list, so they are generated as
cutting planes are: grow a maximal clique at random around a busy bid, and keep it if it is overused.
"""

from typing import NamedTuple

import numpy as np

from app.engine.bounds import params
from app.engine.bounds.buckets import Buckets
from app.engine.interference.cliques import is_certain_member, rivals_in_line
from app.engine.interference.compiled import are_adjacent
from app.engine.kernels.jit import inner, kernel
from app.engine.kernels.reference import by_reference
from app.engine.kernels.rng import below, uniform
from app.engine.model.arrays import Floats, Ints


class Cliques(NamedTuple):
    """Clique q has the entries from `member[first[q]]` up to `member[first[q + 1]]`."""

    first: Ints
    member: Ints
    capacity: Floats
    digest: Ints  # A hash of the members, to tell a clique that is already known.
    price: Floats  # For one second. This is the constraint's Lagrange multiplier.


class _Growth(NamedTuple):
    """A clique as it grows. Both lists hold positions in `Buckets.member`."""

    rng: Ints
    candidates: Ints  # The seed's rivals that have not been tried yet.
    chosen: Ints


def whole_buckets(buckets: Buckets) -> Cliques:
    count = len(buckets.capacity)
    return Cliques(buckets.first, buckets.member, buckets.capacity, np.arange(count), np.zeros(count))


def no_cliques(count: int = 0, members: int = 0) -> Cliques:
    first, member, digest = (np.zeros(size, np.int64) for size in (count + 1, members, count))
    return Cliques(first, member, np.zeros(count), digest, np.zeros(count))


def with_violated_cliques(old: Cliques, buckets: Buckets, use: Floats, rng: Ints) -> Cliques:
    """The old cliques that have a price, and some new ones that are overused."""
    size = min(params.MAX_MEMBERS, params.BASE_MEMBERS + params.MEMBERS_PER_ENTRY * len(buckets.member))
    new = no_cliques(size // 4, size)
    growth = _Growth(rng, *np.zeros((2, np.diff(buckets.first).max(initial=0)), np.int64))
    count = _separate(old, new, buckets, use, growth)
    first, member, capacity, digest, price = new
    return Cliques(first[: count + 1], member, capacity[:count], digest[:count], price[:count])


@kernel
def _separate(old: Cliques, new: Cliques, buckets: Buckets, use: Floats, growth: _Growth) -> int:
    """Fill `new`, and return how many cliques it has."""
    new, buckets, growth = by_reference(new), by_reference(buckets), by_reference(growth)
    count = _keep_priced(old, new)
    known = set(new.digest[:count])
    # Each bucket gets its share of the free space and of the effort, and passes on what it leaves.
    kept, spent = new.first[count], 0
    for bucket in range(len(buckets.capacity)):
        share = buckets.first[bucket + 1] / len(buckets.member)
        space = kept + int(share * (len(new.member) - kept))
        effort = share * params.EFFORT_PER_MEMBER * len(new.member)
        total = _use_of(use, buckets.member[buckets.first[bucket] : buckets.first[bucket + 1]])
        if total <= buckets.capacity[bucket]:
            continue
        for _ in range(int(params.SEEDS_PER_CHANNEL * total / buckets.capacity[bucket])):
            if spent > effort or count == len(new.price):
                break
            size, checks = _grow(buckets, bucket, use, growth)
            spent += checks
            if new.first[count] + size > space:
                break
            _write(new, count, buckets, bucket, growth.chosen[:size])
            members = new.member[new.first[count] : new.first[count + 1]]
            if _use_of(use, members) > buckets.capacity[bucket] and new.digest[count] not in known:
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
            new.capacity[count], new.digest[count] = old.capacity[q], old.digest[q]
            new.price[count] = old.price[q]
            count += 1
    return count


@inner
def _write(cliques: Cliques, q: int, buckets: Buckets, bucket: int, chosen: Ints) -> None:
    digest = 0
    for i in range(len(chosen)):
        entry = cliques.member[cliques.first[q] + i] = buckets.member[chosen[i]]
        mixed = (entry + 1) * 6364136223846793005
        digest += (mixed ^ mixed >> 29) * mixed
    cliques.first[q + 1] = cliques.first[q] + len(chosen)
    cliques.capacity[q], cliques.digest[q] = buckets.capacity[bucket], digest


@inner
def _use_of(use: Floats, members: Ints) -> float:
    total = 0.0
    for entry in members:
        total += use[entry]
    return total


@inner
def _grow(buckets: Buckets, bucket: int, use: Floats, growth: _Growth) -> tuple[int, int]:
    """Fill `chosen` with a maximal clique around a busy member. Return its size and the effort."""
    first, local, last = buckets.first[bucket], buckets.first_local[bucket], buckets.first[bucket + 1]
    size = checks = 0
    if local < last:
        seed = growth.chosen[0] = _busy_member(buckets.member, use, local, last, growth.rng)
        left, checks = rivals_in_line(buckets.line, seed, local, last, growth.candidates)
        size = 1
        if left > params.MANY_RIVALS:
            left, size = _take_certain_members(buckets, left, growth)
        for share in params.BUSY_SHARES:  # The busiest come first, since they make a clique overused.
            left, size, more = _take_rivals_of_all(
                buckets, use, share * use[buckets.member[seed]], left, size, growth
            )
            checks += more
    for position in range(first, local):
        growth.chosen[size] = position
        size += 1
    return size, checks + size + params.SEED_SAMPLE


@inner
def _busy_member(member: Ints, use: Floats, first: int, last: int, rng: Ints) -> int:
    """One of a small sample, drawn in proportion to its use."""
    chosen, total = first, 0.0
    for _ in range(params.SEED_SAMPLE):
        drawn = first + below(rng, last - first)
        total += use[member[drawn]]
        if uniform(rng) * total <= use[member[drawn]]:
            chosen = drawn
    return chosen


@inner
def _take_certain_members(buckets: Buckets, candidates: int, growth: _Growth) -> tuple[int, int]:
    """Choose those that need no test. Return how many candidates are left, and the clique's size."""
    seed, rival = growth.chosen[0], growth.candidates[below(growth.rng, candidates)]
    left, size = 0, 1
    for other in growth.candidates[:candidates]:
        if is_certain_member(buckets.line, seed, rival, other):
            growth.chosen[size] = other
            size += 1
        else:
            growth.candidates[left] = other
            left += 1
    return left, size


@inner
def _take_rivals_of_all(
    buckets: Buckets, use: Floats, least_use: float, count: int, size: int, growth: _Growth
) -> tuple[int, int, int]:
    """Try the candidates that use more than `least_use`, in random order, and keep the others for later.

    Return how many are kept, the clique's size, and the effort.
    """
    rng, candidates, chosen = growth.rng, growth.candidates, growth.chosen
    left = checks = 0
    for i in range(count):
        drawn = i + below(rng, count - i)
        other, candidates[drawn] = candidates[drawn], candidates[i]
        if use[buckets.member[other]] <= least_use:
            candidates[left] = other
            left += 1
            continue
        # Test from both ends of the list in turn, which are far apart, so that a non-rival is met early.
        passed = 0
        while passed < size and checks < params.MAX_TESTS_PER_CANDIDATE * len(candidates):
            checks += 1
            if not are_adjacent(
                buckets.line, other, chosen[passed // 2 if passed % 2 else size - 1 - passed // 2]
            ):
                break
            passed += 1
        if passed == size:
            chosen[size] = other
            size += 1
    return left, size, checks
