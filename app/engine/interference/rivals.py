"""The rule, for two users at a time. `graph` and `compiled` apply it to arrays with the same arithmetic.

In a market with a conflict list, the list alone decides: two users are rivals if they are at one site, or at
sites that are listed together. Otherwise each user is a disc on the globe, with its own radius or else the
market's, and two users are rivals if their discs overlap. A user that lacks what its market's rule needs is
*universal*, the rival of everybody.
"""

from bisect import bisect_left
from functools import lru_cache
from math import cos, radians, sin

from app.engine.model.conflicts import ConflictList
from app.engine.model.problem import Location, Problem, User

EARTH_RADIUS_M = 6_371_008.8

# The centre's x, y and z on the unit sphere, where the poles and the date line are nothing special. Then the
# sine and the cosine of the radius, as an angle at the Earth's centre.
Disc = tuple[float, float, float, float, float]


def are_rivals(problem: Problem, one: User, other: User) -> bool:
    if problem.conflicts is not None:
        return one.site is None or other.site is None or _are_listed(problem.conflicts, one.site, other.site)
    radius_m, other_radius_m = one.radius_m or problem.radius_m, other.radius_m or problem.radius_m
    if radius_m is None or other_radius_m is None or one.location is None or other.location is None:
        return True
    x1, y1, z1, sin1, cos1 = disc_at(one.location, radius_m)
    x2, y2, z2, sin2, cos2 = disc_at(other.location, other_radius_m)
    dx, dy, dz = x1 - x2, y1 - y2, z1 - z2
    return within_reach(dx * dx + dy * dy + dz * dz, sin1, cos1, sin2, cos2)


def within_reach(chord_squared: float, sin1: float, cos1: float, sin2: float, cos2: float) -> bool:
    """Whether two discs overlap, given the square of the straight line between their centres.

    Discs with the radii a and b just touch when that line is 2 sin((a + b) / 2), which is the same as
    (sin a + sin b) / cos((a - b) / 2). In this form the divisor is exactly 1 for equal radii, and only
    addition and multiplication are needed, which round alike on every machine.
    """
    reach, sines, cosines = sin1 + sin2, sin1 - sin2, cos1 - cos2
    return chord_squared * (1 - (sines * sines + cosines * cosines) / 4) < reach * reach


@lru_cache(maxsize=16_384)
def disc_at(location: Location, radius_m: float) -> Disc:
    lat, lon, radius = radians(location.lat), radians(location.lon), radius_m / EARTH_RADIUS_M
    return cos(lat) * cos(lon), cos(lat) * sin(lon), sin(lat), sin(radius), cos(radius)


def _are_listed(conflicts: ConflictList, site: str, other: str) -> bool:
    rivals, number = conflicts.rivals_of(site).data, conflicts.numbers.get(other, -1)
    at = bisect_left(rivals, number)
    return site == other or (at < len(rivals) and rivals[at] == number)
