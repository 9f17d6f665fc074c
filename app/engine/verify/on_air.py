"""The verifier's own test for rivals. It shares nothing with `interference`, on purpose.

A sweep over one channel's time asks, as each use begins, whether a rival of it is still on the air. Of the
uses in one place, only the one that ends last matters. Distance is measured by the haversine formula.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache, lru_cache, partial
from itertools import product
from math import asin, cos, floor, radians, sin, sqrt
from typing import NamedTuple

from app.engine.model.problem import Location, Problem, User

EARTH_RADIUS_M = 6_371_008.8
_M_PER_DEGREE = radians(EARTH_RADIUS_M)
# Two formulas for one distance differ by rounding. That must not fail a round whose circles just touch.
_ROUNDING_M = 0.001


class Use(NamedTuple):
    start: int
    end: int
    bid: int | None  # It is None for an earlier lease.
    user: User


class _Sites:
    """The uses at named sites."""

    def __init__(self, rivals_of: Callable[[str], set[str]]) -> None:
        self._rivals_of, self._at = rivals_of, dict[str, Use]()

    def knows(self, user: User) -> bool:
        return user.site is not None

    def add(self, use: Use) -> None:
        site = use.user.site or ""
        self._at[site] = _ends_later(use, self._at.get(site))

    def rivals_of(self, use: Use) -> Iterator[Use]:
        for site in self._at.keys() & self._rivals_of(use.user.site or ""):
            if self._at[site].end > use.start:
                yield self._at[site]
            else:
                del self._at[site]


class _Circles:
    """The uses with a place and a radius, in cubes of space.

    There is a grid for each size of circle. A use is kept in the grid of its own size, and as a smaller one
    in all the larger grids. So two uses meet in the grid of the larger.
    """

    def __init__(self, default_m: float | None, sizes_m: list[float]) -> None:
        self._default_m, self._sizes_m = default_m or 0, sizes_m
        self._own, self._smaller = [
            [defaultdict[tuple[int, ...], _Cube](dict) for _ in sizes_m] for _ in range(2)
        ]

    def knows(self, user: User) -> bool:
        return bool(user.location and (user.radius_m or self._default_m))

    def add(self, use: Use) -> None:
        circle, size = self._circle(use)
        for grid in range(size, len(self._sizes_m)):
            home = _cubes(circle[0], self._sizes_m[grid])[0]
            cube = (self._own if grid == size else self._smaller)[grid][home]
            cube[circle] = _ends_later(use, cube.get(circle))

    def rivals_of(self, use: Use) -> Iterator[Use]:
        (place, radius_m), size = self._circle(use)
        grids = [(grid, self._own[grid]) for grid in range(size, len(self._sizes_m))]
        for grid, cubes in [*grids, (size, self._smaller[size])] if size else grids:
            for key in _cubes(place, self._sizes_m[grid])[1]:
                if key in cubes:
                    cubes[key] = {
                        circle: other for circle, other in cubes[key].items() if other.end > use.start
                    }
                    for (other_place, other_m), other in cubes[key].items():
                        reach_m = radius_m + other_m - _ROUNDING_M
                        # No two places are closer than their difference in latitude, which is quick to find.
                        near = abs(place.lat - other_place.lat) * _M_PER_DEGREE < reach_m
                        if near and _distance_m(place, other_place) < reach_m:
                            yield other

    def _circle(self, use: Use) -> tuple[tuple[Location, float], int]:
        radius_m = use.user.radius_m or self._default_m
        return (use.user.location or Location(0, 0), radius_m), bisect_left(self._sizes_m, radius_m)


_Cube = dict[tuple[Location, float], Use]


class OnAir:
    """The uses of one channel that have begun."""

    def __init__(self, new_index: Callable[[], _Sites | _Circles]) -> None:
        self._placed = new_index()
        self._last: Use | None = None
        self._last_unplaced: Use | None = None

    def add(self, use: Use) -> None:
        self._last = _ends_later(use, self._last)
        if self._placed.knows(use.user):
            self._placed.add(use)
        else:
            self._last_unplaced = _ends_later(use, self._last_unplaced)

    def rival_of(self, use: Use) -> Use | None:
        if self._last is None or self._last.end <= use.start:
            return None
        if not self._placed.knows(use.user):
            return self._last
        if self._last_unplaced is not None and self._last_unplaced.end > use.start:
            return self._last_unplaced
        return next(self._placed.rivals_of(use), None)


def on_air_for(problem: Problem, users: Iterable[User]) -> Callable[[], OnAir]:
    """What makes an empty `OnAir` for these users, under the market's rule."""
    if (conflicts := problem.conflicts) is not None:
        rivals_of = cache(
            lambda site: {site, *map(conflicts.sites.__getitem__, conflicts.rivals_of(site).tolist())}
        )
        return partial(OnAir, partial(_Sites, rivals_of))
    sizes_m: list[float] = []
    for radius_m in sorted({user.radius_m or problem.radius_m or 0 for user in users} - {0}, reverse=True):
        if not sizes_m or radius_m < sizes_m[0] / 4:
            sizes_m.insert(0, radius_m)
    return partial(OnAir, partial(_Circles, problem.radius_m, sizes_m))


def _ends_later(use: Use, other: Use | None) -> Use:
    return use if other is None or other.end < use.end else other


@lru_cache(maxsize=64)
def _cubes(place: Location, size_m: float) -> tuple[tuple[int, ...], list[tuple[int, ...]]]:
    """The cube that holds the place, and the eight that can hold a circle of this size that meets it."""
    lat, lon, scale = radians(place.lat), radians(place.lon), EARTH_RADIUS_M / (4 * size_m)
    x, y, z = scale * cos(lat) * cos(lon), scale * cos(lat) * sin(lon), scale * sin(lat)
    i, j, k = floor(x - 0.5), floor(y - 0.5), floor(z - 0.5)
    return (floor(x), floor(y), floor(z)), list(product((i, i + 1), (j, j + 1), (k, k + 1)))


def _distance_m(one: Location, other: Location) -> float:
    lat1, lat2, lon = radians(one.lat), radians(other.lat), radians(other.lon - one.lon)
    haversine = sin((lat2 - lat1) / 2) ** 2 + cos(lat1) * cos(lat2) * sin(lon / 2) ** 2
    return 2 * EARTH_RADIUS_M * asin(sqrt(min(haversine, 1.0)))
