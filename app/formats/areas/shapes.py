"""One valid shape, within 180 degrees east and west, from polygons as GIS programs draw them.

Edges are straight in longitude and latitude. Polygons may overlap, and a ring may touch itself, run on past
180 degrees, or be stitched: step from 180 to -180 and back, where RFC 7946 would have it cut in two.
"""

from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import MultiPolygon, Polygon
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from app.engine.model.problem import Area

Points = NDArray[np.float64]  # a closed ring, with a row of longitude and latitude for each point

# Reprojection leaves such values as 180.00000000000006. This many degrees are about 10 cm.
_ROUNDING = 1e-6
# Stitching may drop one of a step's two points. An edge to the antimeridian is then still shorter than this.
_STITCH_DEGREES = 10
# Simplifying an outline leaves tiny loops. The area is in doubt once such faults are this share of it.
_DOUBTFUL_SHARE = 0.002
# Mending takes time and memory for each pair of edges that meet, which can be the square of their number.
_MAX_CROSSINGS = 20_000
_MAX_NEIGHBOURS = 30  # for each edge, on average


class _Doubt(NamedTuple):
    """A part of the drawing that may or may not be meant as inside."""

    area: float
    cause: str


def is_plain(area: Area, stitches_allowed: bool = False) -> bool:
    """Whether every ring lies on the map just as it is written."""
    rings = [ring for polygon in _rings(area) for ring in polygon]
    if any((np.abs(ring) > (180, 90)).any() or _long_edges(ring).any() for ring in rings):
        return False
    return stitches_allowed or all(_unstitched(ring) is ring for ring in rings)


def mend(area: Area) -> Area:
    """The union of the polygons, each less its holes. Raises ValueError if that is open to doubt."""
    polygons = [[_continuous(ring) for ring in polygon] for polygon in _rings(area)]
    _check_effort([ring for polygon in polygons for ring in polygon])
    doubts: list[_Doubt] = []
    union = shapely.union_all([_with_holes(polygon, doubts) for polygon in polygons])
    if sum(doubt.area for doubt in doubts) > _DOUBTFUL_SHARE * union.area:
        raise ValueError(f"is not a valid polygon: {max(doubts).cause}")
    parts = _polygons(union)
    if not parts:
        raise ValueError("is not a valid polygon: it covers no area")
    # With no edge longer than half the globe, nothing in the result can be taken for a stitch.
    return shapely.segmentize(parts[0] if len(parts) == 1 else MultiPolygon(parts), 180)


def _rings(area: Area) -> list[list[Points]]:
    return [[shapely.get_coordinates(ring) for ring in shapely.get_rings(part)] for part in _polygons(area)]


def _polygons(geometry: BaseGeometry) -> list[Polygon]:
    parts = shapely.get_parts(shapely.get_parts(geometry))  # a collection may hold a MultiPolygon
    return [part for part in parts if isinstance(part, Polygon) and not part.is_empty]


def _continuous(ring: Points) -> Points:
    """The ring with longitudes that run on past 180 degrees, where it crosses the antimeridian."""
    if (np.abs(ring) > (360, 90 + _ROUNDING)).any():
        raise ValueError(
            "has a point off the globe: a GeoJSON position is [longitude, latitude], in degrees of WGS 84"
        )
    ring = np.where(np.abs(np.abs(ring) - (180, 90)) <= _ROUNDING, np.copysign((180, 90), ring), ring)
    ring = _unstitched(ring)
    if _steps_there_and_back(ring) and not Polygon(ring).is_valid:
        raise ValueError(
            "has a ring that steps between 180 and -180 degrees, and may mean either side of the world: "
            "cut it at the antimeridian into a MultiPolygon, or add a point along each edge around the globe"
        )
    if _steps(ring).sum() and _steps(ring)[_long_edges(ring)].all() and not _is_belt(ring):
        raise ValueError("has a ring around a pole: lead it along the antimeridian to the pole, and back")
    # Such an edge is drawn the long way round, which would license the wrong side of the world.
    if _long_edges(ring).any():
        raise ValueError(
            "has an edge that spans more than 180 degrees of longitude: split an area that crosses "
            "the antimeridian into a MultiPolygon, or add a point along the edge"
        )
    return ring


def _is_belt(ring: Points) -> bool:
    """Whether a ring with one edge around the whole globe makes sense with that edge as its side."""
    return not _long_edges(ring).any() and Polygon(ring).is_valid


