"""Every route, as every kind of caller. A new route fails here until it has a row."""

from itertools import count

import pytest

from app.api.application import ROUTES, create_app
from tests.support.client import User, at, bid_body, span
from tests.support.keys import with_key

pytestmark = pytest.mark.settings(webhook_networks="127.0.0.1/32", max_webhooks=100)

OK, NO, HIDDEN = "ok", 403, 404
# Beside the operator, who may do everything: the primary who owns the channel, another primary, the secondary
# who owns the bid and the lease, and another secondary.
OPERATOR = (NO, NO, NO, NO)
EVERYBODY = (OK, OK, OK, OK)
PRIMARIES, OWNER = (OK, OK, NO, NO), (OK, HIDDEN, NO, NO)
SECONDARIES, BIDDER = (NO, NO, OK, OK), (NO, NO, OK, HIDDEN)
OWNER_OR_SECONDARIES = (OK, HIDDEN, OK, OK)
ITS_ACCOUNT = (HIDDEN, HIDDEN, OK, HIDDEN)  # for what any role may have, and here the bidder has
OWNER_ALONE = (*OWNER, HIDDEN)  # A fifth is what the operator gets.
# The scopes of key that may call a route.
FULL, READ, RADIO, ANY_KEY = ["full"], ["full", "read"], ["full", "radio"], ["full", "read", "radio"]

HOURS = {"intervals": [span(30, 31)]}
WEBHOOK = {"url": "http://127.0.0.1:9/"}  # No worker runs here, so nothing is posted.
BAND = {"low_hz": 10**6, "high_hz": 10**7}


def device(number):
    return {"fcc_id": "LAB", "serial": str(number), "certificate_sha256": "9f" * 32}


