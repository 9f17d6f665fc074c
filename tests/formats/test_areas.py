import json
import random
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import MultiPoint, MultiPolygon, Polygon, box, get_parts, intersects_xy, union_all
from shapely.affinity import translate
from shapely.geometry import mapping, shape

from app.engine.feasibility.eligibility import unmet_condition
from app.errors import Invalid
from app.formats.areas import AreaInput, read_area
from app.formats.documents import validate
from app.formats.scenario import read_scenario, write_scenario

SAMPLES = Path(__file__).parent / "samples"


def sample(name):
    return json.loads((SAMPLES / f"{name}.json").read_text())


def ring(*points):
    return [*map(list, points), list(points[0])]


def square(west, south, east, north):
    return ring((west, south), (east, south), (east, north), (west, north))


def polygon(*rings):
    return {"type": "Polygon", "coordinates": list(rings)}


def features(*geometries, **members):
    listed = [{"type": "Feature", "properties": None, "geometry": geometry} for geometry in geometries]
    return {"type": "FeatureCollection", "features": listed, **members}


def crs(name):
    return {"type": "name", "properties": {"name": name}}


def taken(document):
    """The shape, which must be valid and mean the same once it is stored, and when it is sent again."""
    model = validate(AreaInput, document)
    stored = model.model_dump()
    assert model.to_area().is_valid
    assert read_area(stored) == model.to_area()
    assert validate(AreaInput, stored).model_dump() == stored
    return model.to_area()


def served(scenario):
    problem, _ = read_scenario(scenario)
    return [bid.ref for bid in problem.bids if unmet_condition(bid, problem.channels[0]) is None]


UNIT = polygon(square(0, 0, 1, 1))
LINE = {"type": "LineString", "coordinates": square(5, 5, 6, 6)}
FIJI = sample("stitched-antimeridian")["channels"][0]["area"]
ACROSS = MultiPolygon([box(170, 0, 180, 10), box(-180, 0, -170, 10)])
STITCHED = ring((170, 0), (180, 0), (-180, 0), (-170, 0), (-170, 10), (-180, 10), (180, 10), (170, 10))


def test_features_are_united():
    assert taken(sample("two-features")["area"]).equals(box(8, -17, 10, -16))


def test_a_ring_that_touches_itself_leaves_out_its_loop():
    area = taken(sample("ring-touches-itself")["area"])
    assert (area.area, intersects_xy(area, 9, 48.3), intersects_xy(area, 9, 47.5)) == (3.5, False, True)


SAVED = {
    "foreign members": UNIT | {"id": 7, "name": "site", "bbox": [0, 0, 1, 1]},
    "by QGIS": features(UNIT, name="layer", crs=crs("urn:ogc:def:crs:OGC:1.3:CRS84")),
    "by PostGIS": UNIT | {"crs": crs("EPSG:4326")},
    "in NAD83": features(UNIT, crs=crs("urn:ogc:def:crs:EPSG::4269")),
    "in ETRS89": features(UNIT, crs=crs("http://www.opengis.net/def/crs/EPSG/0/4258")),
    "with a code": features(UNIT, crs={"type": "EPSG", "properties": {"code": 4326}}),
    "empty features": features(None, UNIT, polygon()),
    "twice": features(UNIT, UNIT),
    "overlapping": {"type": "MultiPolygon", "coordinates": [[square(0, 0, 0.7, 1)], [square(0.3, 0, 1, 1)]]},
    "an enclave": features(
        polygon(square(0, 0, 1, 1), square(0.2, 0.2, 0.8, 0.8)), polygon(square(0.2, 0.2, 0.8, 0.8))
    ),
    "clipped": {"type": "GeometryCollection", "geometries": [LINE, UNIT]},
    "height and measure": polygon([[*point, 410, 0] for point in square(0, 0, 1, 1)]),
    "a spike": polygon(ring((0, 0), (1, 0), (3, 0), (1, 0), (1, 1), (0, 1))),
    "a collapsed island": features(UNIT, polygon(ring((4, 4), (5, 5), (4, 4)))),
}


@pytest.mark.parametrize("form", SAVED)
def test_an_area_is_the_same_however_it_was_saved(form):
    assert taken(SAVED[form]).equals(box(0, 0, 1, 1))


