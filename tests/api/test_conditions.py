"""Where and on what a bid can be served."""

import pytest

from tests.support.client import fields, span

OUTLINE, HOLE = [[0, 0], [9, 0], [9, 9], [0, 9], [0, 0]], [[4, 4], [6, 4], [6, 6], [4, 6], [4, 4]]
RING = {"type": "Polygon", "coordinates": [OUTLINE, HOLE]}
ISLANDS = {"type": "MultiPolygon", "coordinates": [[OUTLINE, HOLE], [[[x + 20, y] for x, y in OUTLINE]]]}


def place(lon, lat):
    return {"location": {"lat": lat, "lon": lon}}


@pytest.mark.parametrize("allocator", ["pvg", "pvg-paper", "greedy", "exact", "best"])
def test_every_allocator_keeps_to_areas_and_needs_and_says_which_failed(operator, allocator):
    operator.channel(name="a", low_hz=100, high_hz=110, area=ISLANDS)
    operator.channel((0, 0.5), name="b", low_hz=0, high_hz=5, area=RING)
    expected = [
        (place(1, 1), None),
        (place(25, 5), None),
        (place(9, 9), None),
        (place(5, 5), "outside_licence_area"),
        ({}, "outside_licence_area"),
        (place(1, 1) | {"tuning_range": {"low_hz": 100, "high_hz": 110}, "min_bandwidth_hz": 10}, None),
        (place(1, 1) | {"tuning_range": {"low_hz": 101, "high_hz": 200}}, "outside_tuning_range"),
        (place(1, 1) | {"min_bandwidth_hz": 11}, "bandwidth_too_narrow"),
        (place(1, 1) | {"channels": ["b"]}, "no_availability"),
    ]
    for hour, (terms, _) in enumerate(expected):
        operator.bid(5, hour, hour + 1, **terms)
    assert operator.round(allocator=allocator, time_limit_s=2)["status"] == "completed"
    assert [bid["reason"] for bid in operator.items("bids")] == [reason for _, reason in expected]


def test_a_bid_lists_channels_by_name_or_id_and_follows_a_renaming(operator):
    operator.channel(name="a")
    wanted = operator.channel(name="b")
    bid = operator.bid(5, 9, 10, channels=[wanted["id"]])
    operator.patch(f"channels/{wanted['id']}", {"name": "c"})
    operator.round()
    assert (bid["channels"], operator.get(f"bids/{bid['id']}")["channels"]) == (["b"], ["c"])
    assert operator.lease_of(bid)["channel"] == "c"


def test_an_area_is_taken_as_a_map_tool_saves_it(primary):
    raised = {
        "type": "Polygon",
        "bbox": [0, 0, 9, 9],
        "coordinates": [[[*p, 12] for p in ring] for ring in (OUTLINE, HOLE)],
    }
    saved = {
        "type": "FeatureCollection",
        "features": [{"type": "Feature", "properties": {}, "geometry": raised}],
    }
    assert primary.channel(area=saved)["area"] == RING


@pytest.mark.parametrize(
    ("coordinates", "cause"),
    [
        ([OUTLINE[:-1]], "not closed"),
        ([[[0, 0], [9, 9], [9, 0], [0, 9], [0, 0]]], "Self-intersection"),
        ([[[0, 0], [1, 0], [1, 120], [0, 0]]], "longitude, latitude"),
        ([[[179, 0], [-179, 0], [-179, 1], [179, 0]]], "antimeridian"),
        ([[[0, 0], [1, 1]]], "at least 4"),
        ([[0, 0]], "list"),
    ],
)
def test_a_faulty_area_is_refused(primary, coordinates, cause):
    problem = primary.channel(area={"type": "Polygon", "coordinates": coordinates}, expect=422)
    assert cause in problem["detail"]
    assert fields(problem)[0].startswith("area")


def test_an_area_cannot_be_drawn_away_from_a_live_lease(operator):
    path = f"channels/{operator.channel()['id']}"
    operator.bid(5, 9, 10, **place(25, 5))
    operator.round()
    operator.patch(path, {"area": RING}, expect=409)
    assert operator.patch(path, {"area": ISLANDS})["area"] == ISLANDS
    assert operator.patch(path, {"area": None})["area"] is None


def test_free_time_is_net_of_rivals_leases_the_past_and_areas(operator, secondary, clock):
    operator.patch("markets/default", {"interference_radius_m": 500})
    operator.channel(name="open", low_hz=0, high_hz=10)
    operator.channel(name="ring", low_hz=10, high_hz=30, area=RING)
    operator.bid(5, 9, 10, **place(1, 1))
    operator.round()
    clock.set(8)

    def free(**query):
        return {
            item["channel"]: item["free"]
            for item in secondary.items("availability", limit=1, **span(0, 12), **query)
        }

    whole, broken = [span(8, 12)], [span(8, 9), span(10, 12)]
    assert free(lat=1, lon=1.001) == {"open": broken, "ring": whole}
    assert free(lat=5, lon=5) == {"open": whole}
    assert free() == {"open": broken}
    assert free(lat=2, lon=2, min_bandwidth_hz=11) == free(lat=2, lon=2, low_hz=5) == {"ring": whole}
    secondary.get("availability", expect=422, lat=1, **span(0, 12))
