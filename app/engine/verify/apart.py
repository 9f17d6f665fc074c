"""A quick proof that no two of a channel's many circles meet, which spares them the sweep of `on_air`.

No two places are closer than their difference in latitude. So once the uses are sorted by it, each need only
be compared with the next few, and that is done for all of them at once, as arrays. The proof allows nothing
for rounding, and whatever it cannot clear goes to the sweep, which alone refuses a result.
"""

import numpy as np

from app.engine.model.problem import Problem
from app.engine.verify.on_air import EARTH_RADIUS_M, Use

FEWEST_USES = 200  # Fewer are swept sooner.
MOST_NEIGHBOURS = 2000  # So are those of which more than this share a belt of latitude.


def are_surely_apart(problem: Problem, uses: list[Use]) -> bool:
    if problem.conflicts is not None or len(uses) < FEWEST_USES:
        return False
    circles = []
    for start_s, end_s, _, user in uses:
        radius_m = user.radius_m or problem.radius_m
        if not (user.location and radius_m):
            return False
        circles.append((*user.location, radius_m, start_s, end_s))
    table = np.array(circles, float)  # Times are below 2**38, and so exact.
    lat, lon, radius, start, end = table[table[:, 0].argsort()].T.copy()
    lat, lon, radius = np.radians(lat), np.radians(lon), radius / EARTH_RADIUS_M  # All three are angles.

    belt_ends = np.searchsorted(lat, lat + radius + radius.max(), side="right")
    neighbours = int((belt_ends - np.arange(len(uses))).max())
    if neighbours > MOST_NEIGHBOURS:
        return False
    cos_lat = np.cos(lat)
    for step in range(1, neighbours):
        one = np.flatnonzero((start[:-step] < end[step:]) & (start[step:] < end[:-step]))
        other = one + step
        across = cos_lat[one] * cos_lat[other] * np.sin((lon[other] - lon[one]) / 2) ** 2
        haversine = np.sin((lat[other] - lat[one]) / 2) ** 2 + across
        if (2 * np.arcsin(np.sqrt(np.minimum(haversine, 1))) < radius[one] + radius[other]).any():
            return False
    return True