ACCESS = {
    "POST /v1/channels": (PRIMARIES, FULL, lambda n: {"name": f"new{n}", "low_hz": n, "high_hz": n + 1}),
    "POST /v1/channels/import": (PRIMARIES, FULL, lambda n: f"name,low_hz,high_hz\nnew{n},{n},{n + 1}\n"),
    "GET /v1/channels": (EVERYBODY, READ, None),
    "GET /v1/channels/{id}": (OWNER_OR_SECONDARIES, READ, None),
    "PATCH /v1/channels/{id}": (OWNER, FULL, {"reserve_per_hour": 1}),
    "POST /v1/channels/{id}/availability": (OWNER, FULL, HOURS),
    "GET /v1/channels/{id}/availability": (OWNER_OR_SECONDARIES, READ, None),
    "POST /v1/channels/{id}/blackouts": (OWNER, FULL, HOURS),
    "DELETE /v1/channels/{id}": (OWNER, FULL, None),
    "POST /v1/bands": (
        PRIMARIES,
        FULL,
        lambda n: {"name": f"new{n}", "low_hz": n, "high_hz": n + 1, "channel_width_hz": 1},
    ),
    "PATCH /v1/bands": (OWNER_ALONE, FULL, BAND | {"reserve_per_hour": 1}),
    "POST /v1/bands/availability": (OWNER_ALONE, FULL, BAND | HOURS),
    "POST /v1/bands/blackouts": (OWNER_ALONE, FULL, BAND | HOURS),
    "GET /v1/availability": (EVERYBODY, READ, None),
    "POST /v1/bids": (SECONDARIES, FULL, bid_body(1, 9, 10)),
    "POST /v1/bids/batch": (SECONDARIES, FULL, {"bids": [bid_body(1, 9, 10)]}),
    "POST /v1/bids/import": (SECONDARIES, FULL, f"kind,value,start,end\nfixed,1,{at(9)},{at(10)}\n"),
    "POST /v1/bids/check": (SECONDARIES, READ, bid_body(1, 9, 10)),
    "GET /v1/bids/{id}/obstacles": (OPERATOR, READ, None),
    "GET /v1/bids": (SECONDARIES, READ, None),
    "GET /v1/bids/{id}": (BIDDER, READ, None),
    "PATCH /v1/bids/{id}": (BIDDER, FULL, {"keep_open": True}),
    "DELETE /v1/bids/{id}": (BIDDER, FULL, None),
    "POST /v1/purchases": (
        SECONDARIES,
        FULL,
        {"kind": "window", "value": 9, "duration_s": 60, **span(-9, 0)},
    ),
    "POST /v1/rounds": (OPERATOR, FULL, {}),
    "GET /v1/rounds": (OPERATOR, READ, None),
    "GET /v1/rounds/{id}": (OPERATOR, READ, None),
    "POST /v1/rounds/{id}/cancel": (OPERATOR, FULL, None),
    "GET /v1/rounds/{id}/result": (OPERATOR, READ, None),
    "GET /v1/rounds/{id}/scenario": (OPERATOR, READ, None),
    "GET /v1/leases": (EVERYBODY, ANY_KEY, None),
    "GET /v1/leases/export": (EVERYBODY, READ, None),
    "GET /v1/leases/{id}": ((OK, HIDDEN, OK, HIDDEN), ANY_KEY, None),
    "POST /v1/leases/{id}/heartbeat": (BIDDER, RADIO, None),
    "POST /v1/leases/{id}/extend": (BIDDER, FULL, {"duration_s": 60, "value": 9}),
    "POST /v1/leases/{id}/relinquish": (BIDDER, FULL, None),
    "POST /v1/devices": (SECONDARIES, FULL, device),
    "GET /v1/devices": (SECONDARIES, READ, None),
    "GET /v1/devices/{id}": (BIDDER, READ, None),
    "PATCH /v1/devices/{id}": (BIDDER, FULL, {"barred": True}),
    "DELETE /v1/devices/{id}": (BIDDER, FULL, None),
    "GET /v1/events": (EVERYBODY, READ, None),
    "GET /v1/events/stream": (EVERYBODY, READ, None),
    "POST /v1/webhooks": (EVERYBODY, FULL, WEBHOOK),
    "GET /v1/webhooks": (EVERYBODY, FULL, None),
    "GET /v1/webhooks/{id}": (ITS_ACCOUNT, FULL, None),
    "DELETE /v1/webhooks/{id}": (ITS_ACCOUNT, FULL, None),
    "POST /v1/webhooks/{id}/test": (ITS_ACCOUNT, FULL, None),
    "GET /v1/webhooks/{id}/deliveries": (ITS_ACCOUNT, READ, None),
    "GET /v1/statement": (EVERYBODY, READ, None),
    "GET /v1/statement/export": (EVERYBODY, READ, None),
    "POST /v1/payments": (OPERATOR, FULL, {"amount": 1}),
    "GET /v1/balances": (OPERATOR, READ, None),
    "GET /v1/balances/export": (OPERATOR, READ, None),
    "GET /v1/figures/channels": (PRIMARIES, READ, None),
    "GET /v1/figures/prices": (SECONDARIES, READ, None),
    "GET /v1/figures/broker": (OPERATOR, READ, None),
    "POST /v1/markets": (OPERATOR, FULL, {"name": "new"}),
    "GET /v1/markets": (EVERYBODY, READ, None),
    "GET /v1/markets/{name}": (EVERYBODY, READ, None),
    "PATCH /v1/markets/{name}": (OPERATOR, FULL, {"timezone": "UTC"}),
    "PUT /v1/markets/{name}/conflicts": (OPERATOR, FULL, {"conflicts": [["a", "b"]]}),
    "POST /v1/markets/{name}/conflicts/import": (OPERATOR, FULL, "site,rival\na,b\n"),
    "GET /v1/markets/{name}/conflicts": (EVERYBODY, READ, None),
    "DELETE /v1/markets/{name}/conflicts": (OPERATOR, FULL, None),
    "GET /v1/me": (EVERYBODY, READ, None),
    "POST /v1/accounts": (OPERATOR, FULL, {"name": "new", "role": "operator"}),
    "GET /v1/accounts": (OPERATOR, READ, None),
    "GET /v1/accounts/{id}": (OPERATOR, READ, None),
    "PATCH /v1/accounts/{id}": (OPERATOR, FULL, {"credit_limit": {"USD": 1}}),
    "POST /v1/accounts/{id}/key": (OPERATOR, FULL, None),
    "DELETE /v1/accounts/{id}/key": (OPERATOR, FULL, None),
    "POST /v1/keys": (EVERYBODY, FULL, {"name": "new", "scope": "full"}),
    "GET /v1/keys": (EVERYBODY, READ, None),
    "DELETE /v1/keys/{id}": (ITS_ACCOUNT, FULL, None),
    "GET /metrics": (OPERATOR, READ, None),
}
PRICE = "4321.125"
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


def test_every_route_under_v1_is_checked_and_documents_its_scopes():
    paths = create_app().openapi()["paths"]
    assert {f"{method} {route.path}" for route in ROUTES for method in route.methods} == ACCESS.keys()
    for route, (_, scopes, _) in ACCESS.items():
        method, pattern = route.split()
        assert paths[pattern][method.lower()]["x-key-scopes"] == scopes, route


