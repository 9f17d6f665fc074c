"""Turning a market of plain bids into one with wide bids, packages and alternatives."""

import random
from dataclasses import replace

from app.engine.model.intervals import merge
from app.engine.model.problem import Needs
from tests.support.markets import bid, channel, random_market


def band(count, *availability, width_hz=10, **rest):
    """Channels side by side, from the lowest up."""
    plain = (channel(*availability, number=number, **rest) for number in range(count))
    return tuple(
        each._replace(low_hz=n * width_hz, high_hz=(n + 1) * width_hz) for n, each in enumerate(plain)
    )


def asking(value, start, end, duration=None, kind=None, *, hz=None, all_of=None, one_of=None, at=None):
    return bid(value, start, end, duration, kind, at, Needs(contiguous_hz=hz))._replace(
        all_of=all_of, one_of=one_of
    )


def with_groups(problem, seed, most_channels=5, largest=3):
    """The channels get unequal widths, a gap now and then, and a shuffled order of creation."""
    rng = random.Random(seed)
    extra = rng.choices(problem.channels, k=rng.randint(0, max(0, most_channels - len(problem.channels))))
    channels = [*problem.channels, *(each._replace(name=f"extra{n}") for n, each in enumerate(extra))]
    low_hz, equal = 100, rng.random() < 0.5
    for number in rng.sample(range(len(channels)), len(channels)):
        low_hz += 5 * (rng.random() < 0.1)
        high_hz = low_hz + (10 if equal else rng.choice([10, 10, 20, 30]))
        offered = [*channels[number].availability, *rng.choice(channels).availability[: rng.randrange(2)]]
        channels[number] = channels[number]._replace(
            low_hz=low_hz, high_hz=high_hz, availability=merge(offered)
        )
        low_hz = high_hz
    wide, grouped = rng.choice([0, 0.3, 0.8]), rng.choice([0, 0.4, 0.9])
    bids = [
        each._replace(needs=each.needs._replace(contiguous_hz=rng.choice([5, 15, 20, 20, 30, 45])))
        if rng.random() < wide
        else each
        for each in problem.bids
    ]
    waiting = rng.sample(range(len(bids)), len(bids))
    while waiting and grouped:
        one_of = f"group{len(waiting)}" if rng.random() < grouped * 0.6 else None
        for _ in range(rng.randint(1, 3) if one_of else 1):
            size = rng.randint(2, largest) if rng.random() < grouped * 0.6 else 1
            all_of = f"package{len(waiting)}"
            members, waiting = waiting[:size], waiting[size:]
            alike = rng.random() < 0.3  # Members at one time and place are in each other's way.
            for j in members:
                bids[j] = (bids[members[0]] if alike and rng.random() < 0.7 else bids[j])._replace(
                    ref=bids[j].ref, all_of=all_of if size > 1 else None, one_of=one_of
                )
    return replace(problem, channels=tuple(channels), bids=tuple(bids))


def grouped_market(seed, bids=7, horizon=8, **rest):
    """Small enough for brute force."""
    return with_groups(random_market(seed, bids, horizon, **rest), seed)
