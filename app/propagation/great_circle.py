"""Paths on a spherical earth. A place is a unit vector, so the antimeridian is nothing special."""

from math import asin, cos, radians, sin, sqrt

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

EARTH_RADIUS_M = 6_371_008.8  # the mean, as in the engine


def unit_vectors(lats: ArrayLike, lons: ArrayLike) -> Floats:
    """x, y and z are along the last axis."""
    lat, lon = np.radians(lats), np.radians(lons)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def distances_m(place: Floats, others: Floats) -> Floats:
    half_chords = np.linalg.norm(others - place, axis=-1) / 2
    return np.asarray(2 * EARTH_RADIUS_M * np.arcsin(np.minimum(half_chords, 1)))


def distance_m(one: tuple[float, float], other: tuple[float, float]) -> float:
    """Between two latitudes and longitudes, by the haversine formula. For one pair, NumPy is far slower."""
    lat1, lon1, lat2, lon2 = map(radians, (*one, *other))
    haversine = sin((lat2 - lat1) / 2) ** 2 + cos(lat1) * cos(lat2) * sin((lon2 - lon1) / 2) ** 2
    return 2 * EARTH_RADIUS_M * asin(min(sqrt(haversine), 1))


def waypoints(start: Floats, ends: Floats, steps: int) -> tuple[Floats, Floats]:
    """The latitudes and longitudes at equal steps along each path, with both its ends.

    `ends` is one place or several. None may be `start` itself, or its antipode.
    """
    angles = distances_m(start, ends)[..., None] / EARTH_RADIUS_M
    weights = np.sin(angles * (np.arange(steps + 1) / steps))
    x, y, z = (start[axis] * weights[..., ::-1] + ends[..., axis, None] * weights for axis in range(3))
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))
