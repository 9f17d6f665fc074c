"""An independent check of a result.

It takes only the types from the rest of the engine, and measures distance by another formula, so that one
mistake cannot both make a bad allocation and pass it.
"""

from bisect import bisect_right
from collections import defaultdict
from itertools import pairwise, product
from math import asin, cos, floor, inf, radians, sin, sqrt
from typing import NamedTuple

from shapely import Point

from app.engine.problem import Bid, Channel, Kind, Location, Problem
from app.engine.result import Award, Result

_EARTH_RADIUS_M = 6_371_008.8
# Two formulas for one distance differ by rounding. That must not fail a round whose circles just touch.
_ROUNDING_M = 0.001


class InvalidResult(Exception):
    """A result breaks a rule. The message names bids by position and never holds a value."""


class _Use(NamedTuple):
    start: int
    end: int
    bid: int | None  # None for an earlier lease
    location: Location | None


def verify(problem: Problem, result: Result) -> None:
    winners = [award.bid for award in result.awards]
    if sorted([*winners, *result.losers]) != list(range(len(problem.bids))):
        raise InvalidResult("not every bid wins or loses exactly once")
    if len(result.prices) != len(winners):
        raise InvalidResult("not every winner has one price")
    for award, price in zip(result.awards, result.prices, strict=True):
        if not 0 <= award.channel < len(problem.channels):
            raise InvalidResult(f"bid {award.bid} is on a channel that does not exist")
        bid, channel = problem.bids[award.bid], problem.channels[award.channel]
        if fault := _time_fault(bid, channel, award) or _terms_fault(bid, channel, price):
            raise InvalidResult(f"bid {award.bid} {fault}")
        if problem.not_before is not None and award.slots[0][0] < problem.not_before:
            raise InvalidResult(f"bid {award.bid} has time in the past")
    _check_totals(problem, result)
    for uses in _uses_by_channel(problem, result.awards):
        _check_interference(uses, problem.radius_m)


def _time_fault(bid: Bid, channel: Channel, award: Award) -> str | None:
    slots = award.slots
    if sum(end - start for start, end in slots) != bid.duration:
        return "does not get its duration"
    if any(start >= end for start, end in slots) or any(a[1] >= b[0] for a, b in pairwise(slots)):
        return "has slots that are empty, out of order or not merged"
    if bid.kind is not Kind.SLICED and len(slots) > 1:
        return "is cut into pieces"
    if slots[0][0] < bid.start or slots[-1][1] > bid.end:
        return "has time outside its window"
    for start, end in slots:
        before = bisect_right(channel.availability, (start, inf))
        if before == 0 or channel.availability[before - 1][1] < end:
            return "has time that is not available"
    return None


def _terms_fault(bid: Bid, channel: Channel, price: int) -> str | None:
    needs, place = bid.needs, bid.location
    if price > bid.value:
        return "pays more than its value"
    if price * 3600 < channel.reserve_per_hour * bid.duration:
        return "pays less than the reserve"
    if needs.channels is not None and channel.name not in needs.channels:
        return "is on a channel that it did not list"
    if needs.tuning_hz and (channel.low_hz < needs.tuning_hz[0] or channel.high_hz > needs.tuning_hz[1]):
        return "is outside its tuning range"
    if channel.low_hz + (needs.min_bandwidth_hz or 0) > channel.high_hz:
        return "is on too narrow a channel"
    if channel.area is not None and (place is None or not channel.area.covers(Point(place.lon, place.lat))):
        return "is outside the licence area"
    return None


def _check_totals(problem: Problem, result: Result) -> None:
    if result.welfare != sum(problem.bids[award.bid].value for award in result.awards):
        raise InvalidResult("the welfare is not the sum of the winners' values")
    bound = result.allocation.upper_bound
    if bound is not None and bound < result.welfare:
        raise InvalidResult("the upper bound is below the welfare")


def _uses_by_channel(problem: Problem, awards: tuple[Award, ...]) -> list[list[_Use]]:
    uses: list[list[_Use]] = [[] for _ in problem.channels]
    for lease in problem.leases:
        uses[lease.channel] += [_Use(*slot, None, lease.location) for slot in lease.slots]
    for award in awards:
        location = problem.bids[award.bid].location
        uses[award.channel] += [_Use(*slot, award.bid, location) for slot in award.slots]
    return uses


def _check_interference(uses: list[_Use], radius_m: float | None) -> None:
    """Sweep one channel's time. Overlaps among earlier leases are not this result's fault."""
    # The use that ends last so far, by (is an earlier lease, is everybody's rival).
    latest: dict[tuple[bool, bool], _Use] = {}
    on_air: defaultdict[tuple[int, ...], list[_Use]] = defaultdict(list)
    for use in sorted(uses, key=lambda use: use.start):
        rival_of_all = radius_m is None or use.location is None
        rivals = [other for (_, of_all), other in latest.items() if of_all or rival_of_all]
        if radius_m is not None and use.location is not None:
            home, around = _cubes(use.location, 2 * radius_m)
            for cube in on_air.keys() & around:
                on_air[cube] = [other for other in on_air[cube] if other.end > use.start]
                rivals += [
                    other
                    for other in on_air[cube]
                    if other.location
                    and _distance_m(use.location, other.location) < 2 * radius_m - _ROUNDING_M
                ]
            on_air[home].append(use)
        for other in rivals:
            if other.end > use.start and (use.bid, other.bid) != (None, None):
                raise InvalidResult(f"{_name(use)} and {_name(other)} are rivals on one channel at one time")
        group = (use.bid is None, rival_of_all)
        if group not in latest or latest[group].end < use.end:
            latest[group] = use


def _cubes(place: Location, reach_m: float) -> tuple[tuple[int, ...], set[tuple[int, ...]]]:
    """The cube of space that holds the place, and the eight that can hold anything within reach of it."""
    lat, lon = radians(place.lat), radians(place.lon)
    scale = _EARTH_RADIUS_M / (2 * reach_m)
    point = (scale * cos(lat) * cos(lon), scale * cos(lat) * sin(lon), scale * sin(lat))
    return tuple(map(floor, point)), set(product(*((floor(a - 0.5), floor(a + 0.5)) for a in point)))


def _distance_m(one: Location, other: Location) -> float:
    lat1, lat2, lon = radians(one.lat), radians(other.lat), radians(other.lon - one.lon)
    haversine = sin((lat2 - lat1) / 2) ** 2 + cos(lat1) * cos(lat2) * sin(lon / 2) ** 2
    return 2 * _EARTH_RADIUS_M * asin(sqrt(min(haversine, 1.0)))


def _name(use: _Use) -> str:
    return "an earlier lease" if use.bid is None else f"bid {use.bid}"
