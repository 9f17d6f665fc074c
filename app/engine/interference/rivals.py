"""The rule, for two users at a time. `graph` and `compiled` apply it to arrays with the same arithmetic.

Each user is a disc on the globe, and two users are rivals if their discs overlap. A user with no location,
or in a market with no radius, has an infinite disc: it is *universal*, the rival of everybody.
"""

from functools import lru_cache
from math import cos, radians, sin

from app.engine.model.problem import Location, Problem, User

EARTH_RADIUS_M = 6_371_008.8

# The centre's x, y and z, and the radius. The centre is a point on the unit sphere, where the poles and the
# date line are nothing special. The radius is half the straight line between centres whose discs just touch.
Disc = tuple[float, float, float, float]


def are_rivals(problem: Problem, one: User, other: User) -> bool:
    if problem.radius_m is None or one.location is None or other.location is None:
        return True
    x1, y1, z1, r1 = _known_disc(one.location, problem.radius_m)
    x2, y2, z2, r2 = _known_disc(other.location, problem.radius_m)
    dx, dy, dz, reach = x1 - x2, y1 - y2, z1 - z2, r1 + r2
    return dx * dx + dy * dy + dz * dz < reach * reach


def disc_at(location: Location, radius_m: float) -> Disc:
    """NumPy's own sine may differ from this one in the last bit, so arrays are filled from here too."""
    lat, lon = radians(location.lat), radians(location.lon)
    return cos(lat) * cos(lon), cos(lat) * sin(lon), sin(lat), sin(radius_m / EARTH_RADIUS_M)


_known_disc = lru_cache(maxsize=16_384)(disc_at)
