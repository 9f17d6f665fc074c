"""`eligibility.unmet_condition` and the reserves, for all bids at once."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np
from shapely import intersects_xy

from app.engine.feasibility.bid_columns import BidColumns
from app.engine.feasibility.spectrum import Ladder, spectrum_of
from app.engine.model.arrays import Flags, Floats, Ints
from app.engine.model.problem import HOUR_S, NO_NEEDS, Area, Channel, Problem
from app.engine.model.result import Reason


class Conditions(NamedTuple):
    """How each bid fares on its block that starts on one channel. For most, that is the channel alone."""

    channel: int
    size: Ints  # How many channels the block has, or 0 if none starts here.
    exists: Flags
    met: dict[Reason, Flags]  # In the order of `Reason`. A condition that can stop no bid is left out.

    def all_met(self, but: Reason | None = None) -> Flags:
        flags = self.exists.copy()
        for reason, met in self.met.items():
            flags &= met | (reason is but)
        return flags


def block_conditions(problem: Problem, bids: BidColumns) -> Iterator[Conditions]:
    """The conditions for every channel, from the highest frequency down.

    In that order each wide bid need only remember the lowest channel so far that fails each condition. Its
    block meets the condition if it ends below that one.
    """
    spectrum = spectrum_of(problem)
    ladder, wide = Ladder.of(spectrum, np.arange(len(spectrum))), np.flatnonzero(bids.width_hz)
    rates = spectrum.view()["reserve_per_hour"][ladder.channel]
    width_hz, value, duration = bids.width_hz[wide], bids.value[wide], bids.duration[wide]
    numbers, size = ladder.channel[::-1].tolist(), np.ones(len(bids.value), np.int64)
    exists = size > 0
    first_failure: defaultdict[Reason, Ints] = defaultdict(lambda: np.full(len(wide), len(spectrum)))
    # This is the highest reserve that each bid meets. Reserve x duration could pass int64, but this cannot.
    affords, any_reserve = bids.value * HOUR_S // bids.duration, rates.any()
    on_channels = _channel_conditions(problem, [problem.channels[number] for number in numbers])
    for rung, number, met in zip(reversed(range(len(numbers))), numbers, on_channels, strict=True):
        if len(wide):
            size = size.copy()
            size[wide] = sizes = ladder.block_sizes(rung, width_hz)
            exists = size > 0
            for reason, flags in met.items():
                first_failure[reason][~flags[wide]] = rung
                flags[wide] = first_failure[reason] >= rung + sizes
        if any_reserve:
            met[Reason.BELOW_RESERVE] = flags = affords >= rates[rung]
            if len(wide):
                flags[wide] = _meets_reserves(value, duration, sizes, rates[rung : rung + sizes.max()])
        yield Conditions(number, size, exists, met)


def _meets_reserves(value: Ints, duration: Ints, sizes: Ints, rates: Ints) -> Flags:
    """Floats settle all but the close cases. In those the products are small enough for exact integers."""
    about = np.append(0.0, rates.cumsum(dtype=np.float64))[sizes] * duration / HOUR_S
    meets: Flags = value >= about * (1 + 1e-9) + sizes
    close = np.flatnonzero(~meets & (value >= about * (1 - 1e-9)))
    own_rates = rates * (np.arange(len(rates)) < sizes[close, None])
    meets[close] = value[close] >= -(-own_rates * duration[close, None] // HOUR_S).sum(axis=1)
    return meets


def _channel_conditions(problem: Problem, channels: list[Channel]) -> Iterator[dict[Reason, Flags]]:
    """For each of the channels, which bids meet each of its conditions other than the reserve."""
    bids = problem.bids
    lists_none, listed_by = np.ones(len(bids), np.bool_), defaultdict(list)
    low_hz, width_hz = np.zeros((2, len(bids)), np.int64)
    high_hz = np.full(len(bids), np.iinfo(np.int64).max)
    choosy = [j for j, bid in enumerate(bids) if bid.needs is not NO_NEEDS and bid.needs[:3] != NO_NEEDS[:3]]
    for j in choosy:
        needs = bids[j].needs
        lists_none[j], width_hz[j] = needs.channels is None, needs.min_bandwidth_hz or 0
        low_hz[j], high_hz[j] = needs.tuning_hz or (0, high_hz[j])
        for name in needs.channels or ():
            listed_by[name].append(j)
    areas = {channel.area for channel in problem.channels if channel.area is not None}
    places = chain.from_iterable(bid.location or (np.nan, np.nan) for bid in (bids if areas else ()))
    lat, lon = np.fromiter(places, np.float64).reshape(-1, 2).T
    inside = {area: _inside(area, lat, lon) for area in areas}
    limited = any(channel.max_eirp_dbm is not None for channel in channels)
    eirp_dbm = np.array(
        [bid.transmitter.eirp_dbm if bid.transmitter else np.inf for bid in (bids if limited else ())]
    )
    for channel in channels:
        met = {}
        if choosy:
            met[Reason.CHANNEL_NOT_LISTED] = listed = lists_none.copy()
            listed[listed_by[channel.name]] = True
            met[Reason.OUTSIDE_TUNING_RANGE] = (low_hz <= channel.low_hz) & (channel.high_hz <= high_hz)
            met[Reason.BANDWIDTH_TOO_NARROW] = width_hz <= channel.high_hz - channel.low_hz
        if areas:
            anywhere = np.ones(len(bids), np.bool_)
            met[Reason.OUTSIDE_LICENCE_AREA] = (
                anywhere if channel.area is None else inside[channel.area].copy()
            )
        if limited:
            met[Reason.POWER_NOT_ALLOWED] = eirp_dbm <= (
                np.inf if channel.max_eirp_dbm is None else channel.max_eirp_dbm
            )
        yield met


def _inside(area: Area, lat: Floats, lon: Floats) -> Flags:
    """A bid with no location has NaN for both, and is inside no area."""
    west, south, east, north = area.bounds
    inside: Flags = (west <= lon) & (lon <= east) & (south <= lat) & (lat <= north)
    inside[inside] = intersects_xy(area, lon[inside], lat[inside])
    return inside
