"""Small markets for engine tests: built by hand, drawn from a seed, and solved by brute force."""

import random
from collections import defaultdict
from fractions import Fraction
from itertools import combinations, pairwise
from math import ceil

from shapely import box

from app.engine.feasibility.eligibility import unmet_condition
from app.engine.feasibility.occupancy import earliest_fit
from app.engine.interference.rivals import are_rivals
from app.engine.model.intervals import intersect, merge, subtract
from app.engine.model.problem import HOUR_S, NO_NEEDS, Bid, Channel, Kind, Lease, Location, Needs, Problem
from app.engine.model.result import after_awards


def channel(*availability, number=0, reserve_per_hour=0, area=None):
    low_hz = 100 * number
    return Channel(
        f"ch{number}", low_hz, low_hz + 10 * (number + 1), reserve_per_hour, merge(availability), area
    )


def bid(value, start, end, duration=None, kind=None, at=None, needs=NO_NEEDS):
    kind = Kind(kind or ("window" if duration else "fixed"))
    return Bid("", kind, value, start, end, duration or end - start, at and Location(*at), needs)


def random_market(seed, bids=6, horizon=12, kinds=tuple(Kind), reuse=None, extras=True):
    """Crowded on purpose, and full of ties. `extras` adds reserves, earlier leases, areas and needs."""
    rng = random.Random(seed)
    reuse = rng.random() < 0.5 if reuse is None else reuse

    def span(longest):
        start = rng.randrange(horizon)
        return start, min(horizon, start + rng.randint(1, longest))

    def extra(chance):
        return extras and rng.random() < chance

    def place():
        # A square of 2.2 km that lies across the date line.
        lon = (rng.uniform(179.99, 180.01) + 180) % 360 - 180
        return None if extra(0.15) else Location(rng.uniform(0, 0.02), lon)

    channels = tuple(
        channel(
            *([(0, horizon)] if rng.random() < 0.4 else [span(horizon) for _ in range(3)]),
            number=number,
            reserve_per_hour=rng.randint(1, 6) * HOUR_S + rng.randrange(2) if extra(0.3) else 0,
            area=box(179, -1, 180, 1) if extra(0.1) else None,
        )
        for number in range(rng.randint(1, 3))
    )
    needs = [Needs(tuning_hz=(100, 300)), Needs(min_bandwidth_hz=20), Needs(channels=("ch0", "ch2"))]
    drawn = []
    for number in range(bids):
        kind, (start, end) = rng.choice(kinds), span(max(2, horizon // 2))
        duration = end - start if kind is Kind.FIXED else rng.randint(1, end - start)
        value = rng.choice([rng.randint(0, 9) * duration, rng.randint(0, 5 * horizon)])
        need = rng.choice(needs) if extra(0.15) else NO_NEEDS
        drawn.append(Bid(f"b{number}", kind, value, start, end, duration, place(), need))
    leases = tuple(
        Lease(rng.randrange(len(channels)), (span(max(1, horizon // 4)),), place())
        for _ in range(2)
        if extra(0.4)
    )
    return Problem(channels, tuple(drawn), leases, 500 if reuse else None)


def blocks_for(problem, bid):
    """Every block that suits the bid and whose reserve it meets, straight from the definition."""
    rising = sorted(range(len(problem.channels)), key=lambda number: problem.channels[number].low_hz)
    wanted_hz = bid.needs.contiguous_hz
    runs = [rising[a:b] for a, b in combinations(range(len(rising) + 1), 2)] if wanted_hz else zip(rising)
    for run in runs:
        channels = [problem.channels[number] for number in run]
        widths = [each.high_hz - each.low_hz for each in channels]
        touch = all(lower.high_hz == upper.low_hz for lower, upper in pairwise(channels))
        just_enough = not wanted_hz or max(sum(widths[1:]), sum(widths[:-1])) < wanted_hz <= sum(widths)
        suit = not any(unmet_condition(bid, each) for each in channels)
        if touch and just_enough and suit and reserve_of(problem, bid, run) <= bid.value:
            yield tuple(run)


def reserve_of(problem, bid, block):
    return sum(ceil(Fraction(problem.channels[n].reserve_per_hour * bid.duration, HOUR_S)) for n in block)


def feasible_time(problem, bid, block):
    """What the bid could use on a block, found by looking at every lease."""
    time = ((bid.start, bid.end),)
    for number in block:
        time = intersect(time, problem.channels[number].availability)
    rivals = [lease for lease in problem.leases if lease.channel in block and are_rivals(problem, bid, lease)]
    return subtract(time, [slot for lease in rivals for slot in lease.slots])


def groups_in(problem):
    """The positions of the bids, as a list of groups, each of which is a list of packages."""
    groups = defaultdict(lambda: defaultdict(list))
    for j, each in enumerate(problem.bids):
        package = j if each.all_of is None else each.all_of
        groups[("package", package) if each.one_of is None else each.one_of][package].append(j)
    return [list(packages.values()) for packages in groups.values()]


def losers_that_fit(problem, result):
    """The losing packages that could be added to the result. Several members need a tiny horizon."""
    left, found = after_awards(problem, result.awards), []
    for group in groups_in(problem):
        unserved = all(j in result.losers for members in group for j in members)
        for package in group if unserved else ():
            if len(package) > 1:
                fits = brute_force(left.with_bids(package), lambda problem, bid, block: 1) > 0
            else:
                loser = problem.bids[package[0]]
                times = (feasible_time(left, loser, block) for block in blocks_for(problem, loser))
                fits = any(earliest_fit(loser.kind, loser.duration, time) for time in times)
            found += [package] * fits
    return found


def placements(problem, bid):
    """Every way to serve the bid alone, as (block, bit mask of seconds). For tiny horizons."""
    for block in blocks_for(problem, bid):
        seconds = [t for start, end in feasible_time(problem, bid, block) for t in range(start, end)]
        if bid.kind is Kind.SLICED:
            choices = combinations(seconds, bid.duration)
        else:
            runs = (range(t, t + bid.duration) for t in seconds)
            choices = (run for run in runs if set(run) <= set(seconds))
        yield from ((block, sum(1 << t for t in choice)) for choice in choices)


def brute_force(problem, worth=lambda problem, bid, block: bid.value):
    """The greatest total worth of any allocation, by trying them all."""
    bids = problem.bids
    ways = [
        [(set(on), mask, worth(problem, bid, on)) for on, mask in placements(problem, bid)] for bid in bids
    ]
    most = [max((gain for *_, gain in ours), default=0) for ours in ways]
    groups = [[package for package in group if all(ways[j] for j in package)] for group in groups_in(problem)]
    hopes = [(max(sum(most[j] for j in package) for package in group), group) for group in groups if group]
    hopes.sort(key=lambda hope: -hope[0])
    best = 0

    def search(position, unplaced, taken, total):
        nonlocal best
        if total + sum(most[j] for j in unplaced) + sum(hope for hope, _ in hopes[position:]) <= best:
            return
        if unplaced:
            j, *others = unplaced
            rivals = [use for k, *use in taken if are_rivals(problem, bids[k], bids[j])]
            for block, mask, gain in ways[j]:
                if not any(block & other and mask & held for other, held in rivals):
                    search(position, others, [*taken, (j, block, mask)], total + gain)
            return
        best = max(best, total)
        for package in [*hopes[position][1], []] if position < len(hopes) else ():
            search(position + 1, package, taken, total)

    search(0, [], [], 0)
    return best


BETAS = [Fraction(1), Fraction(3, 2), Fraction(2), Fraction(2_414_214, 10**6)]
