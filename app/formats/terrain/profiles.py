"""The ground along the great circle between two sites."""

from math import ceil
from typing import NamedTuple

import numpy as np

from app.errors import Invalid
from app.formats.terrain.ground import Ground
from app.propagation.great_circle import Floats, distances_m, waypoints
from app.propagation.sites import Pairs

STEP_M_AN_ARC_SECOND = 30
# A straight line across a void cannot invent a ridge, but across a wide one it is no longer terrain.
WIDEST_BRIDGED_VOID_M = 500


class Profile(NamedTuple):
    ground_m: list[float]
    step_m: float
    bridged: bool  # whether it crosses a void


def profile_between(ground: Ground, pairs: Pairs, start: int, end: int) -> Profile:
    ends = [start, end]
    distance_m = float(distances_m(pairs.places[start], pairs.places[end]))
    spacing_m = STEP_M_AN_ARC_SECOND * ground.arc_seconds(pairs.lats[ends], pairs.lons[ends])
    steps = ceil(distance_m / spacing_m)
    lats, lons = waypoints(pairs.places[start], pairs.places[end], steps)
    heights, step_m = ground.heights_m(lats, lons), distance_m / steps
    if not np.isnan(heights).any():
        return Profile(heights.tolist(), step_m, bridged=False)

    known = np.flatnonzero(~np.isnan(heights))
    for site, height, point in ((start, heights[0], 0), (end, heights[-1], steps)):
        if np.isnan(height):
            raise _void(f"The site {pairs.sites[site].name!r} stands in a void", ground, lats, lons, point)
    gaps = np.diff(known) - 1
    if (width_m := gaps.max() * step_m) > WIDEST_BRIDGED_VOID_M:
        path = f"The path from {pairs.sites[start].name!r} to {pairs.sites[end].name!r}"
        middle = known[gaps.argmax()] + (gaps.max() + 1) // 2
        raise _void(f"{path} crosses a void of {width_m:,.0f} m", ground, lats, lons, middle)
    return Profile(np.interp(np.arange(steps + 1), known, heights[known]).tolist(), step_m, bridged=True)


def _void(what: str, ground: Ground, lats: Floats, lons: Floats, point: int) -> Invalid:
    (corner,) = ground.tiles_under(lats[[point]], lons[[point]])
    return Invalid(
        "void_in_terrain",
        f"{what}: {corner} has no height at {lats[point]:.4f}, {lons[point]:.4f}. "
        "Use void-filled tiles, such as those of SRTM version 3 or NASADEM.",
    )
