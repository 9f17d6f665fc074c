"""`eligibility.unmet_condition` for all bids at once."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain

import numpy as np
from shapely import intersects_xy

from app.engine.model.arrays import Flags, Floats, Ints
from app.engine.model.problem import HOUR_S, NO_NEEDS, Area, Problem
from app.engine.model.result import Reason


def channel_conditions(problem: Problem, value: Ints, duration: Ints) -> Iterator[dict[Reason, Flags]]:
    """For each channel, which bids meet each of its conditions, in the order of `Reason`.

    A condition that cannot stop any bid is left out.
    """
    bids = problem.bids
    lists_none, listed_by = np.ones(len(bids), np.bool_), defaultdict(list)
    low_hz, width_hz = np.zeros((2, len(bids)), np.int64)
    high_hz = np.full(len(bids), np.iinfo(np.int64).max)
    choosy = [j for j, bid in enumerate(bids) if bid.needs is not NO_NEEDS]
    for j in choosy:
        needs = bids[j].needs
        lists_none[j], width_hz[j] = needs.channels is None, needs.min_bandwidth_hz or 0
        low_hz[j], high_hz[j] = needs.tuning_hz or (0, high_hz[j])
        for name in needs.channels or ():
            listed_by[name].append(j)
    # This is the highest reserve that each bid meets. Reserve x duration could pass int64, but this cannot.
    affords = value * HOUR_S // duration
    areas = {channel.area for channel in problem.channels if channel.area is not None}
    places = chain.from_iterable(bid.location or (np.nan, np.nan) for bid in (bids if areas else ()))
    lat, lon = np.fromiter(places, np.float64).reshape(-1, 2).T
    inside = {area: _inside(area, lat, lon) for area in areas}
    for channel in problem.channels:
        met = {}
        if choosy:
            met[Reason.CHANNEL_NOT_LISTED] = listed = lists_none.copy()
            listed[listed_by[channel.name]] = True
            met[Reason.OUTSIDE_TUNING_RANGE] = (low_hz <= channel.low_hz) & (channel.high_hz <= high_hz)
            met[Reason.BANDWIDTH_TOO_NARROW] = width_hz <= channel.high_hz - channel.low_hz
        if channel.area is not None:
            met[Reason.OUTSIDE_LICENCE_AREA] = inside[channel.area]
        if channel.reserve_per_hour:
            met[Reason.BELOW_RESERVE] = affords >= channel.reserve_per_hour
        yield met


def _inside(area: Area, lat: Floats, lon: Floats) -> Flags:
    """A bid with no location has NaN for both, and is inside no area."""
    west, south, east, north = area.bounds
    inside: Flags = (west <= lon) & (lon <= east) & (south <= lat) & (lat <= north)
    inside[inside] = intersects_xy(area, lon[inside], lat[inside])
    return inside
