"""Markets that strain the compiled allocators: extreme numbers, odd places, and shapes that invite waste."""

import random
from dataclasses import replace
from itertools import combinations

from app.engine.model.conflicts import ConflictList
from app.engine.model.intervals import merge
from app.engine.model.problem import HOUR_S, Bid, Kind, Lease, Location, Needs, Problem
from tests.support.grouped_markets import asking, band
from tests.support.markets import bid, channel, random_market

YEAR_S = 365 * 24 * HOUR_S
_CENTRES = [(0, 180), (90, 0), (-90, 0), (0, 0), (-37, 144), (60, -90)]


def varied_market(seed, bids=40):
    """One of many scales of time, value and place, with a few very long bids among short ones."""
    rng = random.Random(seed)
    if seed % 3 == 0:
        return random_market(seed, bids=rng.randint(0, bids), horizon=rng.choice([8, 30, 200]))
    horizon = rng.choice([60, 600, YEAR_S, 2**38])
    top = rng.choice([3, 50, 10**6, 10**15])
    radius_m = rng.choice([None, None, 0.01, 500, 500, 500, 10**7])
    spread = (radius_m or 500) / 111_000 * rng.choice([0, 1, 3, 8])
    (lat, lon), unlocated = rng.choice(_CENTRES), rng.choice([0, 0, 0.1, 0.6])
    kinds, alike = rng.choice([tuple(Kind), tuple(Kind), *zip(Kind)]), rng.random() < 0.6

    def place():
        north = max(-90, min(90, lat + rng.uniform(-spread, spread)))
        east = rng.uniform(-180, 180) if abs(lat) == 90 else lon + rng.uniform(-spread, spread)
        return None if rng.random() < unlocated else Location(north, (east + 180) % 360 - 180)

    def span(share):
        length = rng.randint(1, max(1, int(horizon * share)))
        start = rng.randint(0, horizon - length)
        return start, start + length

    def draw(number):
        kind, (start, end) = rng.choice(kinds), span(rng.choice([0.02, 0.1, 0.3, 1]))
        duration = (
            end - start if kind is Kind.FIXED else rng.randint(1, max(1, (end - start) // rng.choice([1, 9])))
        )
        # Pre-emption needs values per second that are close; ties need them equal.
        value = top * duration * rng.randint(6, 9) // (9 * horizon) if alike else rng.randint(0, top)
        value = duration * rng.randint(2, 4) if alike and top < horizon else value
        drawn = Bid(f"b{number}", kind, value, start, end, duration, place())
        return drawn._replace(needs=Needs(channels=("ch1", "ch65"))) if rng.random() < 0.05 else drawn

    channels = tuple(
        channel(
            *([(0, horizon)] if rng.random() < 0.5 else [span(0.4) for _ in range(5)]),
            number=number,
            reserve_per_hour=min(10**15, rng.randint(0, top * HOUR_S // horizon + 1)) * (rng.random() < 0.3),
        )
        for number in range(rng.randint(1, 3))
    )
    if seed % 20 == 1:  # beyond one word of eligibility bits
        channels = (*(channel(number=100 + number) for number in range(63)), *channels)
    leases = tuple(
        Lease(len(channels) - rng.randint(1, min(3, len(channels))), merge([span(0.05), span(0.05)]), place())
        for _ in range(rng.choice([0, 0, 6]))
    )
    return Problem(channels, tuple(map(draw, range(bids))), leases, radius_m)


def _market(bids, horizon, channels=1, **rest):
    return Problem(tuple(channel((0, horizon), number=c) for c in range(channels)), tuple(bids), **rest)


def _scatter(problem, rng, degrees, unlocated=0.0):
    def place():
        return None if rng.random() < unlocated else Location(*(40 + rng.uniform(0, degrees) for _ in "xy"))

    bids = tuple(each._replace(location=place()) for each in problem.bids)
    leases = tuple(each._replace(location=place()) for each in problem.leases)
    return replace(problem, bids=bids, leases=leases, radius_m=500)


def _within(rng, horizon, longest):
    kind, duration = rng.choice(list(Kind)), rng.randint(1, longest)
    start = rng.randint(0, horizon - duration)
    end = start + duration if kind is Kind.FIXED else rng.randint(start + duration, horizon)
    return bid(rng.randrange(10**6), start, end, duration, kind)


def one_hour(n, rng):
    return _market((_within(rng, HOUR_S, rng.choice([2, 60, HOUR_S])) for _ in range(n)), HOUR_S, channels=10)


def wide_windows(n, rng):
    return _market((_within(rng, 200 * n, 200) for _ in range(n)), 200 * n)


def oversold_wide_windows(n, rng):
    return _market((_within(rng, 20 * n, rng.choice([20, 400])) for _ in range(n)), 20 * n)


def _tiny_winners(n):
    return [bid(11, 10 * i, 10 * i + 1) for i in range(n)]


def huge_over_tiny(n, rng):
    huge = [bid(50 * n, 0, 10 * n, 5 * n, "window"), bid(50 * n, 0, 10 * n, 19 * n // 2, "sliced")]
    return _market([*_tiny_winners(n), huge[1]._replace(value=60 * n), huge[0]], 10 * n)


def huge_block_over_tiny(n, rng):
    return _market([*_tiny_winners(n), bid(50 * n, 0, 10 * n, 5 * n)], 10 * n)


def many_huge_over_tiny(n, rng):
    def huge():
        kind = rng.choice(list(Kind))
        duration = rng.randint(46 * n // 10, 5 * n) if kind is Kind.SLICED else rng.randint(10, 4 * n)
        end = duration if kind is Kind.FIXED else 5 * n
        return bid(duration * rng.randint(1, 100) // 2000, 0, end, duration, kind)

    return _market([*_tiny_winners(n // 2), *(huge() for _ in range(n // 2))], 5 * n)


def chain(n, rng):
    """At beta 1, each bid pre-empts the one before it, and frees a second that all the losers touch."""
    bids = (bid(10 * n + i, n - i, n - i + 10 * n + 2 * i - i * i // (4 * n)) for i in range(n))
    return _market((each._replace(start=i, end=i + each.duration) for i, each in enumerate(bids)), 20 * n)


def many_pre_emptions(n, rng):
    """A third are tiny winners, a third pre-empt them, and a third are losers that want any of that time."""
    third = n // 3
    winners = [bid(100, 10 * i, 10 * i + 2) for i in range(third)]
    losers = [bid(400, 0, 10 * third, 9) for _ in range(third)]
    walls = [bid(10**6, 10 * i + 8, 10 * i + 10) for i in range(third)]
    return _market(
        [*walls, *winners, *losers, *(bid(210, 10 * i + 1, 10 * i + 7) for i in range(third))], 10 * third
    )


def many_leases(n, rng):
    leases = tuple(Lease(0, ((400 * i, 400 * i + rng.randint(200, 400)),)) for i in range(n))
    return _market((_within(rng, 400 * n, 300) for _ in range(n)), 400 * n, leases=leases)


def sliced_near_misses(n, rng):
    """Each huge sliced bid can afford the cheap half of the winners, and needs a few of the others too."""
    half = n // 2
    winners = [bid(10**6 if i % 2 else 10, 2 * i, 2 * i + 1) for i in range(half)]
    durations = (half + half // 2 + rng.randint(2, 9) for _ in range(half))
    return _market([*winners, *(bid(9 * d, 0, 2 * half, d, "sliced") for d in durations)], 2 * half)


def equal_pre_emptors(n, rng):
    """Each window bid can pre-empt anywhere, and at the same cost, so no start is ruled out."""
    half = n // 2
    winners = [bid(10, 4 * i, 4 * i + 1) for i in range(half)]
    return _market([*winners, *(bid(50, 0, 4 * half, 11) for _ in range(half))], 4 * half)


def wide_losers(n, rng):
    """Pre-emptions free time on one channel of two, and the losers need both."""
    third = n // 3
    winners = [asking(100, 10 * i, 10 * i + 2) for i in range(third)]
    losers = [asking(80, 0, 10 * third, 1, hz=20) for _ in range(third)]
    pre_emptors = [asking(210, 10 * i + 1, 10 * i + 7) for i in range(third)]
    bids = (asking(10**15, 0, 10 * third), *winners, *losers, *pre_emptors)
    return Problem(band(2, (0, 10 * third)), bids)


def _wide(shape):
    def widen(n, rng):
        problem = shape(n, rng)
        bids = (each._replace(needs=Needs(contiguous_hz=rng.choice([None, 20, 30]))) for each in problem.bids)
        return replace(problem, channels=band(4, *problem.channels[0].availability), bids=tuple(bids))

    return widen


def _grouped(shape, label, size):
    def group(n, rng):
        problem = shape(n, rng)
        bids = (each._replace(**{label: f"g{j // size}"}) for j, each in enumerate(problem.bids))
        return replace(problem, bids=tuple(bids))

    return group


def _own_radii(shape):
    def resize(n, rng):
        problem = _scatter(shape(n, rng), rng, 0.02)
        bids = (each._replace(radius_m=50 * 20 ** rng.random()) for each in problem.bids)
        return replace(problem, bids=tuple(bids))

    return resize


def _listed(shape, sites):
    def site(n, rng):
        problem, names = shape(n, rng), [f"s{number}" for number in range(sites)]
        conflicts = ConflictList(pair for pair in combinations(names, 2) if rng.random() < 0.5)
        bids = (each._replace(site=rng.choice(names)) for each in problem.bids)
        return replace(problem, bids=tuple(bids), conflicts=conflicts)

    return site


def _placed(shape, degrees, unlocated=0.0):
    return lambda n, rng: _scatter(shape(n, rng), rng, degrees, unlocated)


SHAPES = {
    "one hour": one_hour,
    "one hour, one place": _placed(one_hour, 0),
    "one hour, a village": _placed(one_hour, 0.02),
    "one hour, a country": _placed(one_hour, 5),
    "one hour, a country, half not located": _placed(one_hour, 5, 0.5),
    "wide windows on one channel": wide_windows,
    "wide windows, one street, half not located": _placed(wide_windows, 0.002, 0.5),
    "wide windows, a country, half not located": _placed(wide_windows, 5, 0.5),
    "wide windows, a village": _placed(wide_windows, 0.02),
    "oversold wide windows": oversold_wide_windows,
    "a huge sliced bid over tiny winners": huge_over_tiny,
    "a huge sliced bid over tiny winners, a village": _placed(huge_over_tiny, 0.02),
    "a huge block over tiny winners": huge_block_over_tiny,
    "many huge losers over tiny winners": many_huge_over_tiny,
    "a chain of pre-emptions": chain,
    "a chain of pre-emptions, one place": _placed(chain, 0),
    "many pre-emptions beside many losers": many_pre_emptions,
    "as many earlier leases": many_leases,
    "as many earlier leases, one place": _placed(many_leases, 0),
    "as many earlier leases, a city": _placed(many_leases, 0.3),
    "oversold wide windows, a village": _placed(oversold_wide_windows, 0.02),
    "oversold wide windows, wide bids": _wide(oversold_wide_windows),
    "oversold wide windows, packages of three": _grouped(oversold_wide_windows, "all_of", 3),
    "oversold wide windows, three alternatives": _grouped(oversold_wide_windows, "one_of", 3),
    "wide windows, the largest packages": _grouped(wide_windows, "all_of", 2000),
    "a chain of pre-emptions, the largest groups": _grouped(chain, "one_of", 2000),
    "one hour, unequal radii": _own_radii(one_hour),
    "one hour, 30 listed sites": _listed(one_hour, 30),
    "one hour, 300 listed sites": _listed(one_hour, 300),
    "many pre-emptions beside many losers, a village": _placed(many_pre_emptions, 0.02),
    "many pre-emptions beside wide losers": wide_losers,
    "huge sliced bids that just fail to pre-empt": sliced_near_misses,
    "windows that can pre-empt anywhere": equal_pre_emptors,
}


def shaped_market(name, bids, seed=0):
    return SHAPES[name](bids, random.Random(seed))
