"""Random markets of wide bids, packages and alternatives."""

import random
from dataclasses import replace
from itertools import count

from app.engine.model.intervals import subtract
from app.engine.model.problem import HOUR_S, Bid, Channel, Kind, Location, Needs, Problem
from app.formats.money import UNIT
from app.simulation.workload import DAY_S, FIRST_DAY

MHZ = 10**6
STEP_S = 900


def events(seed: int, size: int, channels: int = 10, days: int = 3, radius_m: float | None = None) -> Problem:
    """So many events that want 10 to 60 MHz by day: once, on one of two days, or on each of several."""
    rng, bids = random.Random(seed), []
    for event in range(size):
        width_hz, duration = rng.choice([10, 10, 20, 20, 30, 40, 40, 60]) * MHZ, STEP_S * rng.randint(6, 28)
        opens, slack = STEP_S * rng.randint(24, 68), rng.choice([0, 0, STEP_S * rng.randint(2, 14)])
        place = Location(47 + rng.uniform(0, 0.03), 8 + rng.uniform(0, 0.04)) if radius_m else None
        label, rate = rng.choice([None, "all_of", "one_of"]), rng.uniform(2.5, 12)
        chosen_days = 1 if label is None else 2 if label == "one_of" else rng.randint(2, 3)
        for day in rng.sample(range(days), min(days, chosen_days)):
            value = round(rate * rng.uniform(0.9, 1.1) * width_hz / (10 * MHZ) * duration / HOUR_S) * UNIT
            start, kind = FIRST_DAY + day * DAY_S + opens, Kind.WINDOW if slack else Kind.FIXED
            terms = value, start, start + duration + slack, duration, place, Needs(contiguous_hz=width_hz)
            bids.append(Bid(f"e{event}-{day}", kind, *terms, **({label: f"e{event}"} if label else {})))
    return Problem(_band(rng, channels, days, 2 * UNIT), tuple(bids), radius_m=radius_m)


def passes(seed: int, size: int, channels: int = 8, days: int = 4) -> Problem:
    """So many requests, each for any one of several passes on named channels.

    Some need two channels at once.
    """
    rng, bids, numbers = random.Random(seed), [], count()
    for request in range(size):
        duration, is_array = STEP_S * rng.randint(6, 32), rng.random() < 0.15
        value, names = (
            duration * UNIT // HOUR_S,
            [f"ch{n}" for n in rng.sample(range(channels), rng.randint(2, 3))],
        )
        rises = STEP_S * int(rng.triangular(0, 60, 20))
        for day in rng.sample(range(days), rng.randint(1, days)):
            start = FIRST_DAY + day * DAY_S + rises
            for name in names[:2] if is_array else names:
                slack = 0 if is_array else STEP_S * rng.randint(1, 20)
                terms = value, start, start + duration + slack, duration, None, Needs(channels=(name,))
                labels = f"r{request}-{day}" if is_array else None, f"r{request}"
                bids.append(Bid(f"b{next(numbers)}", Kind.WINDOW if slack else Kind.FIXED, *terms, *labels))
    return Problem(_band(rng, channels, days, 0), tuple(bids))


def partly_wide_or_grouped(market: Problem, share: float, seed: int) -> Problem:
    """Of this share of the bids, a third become wide, a third packages of three, and a third alternatives."""
    rng, bids = random.Random(seed), list(market.bids)
    chosen, width_hz = (
        rng.sample(range(len(bids)), int(share * len(bids))),
        market.channels[0].high_hz - market.channels[0].low_hz,
    )
    for n, j in enumerate(chosen):
        bid, channels = bids[j], rng.randint(2, 6)
        if n // 3 % 3 == 0:
            bids[j] = bid._replace(value=bid.value * channels, needs=Needs(contiguous_hz=channels * width_hz))
        else:
            bids[j] = bid._replace(**{"all_of" if n // 3 % 3 == 1 else "one_of": f"g{n // 3}"})
    return replace(market, bids=tuple(bids))


def _band(rng: random.Random, channels: int, days: int, reserve_per_hour: int) -> tuple[Channel, ...]:
    """Channels of 10 MHz side by side. Each is closed for two hours now and then."""
    band = []
    for n in range(channels):
        closed = [FIRST_DAY + STEP_S * rng.randrange(96 * days) for _ in range(rng.choice([0, 0, 1, 2]))]
        offered = subtract(
            ((FIRST_DAY, FIRST_DAY + (days + 1) * DAY_S),), ((at, at + 2 * HOUR_S) for at in closed)
        )
        band.append(
            Channel(f"ch{n}", (3550 + 10 * n) * MHZ, (3560 + 10 * n) * MHZ, reserve_per_hour, offered)
        )
    return tuple(band)
