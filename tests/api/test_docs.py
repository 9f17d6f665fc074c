import re

import pytest

from app.api.application import create_app
from app.services.rounds.run import run_round

DOCUMENT = create_app().openapi()
OPERATIONS = [
    (path, method, body) for path, item in DOCUMENT["paths"].items() for method, body in item.items()
]


def example_of(operation):
    schema = operation["requestBody"]["content"]["application/json"]["schema"]
    name = schema.get("anyOf", [schema])[0]["$ref"].rpartition("/")[2]
    return DOCUMENT["components"]["schemas"][name]["examples"][0]


@pytest.mark.parametrize(
    ("path", "method", "operation"), OPERATIONS, ids=[o[2]["operationId"] for o in OPERATIONS]
)
def test_every_route_has_a_summary_described_parameters_and_its_errors(path, method, operation):
    assert operation["summary"] != operation["operationId"].replace("_", " ").title()  # FastAPI's fallback
    assert all(parameter.get("description") for parameter in operation.get("parameters", []))
    if path.startswith("/v1"):
        assert "application/problem+json" in operation["responses"]["401"]["content"]


def test_every_field_is_described():
    schemas = DOCUMENT["components"]["schemas"]
    fields = {(name, f): about for name, s in schemas.items() for f, about in s.get("properties", {}).items()}
    assert len(fields) > 100
    assert [field for field, about in fields.items() if not about.get("description")] == []


def test_the_examples_sent_in_page_order_give_a_winner(operator):
    # These need what no example can know: time on offer now, an account's id, and a receiver.
    refusals = {"/v1/purchases": "not_free", "/v1/payments": "unknown_account"}
    refusals["/v1/webhooks"] = "address_not_allowed"
    for path, method, operation in OPERATIONS:
        if path in refusals and method == "post":
            assert operator.send(method, path, json=example_of(operation)).json()["code"] == refusals[path]
        elif "{" not in path and "application/json" in operation.get("requestBody", {}).get("content", {}):
            reply = operator.call(method, path, example_of(operation), headers={"Prefer": "wait=0"})
            if path == "/v1/rounds":
                run_round(operator.broker, reply["id"])
    assert [len(lease["slots"]) for lease in operator.items("leases")] == [1, 1, 2]


def test_the_docs_page_needs_no_key_and_no_internet(operator):
    links = re.findall(r'(?:src|href)="([^"]+)"', operator.http.get("/docs").text)
    assert len(links) >= 2
    for link in [*links, "/openapi.json", "/healthz", "/readyz"]:
        assert link.startswith("/")
        assert operator.http.get(link).status_code == 200
