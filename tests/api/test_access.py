"""Every route, as every kind of caller. A new route fails here until it has a row."""

import pytest

from app.api.application import create_app
from tests.support.client import User, at, bid_body, span

OK, NO, HIDDEN = "ok", 403, 404
# Beside the operator, who may do everything: the primary who owns the channel, another primary, the secondary
# who owns the bid and the lease, and another secondary.
OPERATOR = (NO, NO, NO, NO)
EVERYBODY = (OK, OK, OK, OK)
PRIMARIES, OWNER = (OK, OK, NO, NO), (OK, HIDDEN, NO, NO)
SECONDARIES, BIDDER = (NO, NO, OK, OK), (NO, NO, OK, HIDDEN)
OWNER_OR_SECONDARIES = (OK, HIDDEN, OK, OK)
HOURS = {"intervals": [span(30, 31)]}

ACCESS = {
    "POST /v1/channels": (PRIMARIES, lambda n: {"name": f"new{n}", "low_hz": n, "high_hz": n + 1}),
    "POST /v1/channels/import": (PRIMARIES, lambda n: f"name,low_hz,high_hz\nnew{n},{n},{n + 1}\n"),
    "GET /v1/channels": (EVERYBODY, None),
    "GET /v1/channels/{id}": (OWNER_OR_SECONDARIES, None),
    "PATCH /v1/channels/{id}": (OWNER, {"reserve_per_hour": 1}),
    "POST /v1/channels/{id}/availability": (OWNER, HOURS),
    "GET /v1/channels/{id}/availability": (OWNER_OR_SECONDARIES, None),
    "POST /v1/channels/{id}/blackouts": (OWNER, HOURS),
    "GET /v1/availability": (EVERYBODY, None),
    "POST /v1/bids": (SECONDARIES, bid_body(1, 9, 10)),
    "POST /v1/bids/batch": (SECONDARIES, {"bids": [bid_body(1, 9, 10)]}),
    "POST /v1/bids/import": (SECONDARIES, f"kind,value,start,end\nfixed,1,{at(9)},{at(10)}\n"),
    "GET /v1/bids": (SECONDARIES, None),
    "GET /v1/bids/{id}": (BIDDER, None),
    "PATCH /v1/bids/{id}": (BIDDER, {"keep_open": True}),
    "DELETE /v1/bids/{id}": (BIDDER, None),
    "POST /v1/rounds": (OPERATOR, {}),
    "GET /v1/rounds": (OPERATOR, None),
    "GET /v1/rounds/{id}": (OPERATOR, None),
    "GET /v1/rounds/{id}/result": (OPERATOR, None),
    "GET /v1/rounds/{id}/scenario": (OPERATOR, None),
    "GET /v1/leases": (EVERYBODY, None),
    "GET /v1/leases/export": (EVERYBODY, None),
    "GET /v1/leases/{id}": ((OK, HIDDEN, OK, HIDDEN), None),
    "POST /v1/leases/{id}/heartbeat": (BIDDER, None),
    "POST /v1/leases/{id}/relinquish": (BIDDER, None),
    "GET /v1/events": (EVERYBODY, None),
    "GET /v1/events/stream": (EVERYBODY, None),
    "GET /v1/statement": (EVERYBODY, None),
    "POST /v1/markets": (OPERATOR, {"name": "new"}),
    "GET /v1/markets": (EVERYBODY, None),
    "GET /v1/markets/{name}": (EVERYBODY, None),
    "PATCH /v1/markets/{name}": (OPERATOR, {"timezone": "UTC"}),
    "PUT /v1/markets/{name}/conflicts": (OPERATOR, {"conflicts": [["a", "b"]]}),
    "POST /v1/markets/{name}/conflicts/import": (OPERATOR, "site,rival\na,b\n"),
    "GET /v1/markets/{name}/conflicts": (EVERYBODY, None),
    "DELETE /v1/markets/{name}/conflicts": (OPERATOR, None),
    "GET /v1/me": (EVERYBODY, None),
    "POST /v1/accounts": (OPERATOR, {"name": "new", "role": "operator"}),
    "GET /v1/accounts": (OPERATOR, None),
    "GET /v1/accounts/{id}": (OPERATOR, None),
    "POST /v1/accounts/{id}/key": (OPERATOR, None),
    "DELETE /v1/accounts/{id}/key": (OPERATOR, None),
    "GET /metrics": (OPERATOR, None),
}
OPEN = {"GET /healthz", "GET /readyz"}
SECRET = {
    "ref": "sealed-label",
    "all_of": "sealed-label",
    "one_of": "sealed-label",
    "location": {"lat": 12.345678, "lon": 0},
}


def test_every_route_is_listed():
    paths = create_app().openapi()["paths"]
    assert {f"{method.upper()} {path}" for path in paths for method in paths[path]} == ACCESS.keys() | OPEN


@pytest.mark.parametrize("wide", [False, True])
def test_each_route_admits_only_its_callers_and_shows_nobody_anothers_bid(operator, primary, secondary, wide):
    operator.http.app.state.stopping.set()  # so that streams end, and rounds are not waited for
    revoked = operator.new_user("operator")
    spare_id = revoked.get("me")["id"]
    operator.delete(f"accounts/{spare_id}/key")
    others = [operator.new_user(role) for role in ("primary", "secondary")]
    callers = [primary, others[0], secondary, others[1], operator, revoked, User(operator.http, "")]
    channel = primary.channel((0, 999), low_hz=10**6, high_hz=10**7)
    if wide:  # The leases' lowest channel is then a third holder's.
        operator.new_user("primary").channel((0, 999), low_hz=10**6 - 1, high_hz=10**6)
    for hour in range(2):
        secondary.bid(5, hour, hour + 1, contiguous_hz=9 * 10**6 + 1 if wide else None, **SECRET)
    done = operator.round()
    numbers = iter(range(100, 10**6))

    for route, (allowed, body) in ACCESS.items():
        method, pattern = route.split()
        resource = pattern.split("/")[-1 if pattern == "/metrics" else 2]
        for caller, expected in zip(callers, (*allowed, OK, 401, 401), strict=True):
            ids = {"channels": channel["id"], "rounds": done["id"], "accounts": spare_id}
            ids["leases"] = done["awards"][caller is operator]["lease_id"]
            if pattern == "/v1/bids/{id}":
                ids["bids"] = secondary.bid("7654.321", 9, 10, **SECRET)["id"]
            content = body(next(numbers)) if callable(body) else body
            reply = caller.send(
                method,
                pattern.format(id=ids.get(resource), name="default"),
                params=span(0, 24) if resource == "availability" else None,
                **{"content" if isinstance(content, str) else "json": content},
            )
            assert (OK if reply.is_success else reply.status_code) == expected, (route, callers.index(caller))
            if caller not in (secondary, operator):
                assert not any(
                    secret in reply.text for secret in ("sealed-label", "12.345678", "7654.321")
                ), route