@pytest.mark.parametrize(
    "name",
    [
        *("urn:ogc:def:crs:EPSG::9057", "EPSG:4173", "EPSG:4765", "EPSG:4686", "EPSG:4979", "ESRI:104145"),
        *("GCS_WGS_1984", "+proj=longlat +datum=WGS84 +no_defs", "GCS_North_American_1983", "unknown"),
    ],
)
def test_a_system_that_is_not_known_to_be_wrong_is_taken(name):
    assert taken(features(UNIT, crs=crs(name))).equals(box(0, 0, 1, 1))


def test_a_tiny_loop_left_by_simplifying_is_mended():
    looped = polygon(ring((0, 0), (1.01, 0), (1, -0.01), (1, 1), (0, 1)))
    assert taken(looped).area == pytest.approx(1, abs=0.001)


@pytest.mark.parametrize(
    ("rings", "expected"),
    [
        ([STITCHED], ACROSS),
        ([STITCHED[::-1]], ACROSS),
        (
            [ring((170, 0), (179, 0), (-180, 0), (-170, 0), (-170, 10), (-180, 10), (179, 10), (170, 10))],
            ACROSS,
        ),
        ([square(170, 0, 190, 10)], ACROSS),
        ([square(-190, 0, -170, 10)], ACROSS),
        ([STITCHED, square(-175, 2, -173, 4)], ACROSS - box(-175, 2, -173, 4)),
        ([STITCHED, square(179, 2, 181, 4)], ACROSS - box(179, 2, 180, 4) - box(-180, 2, -179, 4)),
        ([square(280, 30, 285, 35)], box(-80, 30, -75, 35)),
        ([square(170, 80, 180.00000000000006, 90.0000000001)], box(170, 80, 180, 90)),
        ([square(-180, -90, 180, 90)], box(-180, -90, 180, 90)),
        ([square(-180, 10, 180, 20)], box(-180, 10, 180, 20)),
        ([square(0, 10, 360, 20)], box(-180, 10, 180, 20)),
        ([square(-180, 0, 180, 9), square(170, 2, 180, 4)], box(-180, 0, 180, 9) - box(170, 2, 180, 4)),
        ([ring((-180, -90), (180, -90), (180, -70), (0, -70), (-180, -70))], box(-180, -90, 180, -70)),
    ],
)
def test_an_area_at_the_antimeridian_lies_on_the_side_that_was_drawn(rings, expected):
    assert taken(polygon(*rings)).equals(expected)


@pytest.mark.parametrize(
    "area",
    [
        box(-180, -60, 180, 60) - box(170, -20, 180, 20),
        box(-180, -85, 180, 85) - box(165, -48, 180, -34),
        box(-180, -85, 180, 85) - box(176, -20, 180, -15) - box(-180, -20, -178, -15),
    ],
)
def test_a_belt_with_an_exclusion_at_the_antimeridian_is_not_turned_inside_out(area):
    assert taken(as_json(area)) == read_area(as_json(area)) == area


def as_json(area):
    return json.loads(json.dumps(mapping(area)))


def on_the_map(area):
    """A shape that runs on past 180 degrees, cut there."""
    world = box(-180, -90, 180, 90)
    return union_all([translate(area, turn) & world for turn in (0, -360)]).buffer(0)


EXCLUSIONS = st.builds(
    lambda x, y, width, height, pointed: (
        Polygon([(x, y), (x + width, y), (x, y + height)]) if pointed else box(x, y, x + width, y + height)
    ),
    *(st.sampled_from(values) for values in ([0, 160, 170, 175, 180], [-70, -60, -20, 0, 40])),
    *(st.sampled_from(values) for values in ([5, 10, 20], [10, 20, 60])),
    st.booleans(),
)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.sampled_from([60, 85, 90]), st.lists(EXCLUSIONS, min_size=1, max_size=3))
def test_a_belt_less_any_exclusions_means_what_shapely_drew(north, exclusions):
    area = box(-180, -60, 180, north) - on_the_map(union_all(exclusions))
    assert read_area(as_json(area)).equals(area)
    lons = [[lon for lon, _ in part.exterior.coords] for part in get_parts(area)]
    if any(180 < abs(a - b) < 360 for outline in lons for a, b in pairwise(outline)):
        with pytest.raises(Invalid):  # an exclusion at a corner leaves an edge that could run either way
            taken(as_json(area))
    else:
        assert taken(as_json(area)).equals(area)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.lists(st.tuples(st.integers(1, 100), st.integers(-60, 60)), min_size=4, max_size=10), st.booleans())
