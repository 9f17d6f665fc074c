"""A scenario's channels in place of generated ones."""

from dataclasses import replace
from typing import NamedTuple

from app.engine.model.intervals import clip, length
from app.engine.model.problem import Channel, Problem
from app.errors import Invalid
from app.simulation.workload import DAY_S, Workload, generate


class Supply(NamedTuple):
    channels: tuple[Channel, ...]
    first_day: int


def supply_of(channels: tuple[Channel, ...], days: int) -> Supply:
    """The channels' availability for so many days, from the UTC day that has the most.

    Reserves and licence areas are dropped: generated values and places have no relation to them.
    """
    openings = {start // DAY_S * DAY_S for channel in channels for start, _ in channel.availability}
    if not openings:
        raise Invalid(
            "no_availability",
            "The scenario's channels have no availability. Give them some, or leave it out.",
        )
    first = max(
        sorted(openings | {day + DAY_S for day in openings}),
        key=lambda day: sum(length(clip(channel.availability, day, day + DAY_S)) for channel in channels),
    )
    cut = (
        Channel(each.name, each.low_hz, each.high_hz, 0, clip(each.availability, first, first + days * DAY_S))
        for each in channels
    )
    return Supply(tuple(cut), first)


def draw(workload: Workload, seed: int, supply: Supply | None) -> Problem:
    if supply is None:
        return generate(workload, seed)
    return replace(generate(workload, seed, supply.first_day), channels=supply.channels)
