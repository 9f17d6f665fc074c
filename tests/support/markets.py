"""Small markets for engine tests: built by hand, drawn from a seed, and solved by brute force."""

import random
from fractions import Fraction
from itertools import combinations

from shapely import box

from app.engine.feasibility.eligibility import eligible_channels
from app.engine.feasibility.occupancy import earliest_fit
from app.engine.interference.rivals import are_rivals
from app.engine.model.intervals import clip, merge, subtract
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


def feasible_time(problem, bid, number):
    """What the bid could use on a channel, found by looking at every lease."""
    rivals = [
        lease for lease in problem.leases if lease.channel == number and are_rivals(problem, bid, lease)
    ]
    offered = clip(problem.channels[number].availability, bid.start, bid.end)
    return subtract(offered, [slot for lease in rivals for slot in lease.slots])


def losers_that_fit(problem, result):
    left = after_awards(problem, result.awards)
    return [
        j
        for j in result.losers
        for loser in [problem.bids[j]]
        for number in eligible_channels(loser, problem.channels)
        if earliest_fit(loser.kind, loser.duration, feasible_time(left, loser, number))
    ]


def placements(problem, bid):
    """Every way to serve the bid alone, as (channel, bit mask of seconds). For tiny horizons."""
    for number in eligible_channels(bid, problem.channels):
        seconds = [t for start, end in feasible_time(problem, bid, number) for t in range(start, end)]
        if bid.kind is Kind.SLICED:
            choices = combinations(seconds, bid.duration)
        else:
            blocks = (range(t, t + bid.duration) for t in seconds)
            choices = (block for block in blocks if set(block) <= set(seconds))
        yield from ((number, sum(1 << t for t in choice)) for choice in choices)


def brute_force(problem, worth=lambda bid, channel: bid.value):
    """The greatest total worth of any allocation, by trying them all."""
    bids = sorted(problem.bids, key=lambda bid: -bid.value)
    options = [list(placements(problem, bid)) for bid in bids]
    most = [
        max((worth(bid, problem.channels[number]) for number, _ in ways), default=0)
        for bid, ways in zip(bids, options, strict=True)
    ]
    best = 0

    def search(j, taken, total):
        nonlocal best
        best = max(best, total)
        if j == len(bids) or total + sum(most[j:]) <= best:
            return
        rivals = [use for other, *use in taken if are_rivals(problem, other, bids[j])]
        for number, mask in options[j]:
            if not any(number == other and mask & held for other, held in rivals):
                gain = worth(bids[j], problem.channels[number])
                search(j + 1, [*taken, (bids[j], number, mask)], total + gain)
        search(j + 1, taken, total)

    search(0, [], 0)
    return best


BETAS = [Fraction(1), Fraction(3, 2), Fraction(2), Fraction(2_414_214, 10**6)]
