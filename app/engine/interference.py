"""Who may not share a channel."""

from functools import lru_cache
from math import cos, radians, sin

from app.engine.problem import Location

EARTH_RADIUS_M = 6_371_008.8


@lru_cache(maxsize=16_384)
def unit_vector(location: Location) -> tuple[float, float, float]:
    """The place as a point on the unit sphere, where the poles and the date line are nothing special."""
    lat, lon = radians(location.lat), radians(location.lon)
    return cos(lat) * cos(lon), cos(lat) * sin(lon), sin(lat)


def rival_chord(radius_m: float) -> float:
    """The straight line through the unit sphere between places whose interference circles just touch."""
    return 2 * sin(radius_m / EARTH_RADIUS_M)


def are_rivals(one: Location | None, other: Location | None, radius_m: float | None) -> bool:
    if radius_m is None or one is None or other is None:
        return True
    (x1, y1, z1), (x2, y2, z2) = unit_vector(one), unit_vector(other)
    dx, dy, dz, chord = x1 - x2, y1 - y2, z1 - z2, rival_chord(radius_m)
    return dx * dx + dy * dy + dz * dz < chord * chord
