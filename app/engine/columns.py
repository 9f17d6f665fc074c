"""The problem as arrays, for compiled and vectorised code. Bids and channels keep their positions."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from math import cos, radians, sin
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from shapely import intersects_xy

from app.engine.interference import rival_chord
from app.engine.intervals import Timetable
from app.engine.problem import HOUR_S, NO_NEEDS, Area, Bid, Kind, Location, Problem
from app.engine.result import Reason

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Bits = NDArray[np.uint64]

FIXED, WINDOW, SLICED = range(3)
_KINDS = {Kind.FIXED: FIXED, Kind.WINDOW: WINDOW, Kind.SLICED: SLICED}


class BidColumns(NamedTuple):
    kind: Ints
    value: Ints
    start: Ints
    end: Ints
    duration: Ints
    located: Flags  # false for everybody's rival, so for all bids in a market without a radius
    point: Floats  # a row for each bid: `interference.unit_vector` to the last bit, or zeros if not located


class Timetables(NamedTuple):
    """Channel c has the rows from `first[c]` up to `first[c + 1]`, in order of time."""

    first: Ints
    start: Ints
    end: Ints


class LeaseColumns(NamedTuple):
    """A row for each slot. Channel c has the rows from `first[c]` up to `first[c + 1]`, in order of start."""

    first: Ints
    start: Ints
    end: Ints
    located: Flags
    point: Floats


class Columns(NamedTuple):
    bids: BidColumns
    availability: Timetables
    leases: LeaseColumns
    eligible: Bits  # bid j may use channel c if bit `c % 64` of `eligible[j, c // 64]` is set
    chord_squared: float  # two located users are rivals if dx * dx + dy * dy + dz * dz is less than this


def columns_of(problem: Problem) -> Columns:
    bids = bid_columns(problem)
    eligible = np.zeros((len(problem.bids), -(-len(problem.channels) // 64)), np.uint64)
    word = np.zeros(len(problem.bids), np.uint64)
    for number, conditions in enumerate(channel_conditions(problem, bids)):
        bit = np.uint64(1 << number % 64)
        word |= np.logical_and.reduce(list(conditions.values())) * bit if conditions else bit
        if number % 64 == 63 or number == len(problem.channels) - 1:
            eligible[:, number // 64], word[:] = word, 0
    chord = 0.0 if problem.radius_m is None else rival_chord(problem.radius_m)
    availability = timetables([channel.availability for channel in problem.channels])
    return Columns(bids, availability, lease_columns(problem), eligible, chord * chord)


def eligible_for(columns: Columns, channel: int) -> Flags:
    """Which bids may use the channel."""
    flags: Flags = columns.eligible[:, channel // 64] & np.uint64(1 << channel % 64) != 0
    return flags


def bid_columns(problem: Problem) -> BidColumns:
    bids = problem.bids
    kind = _ints(map(_KINDS.__getitem__, map(attrgetter("kind"), bids)))
    value, start, end, duration = (_ints(map(attrgetter(name), bids)) for name in BidColumns._fields[1:5])
    return BidColumns(kind, value, start, end, duration, *_points(problem, [bid.location for bid in bids]))


def timetables(tables: Sequence[Timetable]) -> Timetables:
    times = _ints(chain.from_iterable(chain.from_iterable(tables)))
    return Timetables(_ints([0, *map(len, tables)]).cumsum(), times[::2].copy(), times[1::2].copy())


def lease_columns(problem: Problem) -> LeaseColumns:
    slots = timetables([lease.slots for lease in problem.leases])
    lease = np.repeat(np.arange(len(problem.leases)), np.diff(slots.first))
    channel = _ints(map(attrgetter("channel"), problem.leases))[lease]
    order = np.lexsort((slots.start, channel))
    first = np.searchsorted(channel[order], np.arange(len(problem.channels) + 1))
    located, point = _points(problem, [lease.location for lease in problem.leases])
    return LeaseColumns(
        first, slots.start[order], slots.end[order], located[lease[order]], point[lease[order]]
    )


def channel_conditions(problem: Problem, bids: BidColumns) -> Iterator[dict[Reason, Flags]]:
    """For each channel, which bids meet each of its conditions, in the order of `Reason`.

    A condition that cannot stop any bid is left out. This is `eligibility.unmet_condition` for all bids.
    """
    needs = _needs(problem.bids)
    # The highest reserve that each bid meets. Reserve x duration could pass int64; value x 3,600 cannot.
    affords = bids.value * HOUR_S // bids.duration
    has_areas = any(channel.area is not None for channel in problem.channels)
    lat, lon = _degrees([bid.location for bid in problem.bids] if has_areas else [])
    inside: dict[Area, Flags] = {}
    for channel in problem.channels:
        met = {}
        if needs.listed_by:
            met[Reason.CHANNEL_NOT_LISTED] = listed = needs.lists_none.copy()
            listed[needs.listed_by.get(channel.name, [])] = True
        if needs.any_hz:
            met[Reason.OUTSIDE_TUNING_RANGE] = (needs.low_hz <= channel.low_hz) & (
                channel.high_hz <= needs.high_hz
            )
            met[Reason.BANDWIDTH_TOO_NARROW] = needs.width_hz <= channel.high_hz - channel.low_hz
        if channel.area is not None:
            if channel.area not in inside:
                inside[channel.area] = _inside(channel.area, lat, lon)
            met[Reason.OUTSIDE_LICENCE_AREA] = inside[channel.area]
        if channel.reserve_per_hour:
            met[Reason.BELOW_RESERVE] = affords >= channel.reserve_per_hour
        yield met


class _Needs(NamedTuple):
    lists_none: Flags
    listed_by: dict[str | None, list[int]]
    any_hz: bool
    low_hz: Ints
    high_hz: Ints
    width_hz: Ints


def _needs(bids: Sequence[Bid]) -> _Needs:
    lists_none = np.ones(len(bids), np.bool_)
    listed_by: dict[str | None, list[int]] = {}
    low_hz, width_hz = np.zeros((2, len(bids)), np.int64)
    high_hz = np.full(len(bids), np.iinfo(np.int64).max)
    any_hz = False
    for j in [j for j, bid in enumerate(bids) if bid.needs is not NO_NEEDS]:
        tuning_hz, min_bandwidth_hz, names = bids[j].needs
        if names is not None:
            lists_none[j] = False
            for name in names or (None,):
                listed_by.setdefault(name, []).append(j)
        if tuning_hz is not None:
            any_hz, (low_hz[j], high_hz[j]) = True, tuning_hz
        if min_bandwidth_hz is not None:
            any_hz, width_hz[j] = True, min_bandwidth_hz
    return _Needs(lists_none, listed_by, any_hz, low_hz, high_hz, width_hz)


def _inside(area: Area, lat: Floats, lon: Floats) -> Flags:
    west, south, east, north = area.bounds
    inside: Flags = (west <= lon) & (lon <= east) & (south <= lat) & (lat <= north)
    inside[inside] = intersects_xy(area, lon[inside], lat[inside])
    return inside


def _degrees(places: Sequence[Location | None]) -> tuple[Floats, Floats]:
    """Latitudes and longitudes, with NaN for no place."""
    nowhere = (np.nan, np.nan)
    pairs = np.fromiter(chain.from_iterable([place or nowhere for place in places]), np.float64)
    return pairs[::2], pairs[1::2]


def _points(problem: Problem, places: Sequence[Location | None]) -> tuple[Flags, Floats]:
    point = np.zeros((len(places), 3))
    if problem.radius_m is None:
        return np.zeros(len(places), np.bool_), point
    degrees = _degrees(places)
    located = ~np.isnan(degrees[0])
    # NumPy's own sine may differ from the plain allocator's in the last bit, and so decide who are rivals.
    angles = [list(map(radians, column[located].tolist())) for column in degrees]
    cos_lat, cos_lon, sin_lat, sin_lon = (
        np.fromiter(map(function, column), np.float64) for function in (cos, sin) for column in angles
    )
    point[located] = np.column_stack((cos_lat * cos_lon, cos_lat * sin_lon, sin_lat))
    return located, point


def _ints(numbers: Iterable[int]) -> Ints:
    return np.fromiter(numbers, np.int64)