def test_any_convex_outline_stitched_across_the_antimeridian_means_that_outline(points, backwards):
    drawn = [(180 + (reach if n % 2 else -reach), lat) for n, (reach, lat) in enumerate(points)]
    outline = MultiPoint([*drawn, (180, 61), (180, -61)]).convex_hull
    corners, stitched = list(outline.exterior.coords)[:: -1 if backwards else 1][:-1], []
    for (before, _), (x, y) in zip([corners[-1], *corners], corners, strict=False):
        crossing = [180, -180] if before < 180 else [-180, 180]
        stitched += [(lon, y) for lon in (crossing if x == 180 else [x if x < 180 else x - 360])]
    assert taken(polygon(ring(*stitched))).equals(on_the_map(outline))


def test_a_stitched_area_serves_fiji_and_not_brazil():
    assert served((SAMPLES / "stitched-antimeridian.json").read_bytes()) == ["fiji-west", "fiji-east"]


def test_a_round_that_took_a_stitched_area_for_a_belt_replays_as_it_was():
    assert served((SAMPLES / "stitched-released-round.json").read_bytes()) == ["brazil"]


def test_a_stored_stitched_area_is_mended_for_later_rounds_and_their_files():
    problem, settings = read_scenario((SAMPLES / "stitched-released-round.json").read_bytes())
    later = replace(problem, channels=(problem.channels[0]._replace(area=read_area(FIJI)),))
    assert served(write_scenario(later, settings)) == ["fiji-west", "fiji-east"]


def test_a_stored_area_that_cannot_be_mended_opens_as_it_is():
    crossed = polygon(
        ring((180, 0), (179, 1), (180, 2), (-180, 2), (-90, 1), (-180, 0)), square(0, 1, 1, 1.5)
    )
    assert read_area(crossed) == shape(crossed)


def test_a_projected_area_is_refused_by_its_code():
    with pytest.raises(Invalid, match=r"is in EPSG:3857: export it as GeoJSON in WGS 84"):
        taken(sample("projected-crs")["area"])


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (features(UNIT, crs=crs("urn:ogc:def:crs:EPSG:6.6:4267")), "EPSG:4267"),
        (features(UNIT | {"crs": crs("EPSG:27700")}, UNIT), "EPSG:27700"),
        (features(UNIT, crs=crs("ESRI:102100")), "in a projected system"),
        (features(UNIT, crs=crs("+proj=utm +zone=32 +datum=WGS84")), "in a projected system"),
        (features(UNIT, crs=crs("GCS_North_American_1927")), "far from WGS 84"),
        (polygon(ring((170, 0), (180, 0), (-180, 0), (-180, 10), (180, 10), (170, 10))), "either side"),
        (polygon(square(890_000, 5_940_000, 990_000, 6_040_000)), "degrees of WGS 84"),
        ({"type": "Topology", "objects": {}, "arcs": []}, "TopoJSON"),
        ({"geometryType": "esriGeometryPolygon", "features": []}, "Esri JSON"),
        (features(), "holds no polygon"),
        (features(UNIT, LINE), "has a LineString"),
        (features(UNIT, {"type": "Polygon", "coords": []}), "with coordinates"),
        (features(UNIT, 5), "not a JSON object"),
        (polygon(square(0, 0, 1, 1), square(5, 5, 6, 6)), "hole lies outside"),
        (polygon(ring((0, 0), (9, 9), (9, 0), (0, 2))), r"Self-intersection\["),
        (polygon(ring((0, 0), (1, 1), (2, 2))), "covers no area"),
        (polygon(square(-180, -85, 179.99, 85)), "more than 180 degrees"),
        (polygon(ring((-180, 66), (-60, 66), (60, 66), (180, 66))), "around a pole"),
    ],
)
def test_an_area_in_doubt_is_refused_with_its_cause(document, cause):
    with pytest.raises(Invalid, match=cause):
        taken(document)


def test_a_scribble_is_refused_before_it_is_mended():
    chance = random.Random(0)
    with pytest.raises(Invalid, match="too many edges"):
        taken(polygon(ring(*((chance.random(), chance.random()) for _ in range(2000)))))


POINTS = st.tuples(
    st.sampled_from([-190, -180, -179, -90, 0, 90, 179, 180, 185, 360]),
    st.integers(-1, 1).map(lambda n: n * 45),
)
RINGS = st.lists(POINTS, min_size=3, max_size=7).map(lambda points: ring(*points))


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(st.lists(RINGS, min_size=1, max_size=2), min_size=1, max_size=2))
def test_any_drawing_is_refused_or_becomes_one_valid_shape_on_the_globe(polygons):
    with suppress(Invalid):
        assert box(-180, -90, 180, 90).covers(taken({"type": "MultiPolygon", "coordinates": polygons}))
