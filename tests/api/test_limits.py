import json
import socket
from urllib.parse import urlsplit

import pytest

from tests.support.client import bid_body, span
from tests.support.processes import KEY

BID = bid_body(1, 9, 10)
CHANNEL = {"name": "a", "low_hz": 1, "high_hz": 2}


def circle(points):
    ring = [[x, x * x / 100] for x in range(points - 1)]
    return {"type": "Polygon", "coordinates": [[*ring, ring[0]]]}


def nested(depth):
    return [nested(depth - 1)] if depth else 0


def limit(name, value, path, within, beyond, status=422):
    return pytest.param(
        name, path, within, beyond, status, marks=pytest.mark.settings(**{name: value}), id=name
    )


@pytest.mark.parametrize(
    ("name", "path", "within", "beyond", "status"),
    [
        limit("max_body_bytes", 200, "bids", BID, BID | {"ref": "x" * 200}, 413),
        limit("max_json_values", 12, "bids/batch", {"bids": [BID] * 2}, {"bids": [BID] * 3}, 413),
        limit("max_json_depth", 8, "channels", CHANNEL | {"area": circle(5)}, {"name": nested(8)}),
        limit("max_text_length", 40, "bids", BID | {"ref": "x" * 40}, BID | {"ref": "x" * 41}),
        limit("max_batch", 2, "bids/batch", {"bids": [BID] * 2}, {"bids": [BID] * 3}),
        limit("max_channels", 1, "channels", CHANNEL, {"name": "b", "low_hz": 2, "high_hz": 3}),
        limit(
            "max_intervals",
            1,
            "channels",
            CHANNEL | {"availability": [span(1, 2)]},
            CHANNEL | {"availability": [span(1, 2)] * 2},
        ),
        limit(
            "max_polygon_points", 9, "channels", CHANNEL | {"area": circle(9)}, CHANNEL | {"area": circle(10)}
        ),
        limit("max_horizon_days", 2, "bids", bid_body(1, 23, 24), bid_body(1, 23, 25)),
        limit(
            "max_horizon_days",
            2,
            "channels",
            CHANNEL | {"availability": [span(1, 24)]},
            CHANNEL | {"availability": [span(1, 25)]},
        ),
        limit("max_open_bids", 2, "bids/batch", {"bids": [BID] * 2}, {"bids": [BID]}, 429),
        limit("max_solver_s", 9, "rounds", {"time_limit_s": 9}, {"time_limit_s": 9.1}),
        limit(
            "max_solver_s",
            9,
            "markets",
            {"name": "a"},
            {"name": "b", "schedule": {"cron": "* * * * *", "time_limit_s": 10}},
        ),
    ],
)
def test_a_limit_admits_its_value_and_a_refusal_names_it(operator, name, path, within, beyond, status):
    operator.post(path, within, headers={"Prefer": "wait=0"})
    assert f"BROKER_{name.upper()}" in operator.post(path, beyond, expect=status)["detail"]


@pytest.mark.settings(max_intervals=2)
def test_intervals_add_up_but_never_stop_a_blackout(primary, clock):
    path = f"channels/{primary.channel((0, 3), (4, 5))['id']}"
    primary.post(f"{path}/availability", {"intervals": [span(6, 7)]}, expect=422)
    primary.post(f"{path}/blackouts", {"intervals": [span(1, 2)]})
    clock.set(3)
    primary.post(f"{path}/availability", {"intervals": [span(6, 7)]})


@pytest.mark.settings(max_open_bids=1)
def test_a_withdrawn_bid_frees_its_place(operator, secondary):
    first = secondary.post("bids", BID)
    secondary.post("bids", BID, expect=429)
    operator.post("bids", BID)
    secondary.delete(f"bids/{first['id']}")
    secondary.post("bids", BID)


@pytest.mark.settings(max_requests_per_s=2)
def test_each_key_has_its_own_rate(operator, secondary):
    refusal = next(
        reply for reply in (secondary.send("GET", "me") for _ in range(200)) if not reply.is_success
    )
    assert (refusal.status_code, refusal.headers["Retry-After"]) == (429, "1")
    assert "BROKER_MAX_REQUESTS_PER_S" in refusal.json()["detail"]
    operator.get("me")


def test_a_flood_of_faults_is_cut_short(secondary):
    problem = secondary.post("bids/batch", {"bids": [{}] * 50_000}, expect=422)
    assert len(problem["errors"]) == 10_001
    assert "not checked beyond" in problem["errors"][-1]["message"]


def test_a_refusal_does_not_wait_for_the_body(processes, url):
    serve = processes.serve(
        "--workers", 0, DATABASE_URL=url, BROKER_OPERATOR_KEY=KEY, BROKER_MAX_BODY_BYTES="1000"
    )
    bidder, address = serve.operator.new_user("secondary"), urlsplit(serve.address)
    for path, key, rest, status in (
        ("bids", "wrong", "Content-Length: 500\r\n\r\n", 401),
        ("channels", bidder.key, "Content-Length: 500\r\n\r\n", 403),
        ("bids", bidder.key, "Content-Length: 1001\r\n\r\n", 413),
        ("bids", bidder.key, "Transfer-Encoding: chunked\r\n\r\n" + f"64\r\n{'x' * 100}\r\n" * 11, 413),
    ):
        with socket.create_connection((address.hostname, address.port), timeout=30) as connection:
            connection.sendall(
                f"POST /v1/{path} HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {key}\r\n{rest}".encode()
            )
            assert connection.recv(12) == f"HTTP/1.1 {status}".encode()
    chunks = iter([json.dumps(bid_body(1, 10**5, 10**5 + 1)).encode()])
    bidder.post("bids", content=chunks, headers={"Content-Type": "application/json"})


@pytest.mark.settings(max_intervals=2)
def test_past_intervals_make_room_for_new_ones(primary, clock):
    path = f"channels/{primary.channel((0, 1), (2, 3))['id']}/availability"
    clock.set(1)
    assert primary.post(path, {"intervals": [span(4, 5)]})["availability"] == [span(2, 3), span(4, 5)]


def test_a_page_of_large_channels_ends_early_and_the_list_misses_none(primary, monkeypatch):
    monkeypatch.setattr("app.services.channels.PAGE_BYTES", 1000)
    ids = [primary.channel(*((hour, hour + 0.5) for hour in range(30)))["id"] for _ in range(3)]
    assert len(primary.get("channels")["items"]) < 3
    assert [channel["id"] for channel in primary.items("channels")] == ids
    assert [channel["channel_id"] for channel in primary.items("availability", **span(0, 1))] == ids