def _long_edges(ring: Points) -> NDArray[np.bool_]:
    """An edge of exactly 360 degrees is left out: it is a stitch, or a side of a belt around the globe."""
    span = np.abs(np.diff(ring[:, 0]))
    return np.asarray((span > 180) & (span != 360))


def _steps(ring: Points) -> NDArray[np.float64]:
    """For each edge, 1 or -1 if it may be a step east or west over the antimeridian, and otherwise 0."""
    change, (at_antimeridian, at_pole) = np.diff(ring[:, 0]), (np.abs(ring) == (180, 90)).T
    step = (at_antimeridian[1:] | at_antimeridian[:-1]) & (np.abs(np.abs(change) - 360) < _STITCH_DEGREES)
    return np.where(step & ~(at_pole[1:] & at_pole[:-1]), -np.sign(change), 0)


def _unstitched(ring: Points) -> Points:
    """The ring joined up across the antimeridian if it is plainly stitched, and otherwise the ring itself.

    A belt around the globe has the same two long edges, and to join those would turn it inside out. But a
    belt's ends run along the antimeridian, whereas a stitched ring passes over it, with area on both sides.
    """
    if not _steps_there_and_back(ring):
        return ring
    joined = ring.copy()
    joined[1:, 0] += 360 * np.cumsum(_steps(ring))
    west, east = joined[:, 0].min(), joined[:, 0].max()
    if not (west < -180 < east or west < 180 < east):
        return ring
    runs_along = (np.abs(ring[1:, 0]) == 180) & (np.diff(ring[:, 0]) == 0) & (np.diff(ring[:, 1]) != 0)
    if runs_along.any() and (Polygon(ring).is_valid or not Polygon(joined).is_valid):
        return ring
    return joined


def _steps_there_and_back(ring: Points) -> bool:
    steps = _steps(ring)
    return bool(steps.any() and not steps.sum())


def _check_effort(rings: list[Points]) -> None:
    ends = np.concatenate([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings])
    ends[:, :, 0] -= 360 * np.floor((ends[:, :1, 0] + 180) / 360)  # each edge where it will lie on the map
    edges = np.asarray(shapely.linestrings(ends))
    tree = shapely.STRtree(edges)
    too_tangled = ValueError("has too many edges that cross or crowd each other: dissolve it into one shape")
    pairs, allowed = [], _MAX_CROSSINGS + _MAX_NEIGHBOURS * len(edges)
    for start in range(0, len(edges), 16):  # a few at a time, since each may be near all the others
        pairs.append(tree.query(edges[start : start + 16]) + np.array([[start], [0]]))
        allowed -= len(pairs[-1][0])
        if allowed < 0:
            raise too_tangled
    one, other = np.concatenate(pairs, axis=1)
    if np.count_nonzero(shapely.crosses(edges[one[one < other]], edges[other[one < other]])) > _MAX_CROSSINGS:
        raise too_tangled


def _with_holes(rings: list[Points], doubts: list[_Doubt]) -> BaseGeometry:
    whole, *holes = (_inside(ring, doubts) for ring in rings)
    if not holes:
        return whole
    cut_out = shapely.union_all(holes)
    cause = "a hole lies outside its outline. Give each outline a polygon of its own, in a MultiPolygon"
    doubts.append(_Doubt(cut_out.difference(whole).area, cause))
    return whole.difference(cut_out)


def _inside(ring: Points, doubts: list[_Doubt]) -> BaseGeometry:
    """What a ring encloses, cut at the antimeridian."""
    drawn = Polygon(ring)
    inside: BaseGeometry = drawn
    if not drawn.is_valid:
        inside = MultiPolygon(_polygons(shapely.make_valid(drawn)))
        # The shoelace formula counts a loop with the sign of its direction, and as often as it is circled.
        # So it agrees with the mended area only if the ring never crosses over itself.
        doubts.append(_Doubt(abs(inside.area - drawn.area), shapely.is_valid_reason(drawn)))
    west, east = ring[:, 0].min(), ring[:, 0].max()
    if west >= -180 and east <= 180:
        return inside
    if east - west > 360:
        raise ValueError("has a ring that goes more than once around the globe")
    turns = range(int((west + 180) // 360), int((east + 180) // 360) + 1)
    world = shapely.box(-180, -90, 180, 90)
    pieces = (translate(inside.intersection(translate(world, 360 * turn)), -360 * turn) for turn in turns)
    # Moving a piece rounds its longitudes, which can make two close edges cross.
    return shapely.union_all([part for piece in pieces for part in _polygons(shapely.make_valid(piece))])
