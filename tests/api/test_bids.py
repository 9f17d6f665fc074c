import json

import pytest

from tests.support.client import at, bid_body, fields, span

JSON = {"Content-Type": "application/json"}


def as_stored(placed):
    return {name: value for name, value in placed.items() if name != "warnings"}


def test_a_bid_reads_back_as_it_was_placed(secondary):
    body = bid_body("12.3456785", 9, 12, 1, ref="007", location={"lat": -37.8, "lon": 145.0})
    placed = secondary.post("bids", body | {"start": "2031-03-03T10:00:00.9+01:00"}, expect=201)
    assert placed.items() >= (body | {"value": "12.345678", "status": "open", "market": "default"}).items()
    assert secondary.get(f"bids/{placed['id']}") == as_stored(placed)


def test_money_sent_as_a_number_never_passes_through_a_float(secondary):
    body = json.dumps(bid_body("X", 9, 10)).replace('"X"', "999999999.00000050000000001")
    assert secondary.post("bids", content=body, headers=JSON)["value"] == "999999999.000001"


@pytest.mark.parametrize(
    ("change", "field", "cure"),
    [
        ({"end": at(8)}, "end", "after start"),
        ({"kind": "window", "duration_s": 7200}, "duration_s", "widen the window"),
        ({"kind": "sliced"}, "duration_s", "required"),
        ({"duration_s": 60}, "duration_s", "kind window"),
        ({"duration_s": True}, "duration_s", "number"),
        ({"start": "2031-03-03T09:00:00"}, "start", "offset"),
        ({"value": float("nan")}, "value", "finite"),
        ({"value": float("inf")}, "value", "finite"),
        ({"value": -1}, "value", "from 0"),
        ({"location": {"lat": 91, "lon": 0}}, "location.lat", "90"),
        ({"location": {"lat": float("nan"), "lon": 0}}, "location.lat", "finite"),
        ({"market": "nowhere"}, "market", "GET /v1/markets"),
        ({"ref": "a\x00b"}, "ref", "control characters"),
        ({"ref": "\ud800"}, "ref", "valid string"),
        ({"vaule": 1}, "vaule", "spelling"),
        ({"channels": ["nope"]}, "channels", "no channel"),
        (span(-30, -29), "end", "past"),
    ],
)
def test_a_faulty_bid_is_refused_by_its_field_and_nothing_is_stored(secondary, change, field, cure):
    good = bid_body(1, 9, 10)
    problem = secondary.post("bids", content=json.dumps(good | change), headers=JSON, expect=422)
    assert fields(problem) == [field]
    assert cure in problem["detail"]

    batch = json.dumps({"bids": [good, good | change, good]})
    problem = secondary.post("bids/batch", content=batch, headers=JSON, expect=422)
    assert [(error["field"], error["index"]) for error in problem["errors"]] == [(f"bids[1].{field}", 1)]
    assert secondary.items("bids") == []


@pytest.mark.parametrize("headers", [{}, {"Content-Type": "application/x-www-form-urlencoded"}])
@pytest.mark.parametrize("path", ["bids", "rounds"])
def test_json_without_its_content_type_is_told_so(operator, path, headers):
    problem = operator.post(path, content="{}", headers=headers, expect=415)
    assert "Content-Type: application/json" in problem["detail"]


@pytest.mark.parametrize(("body", "cause"), [("{", "line 1"), ("[]", "JSON object"), ("", "required")])
def test_a_body_that_is_no_object_is_told_so(secondary, body, cause):
    assert cause in secondary.post("bids", content=body, headers=JSON, expect=422)["detail"]


def test_a_batch_is_listed_in_its_order_a_page_at_a_time(secondary):
    created = secondary.post("bids/batch", {"bids": [bid_body(1, 9, 10, ref=f"\t\\N{n}") for n in range(25)]})
    listed = secondary.items("bids", limit=10)
    assert created["created"] == 25
    assert [(bid["id"], bid["ref"]) for bid in listed] == [
        (i, f"\t\\N{n}") for n, i in enumerate(created["ids"])
    ]
    assert secondary.items("bids", limit=10, order="desc") == listed[::-1]


@pytest.mark.parametrize("query", [{"cursor": "x"}, {"limit": 1001}, {"status": "x"}, {"stauts": "open"}])
def test_a_faulty_query_is_refused_by_its_name(secondary, query):
    assert fields(secondary.get("bids", expect=422, **query)) == list(query)


def test_an_amended_bid_counts_as_newly_submitted(operator):
    operator.channel()
    first, second = operator.bid(5, 9, 10), operator.bid(5, 9, 10)
    operator.patch(f"bids/{first['id']}", {"ref": "again"})
    assert [award["bid_id"] for award in operator.round()["awards"]] == [second["id"]]


def test_an_amendment_is_checked_with_the_rest_of_the_bid(secondary):
    fixed, window = secondary.bid(5, 9, 10), secondary.bid(5, 9, 12, 2)
    assert secondary.patch(f"bids/{fixed['id']}", {"end": at(11), "value": 7.5})["duration_s"] == 7200
    assert secondary.get(f"bids/{fixed['id']}")["value"] == "7.5"
    assert fields(secondary.patch(f"bids/{window['id']}", {"end": at(10)}, expect=422)) == ["duration_s"]
    assert fields(secondary.patch(f"bids/{window['id']}", {"value": None}, expect=422)) == ["value"]
    assert secondary.get(f"bids/{window['id']}") == as_stored(window)


def test_only_an_open_bid_can_change(operator):
    operator.channel()
    won, lost, withdrawn = (operator.bid(value, 9, 10) for value in (5, 4, 9))
    assert operator.delete(f"bids/{withdrawn['id']}")["status"] == "withdrawn"
    operator.round()
    for bid, status in ((won, "won"), (lost, "lost"), (withdrawn, "withdrawn")):
        assert status in operator.patch(f"bids/{bid['id']}", {"value": 1}, expect=409)["detail"]
        operator.delete(f"bids/{bid['id']}", expect=409)
        assert [found["id"] for found in operator.items("bids", status=status)] == [bid["id"]]


def test_no_account_can_read_or_change_anothers_bid(operator, secondary):
    bid, other = secondary.bid(5, 9, 10), operator.new_user("secondary")
    for method in ("GET", "PATCH", "DELETE"):
        theirs = other.call(method, f"bids/{bid['id']}", {"value": 1}, expect=404)
        assert theirs == other.call(method, "bids/no-such-id", {"value": 1}, expect=404)
    assert other.items("bids") == other.items("bids", account_id=bid["account_id"]) == []
    assert secondary.items("bids") == operator.items("bids") == [as_stored(bid)]