class Market:
    """A channel with two leases, and callers in the order of the table's columns."""

    def __init__(self, operator, wide=False):
        operator.http.app.state.stopping.set()  # so that streams end, and rounds are not waited for
        self.operator, self.revoked = operator, operator.new_user("operator")
        self.spare_id = self.revoked.get("me")["id"]
        operator.delete(f"accounts/{self.spare_id}/key")
        roles = ("primary", "primary", "secondary", "secondary")
        self.callers = [*map(operator.new_user, roles), operator]
        self.owner, self.bidder = self.callers[0], self.callers[2]
        self.channel = self.owner.channel((-24, 999), instant_price_per_hour=2, **BAND)
        if wide:  # The leases' lowest channel is then a third holder's.
            operator.new_user("primary").channel(
                (0, 999), low_hz=10**6 - 1, high_hz=10**6, instant_price_per_hour=2
            )
        operator.patch("markets/default", {"publish_prices": True, "instant_horizon_s": 30 * 3600})
        for hour in (0, 2):
            self.bidder.bid(PRICE, hour, hour + 1, contiguous_hz=9 * 10**6 + 1 if wide else None, **SECRET)
        self.lost = self.bidder.bid(1, 0, 1, **SECRET)
        self.round = operator.round()
        self._numbers = count(10**8)

    def rows(self):
        """Each route, with its scopes and with what each caller's full key gets."""
        for route, (allowed, scopes, _) in ACCESS.items():
            yield route, scopes, (*allowed, OK)[:5]

    def send(self, caller, route):
        method, pattern = route.split()
        body = ACCESS[route][-1]
        content = body(next(self._numbers)) if callable(body) else body
        if pattern == "/v1/payments":
            content = content | {"account_id": self.spare_id}
        return caller.send(
            method,
            pattern.format(id="{id}" in pattern and self._id(caller, method, pattern), name="default"),
            params=span(0, 24) if pattern in ("/v1/availability", "/v1/figures/channels") else None,
            **{"content" if isinstance(content, str) else "json": content},
        )

    def _id(self, caller, method, pattern):
        """What a call may use up is made anew for it."""
        match pattern.split("/")[2]:
            case "accounts":
                return self.spare_id
            case "bids" if pattern.endswith("obstacles"):
                return self.lost["id"]
            case "bids":
                return self.bidder.bid("7654.321", 9, 10, **SECRET)["id"]
            case "channels":
                return (self.owner.channel() if method == "DELETE" else self.channel)["id"]
            case "devices":
                return self.bidder.post("devices", device(next(self._numbers)))["id"]
            case "keys":
                return with_key(self.bidder, "read").key_id
            case "leases":
                return self.round["awards"][caller is self.operator]["lease_id"]
            case "rounds" if pattern.endswith("cancel"):
                return self.operator.queue_round(dry_run=True)
            case "rounds":
                return self.round["id"]
            case "webhooks":
                return self.bidder.post("webhooks", WEBHOOK)["id"]


def outcome(reply):
    return OK if reply.is_success else reply.status_code


@pytest.mark.parametrize("wide", [False, True])
def test_each_route_admits_only_its_callers_and_shows_nobody_anothers_bid(operator, wide):
    market = Market(operator, wide)
    callers = [*market.callers, market.revoked, User(operator.http, "")]
    for route, _, allowed in market.rows():
        for caller, expected in zip(callers, (*allowed, 401, 401), strict=True):
            reply = market.send(caller, route)
            assert outcome(reply) == expected, (route, callers.index(caller), reply.text)
            if caller not in (market.bidder, operator):
                assert not any(
                    secret in reply.text for secret in ("sealed-label", "12.345678", "7654.321")
                ), route


@pytest.mark.parametrize("scope", ["read", "radio"])
def test_a_narrower_key_gets_what_its_account_would_within_its_scope_and_nothing_outside(operator, scope):
    market = Market(operator)
    operator.list_conflicts("ab")
    callers = [with_key(caller, scope) for caller in market.callers]
    for route, scopes, allowed in market.rows():
        for caller, expected in zip(callers, allowed, strict=True):
            reply = market.send(caller, route)
            assert outcome(reply) == (expected if scope in scopes else NO), (route, callers.index(caller))


def test_no_route_shows_a_radios_key_any_money(operator):
    market = Market(operator)
    market.owner.reclaim(market.channel, (0, 0.5))  # which refunds half of a lease
    amounts = (PRICE, "2160.5625")
    assert all(amount in market.send(market.bidder, "GET /v1/leases").text for amount in amounts)
    for radio in [with_key(caller, "radio") for caller in market.callers]:
        for route in ACCESS:
            reply = market.send(radio, route)
            assert not any(amount in reply.text for amount in amounts), route
