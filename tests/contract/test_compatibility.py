"""Programs written against a released API keep working. `released/openapi/` has each release's document."""

import gzip
import json
from pathlib import Path

import pytest

from app.api.application import create_app
from tests.support.compatibility import breaks

RELEASED = Path(__file__).parent / "released" / "openapi"
FIRST = RELEASED / "0.1.0.json.gz"
GONE = object()

SCHEMAS = "components schemas"
NEW_BID, BID = f"{SCHEMAS} NewBid", f"{SCHEMAS} Bid"
PLACE, LIST = "paths /v1/bids post", "paths /v1/bids get"
TEXT = {"type": "string"}


def load(path):
    return json.loads(gzip.decompress(path.read_bytes()))


def edited(edits):
    """The first release's document, with each place set to a value, passed through a function, or GONE."""
    document = load(FIRST)
    for place, change in edits.items():
        *steps, last = place.split()
        parent = document
        for step in steps:
            parent = parent[step]
        if change is GONE:
            del parent[last]
        else:
            parent[last] = change(parent[last]) if callable(change) else change
    return document


def plus(item):
    return lambda items: [*items, item]


def minus(item):
    return lambda items: [other for other in items if other != item]


def parameter(called, /, **changes):
    return lambda items: [item | changes if item["name"] == called else item for item in items]


@pytest.mark.parametrize("release", sorted({FIRST, *RELEASED.iterdir()}), ids=lambda path: path.name)
def test_nothing_that_was_released_is_gone_or_newly_required(release):
    assert breaks(load(release), create_app().openapi()) == []


BREAKS = {
    "GET /v1/me is gone": {"paths /v1/me": GONE},
    "POST /v1/bids is gone": {PLACE: GONE},
    "GET /healthz key is newly required": {"paths /healthz get security": [{"ApiKey": []}]},
    "GET /v1/bids query ref is gone": {f"{LIST} parameters": parameter("ref", name="label")},
    "POST /v1/bids header Idempotency-Key is gone": {f"{PLACE} parameters": []},
    "GET /v1/bids query ref is newly required": {f"{LIST} parameters": parameter("ref", required=True)},
    "GET /v1/bids query band is newly required": {
        f"{LIST} parameters": plus({"in": "query", "name": "band", "required": True, "schema": TEXT})
    },
    "GET /v1/bids query kind value 'sliced' is gone": {f"{SCHEMAS} Kind enum": minus("sliced")},
    "POST /v1/rounds body is newly required": {"paths /v1/rounds post requestBody required": True},
    "POST /v1/bids body as application/json is gone": {f"{PLACE} requestBody": GONE},
    "POST /v1/bids body.ref is gone": {f"{NEW_BID} properties ref": GONE},
    "POST /v1/bids body.location.lat is gone": {f"{SCHEMAS} LocationInput properties lat": GONE},
    "POST /v1/bids/batch body.bids[].ref is newly required": {f"{SCHEMAS} BidInput required": plus("ref")},
    "POST /v1/bids body.band is newly required": {
        f"{NEW_BID} properties band": TEXT,
        f"{NEW_BID} required": plus("band"),
    },
    "POST /v1/bids body.kind value 'fixed' is gone": {f"{SCHEMAS} Kind enum": minus("fixed")},
    "POST /v1/bids body.ref type null is gone": {f"{NEW_BID} properties ref": TEXT},
    "POST /v1/bids body.market type string is gone": {f"{NEW_BID} properties market": TEXT | {"enum": ["a"]}},
    "POST /v1/rounds 202 is gone": {"paths /v1/rounds post responses 202": GONE},
    "GET /v1/leases/export 200 as text/csv is gone": {
        "paths /v1/leases/export get responses 200 content text/csv": GONE
    },
    "GET /v1/bids 200.items[].value is gone": {f"{BID} properties value": GONE},
    "GET /v1/bids 200.items[].value may be missing": {f"{BID} required": minus("value")},
    "GET /v1/bids 200.items[].value has another type": {f"{BID} properties value": {"type": "number"}},
    "GET /v1/leases/{id} 200.status value 'revoked' is gone": {
        f"{SCHEMAS} Lease properties status enum": minus("revoked")
    },
    "GET /healthz 200.status value 'ok' is gone": {f"{SCHEMAS} Health properties status const": "fine"},
    "GET /v1/me 401.code is gone": {f"{SCHEMAS} Problem properties code": GONE},
}


@pytest.mark.parametrize("expected", BREAKS)
def test_the_comparison_catches_each_kind_of_break(expected):
    assert expected in breaks(load(FIRST), edited(BREAKS[expected]))


PACKAGE = {"type": "object", "properties": {"parts": TEXT}, "required": ["parts"]}
ADDITIONS = {
    "a route": {"paths /v1/bands": {"get": {"responses": {}}}},
    "an optional parameter": {f"{LIST} parameters": plus({"in": "query", "name": "band", "schema": TEXT})},
    "an optional field with required parts": {f"{NEW_BID} properties package": PACKAGE},
    "a field that is required no more": {f"{NEW_BID} required": minus("kind")},
    "a field in every reply": {f"{BID} properties band": TEXT, f"{BID} required": plus("band")},
    "an enum value": {f"{SCHEMAS} Kind enum": plus("wide")},
    "another form of body": {NEW_BID: lambda schema: {"anyOf": [PACKAGE, schema]}},
    "a schema under a new name": {
        f"{SCHEMAS} Alive": load(FIRST)["components"]["schemas"]["Health"],
        f"{SCHEMAS} Health": {"$ref": "#/components/schemas/Alive"},
    },
}


@pytest.mark.parametrize("addition", ADDITIONS)
def test_the_comparison_allows_additions(addition):
    assert breaks(load(FIRST), edited(ADDITIONS[addition])) == []


def test_the_comparison_ends_on_a_schema_that_contains_itself():
    nested = {f"{NEW_BID} properties fallback": {"$ref": "#/components/schemas/NewBid"}}
    assert breaks(edited(nested), edited(nested)) == []
