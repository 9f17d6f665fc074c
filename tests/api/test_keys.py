"""Several keys to an account. tests/api/test_access.py says which scope may call which route."""

import gzip
import http.client
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from urllib.parse import urlsplit

import pytest
from fastapi.testclient import TestClient
from sqlalchemy import text

from app.api.application import create_app
from app.config import Settings
from app.db.backup import restore
from app.db.connections import open_engine
from app.db.migrate import migrate
from app.errors import Conflict, Unauthenticated
from app.runtime.operator_key import reset_operator_key
from app.services import accounts, keys
from app.services.context import BROKER, Broker, Role, Scope
from tests.support.client import FAR_DAY_H, User, at, bid_body, fields
from tests.support.keys import with_key
from tests.support.locks import until_waiting
from tests.support.processes import KEY
from tests.support.samples import SAMPLE_KEY, SAMPLES

AGAIN = {"Idempotency-Key": "again"}


def actor_of(user):
    return user.broker.run(BROKER, keys.authenticate, user.key)


def last_uses(user):
    user.http.app.state.keys.forget()  # as if a second had passed
    return {key["name"]: key["last_used_at"] for key in user.items("keys")}


def test_a_key_is_made_listed_and_revoked_alone(secondary):
    reader, radio = with_key(secondary, "read"), with_key(secondary, "radio", "Stage 1")
    listed = reader.items("keys", limit=2)
    assert [(key["name"], key["scope"]) for key in listed] == [
        ("main", "full"),
        ("read", "read"),
        ("Stage 1", "radio"),
    ]
    assert "sb_" not in json.dumps(listed)
    radio.get("leases")
    assert secondary.delete(f"keys/{radio.key_id}")["name"] == "Stage 1"
    assert radio.get("leases", expect=401)["code"] == "key_invalid"
    assert secondary.delete(f"keys/{radio.key_id}", expect=404)["code"] == "key_not_found"
    assert reader.get("me") == secondary.get("me")


def test_a_faulty_key_is_refused(secondary):
    assert fields(secondary.post("keys", {"name": " ", "scope": "all"}, expect=422)) == ["name", "scope"]
    assert fields(secondary.post("keys", {"name": "no scope is assumed"}, expect=422)) == ["scope"]


def test_only_an_operator_reaches_anothers_keys(operator, primary, secondary):
    reader, account_id = with_key(secondary, "read"), secondary.get("me")["id"]
    primary.get("keys", account_id=account_id, expect=404)
    operator.get("keys", account_id="nobody", expect=404)
    assert operator.items("keys", account_id=account_id) == secondary.items("keys")
    operator.delete(f"keys/{reader.key_id}")
    reader.get("me", expect=401)


@pytest.mark.settings(max_keys=3)
def test_simultaneous_requests_make_no_more_keys_than_the_limit(secondary):
    with ThreadPoolExecutor(6) as pool:
        body = {"name": "one more", "scope": "read"}
        replies = list(pool.map(lambda _: secondary.send("POST", "keys", json=body), range(6)))
    replies.sort(key=lambda reply: reply.status_code)
    assert [reply.status_code for reply in replies] == [201] * 2 + [422] * 4
    assert "BROKER_MAX_KEYS" in replies[-1].json()["detail"]
    secondary.delete(f"keys/{replies[0].json()['id']}")
    secondary.post("keys", body)


def test_the_last_use_is_recorded_once_a_minute(secondary, clock):
    clock.set(1)
    radio = with_key(secondary, "radio")
    assert last_uses(secondary) == {"main": at(1), "radio": None}
    clock.set(1, seconds=59)
    assert last_uses(secondary)["main"] == at(1)
    clock.set(2)
    radio.get("leases")
    assert last_uses(secondary) == {"main": at(2), "radio": at(2)}


def test_a_heartbeat_does_not_wait_for_its_use_to_be_recorded(operator, secondary, broker, clock):
    operator.channel()
    secondary.bid(5, 9, 10)
    lease_id, radio = operator.round()["awards"][0]["lease_id"], with_key(secondary, "radio")
    clock.set(9)
    with broker.engine.begin() as db:
        db.execute(text("LOCK keys IN SHARE MODE"))
        assert radio.post(f"leases/{lease_id}/heartbeat")["transmit"]
        until_waiting(broker.engine)
    assert last_uses(secondary)["radio"] == at(9)


def test_an_event_names_its_key_to_that_account_and_to_operators_alone(operator, primary, secondary):
    channel, script = primary.channel(), with_key(primary, "full")
    secondary.bid(5, 9, 10)
    operator.round()
    script.reclaim(channel, (9, 10))

    def key_ids(user, kind):
        return {event["key_id"] for event in user.items("events", type=kind)}

    assert key_ids(primary, "lease.revoked") == key_ids(operator, "lease.revoked") == {script.key_id}
    assert key_ids(secondary, "lease.revoked") == {None}
    assert key_ids(primary, "channel.created") == {primary.items("keys")[0]["id"]}


@pytest.mark.parametrize("role", ["primary", "secondary"])
def test_an_account_is_told_of_its_own_keys(operator, role):
    user, other = operator.new_user(role), operator.new_user(role)
    made, main = with_key(user, "read", "books"), user.items("keys")[0]
    operator.delete(f"keys/{made.key_id}")
    data = {"account_id": main["account_id"], "key_id": made.key_id, "name": "books", "scope": "read"}
    assert [(event["type"], event["key_id"], event["data"]) for event in user.items("events")] == [
        ("key.created", main["id"], data),
        ("key.revoked", None, data),
    ]
    assert other.items("events") == []


@pytest.mark.parametrize(("method", "left"), [("POST", ["main"]), ("DELETE", [])])
def test_rotating_or_revoking_ends_all_of_an_accounts_keys(operator, secondary, method, left):
    account_id, users = secondary.get("me")["id"], [with_key(secondary, scope) for scope in Scope]
    for user in users:
        user.get("leases")
    assert operator.call(method, f"accounts/{account_id}/key")["has_key"] is bool(left)
    for user in (secondary, *users):
        user.get("leases", expect=401)
    assert [key["name"] for key in operator.items("keys", account_id=account_id)] == left


def test_an_account_has_a_key_until_its_last_is_revoked(operator, secondary):
    path, radio = f"accounts/{secondary.get('me')['id']}", with_key(secondary, "radio")
    secondary.delete(f"keys/{secondary.items('keys')[0]['id']}")
    assert operator.get(path)["has_key"]
    operator.delete(f"keys/{radio.key_id}")
    assert not operator.get(path)["has_key"]


@pytest.mark.parametrize("end_keys", [accounts.rotate_key, accounts.revoke_key])
def test_a_key_made_just_before_a_revocation_ends_with_the_others(operator, secondary, broker, end_keys):
    thief = actor_of(secondary)
    with ThreadPoolExecutor(1) as pool:
        with broker.transaction(thief) as tx:
            spare = keys.create(tx, "spare", Scope.FULL)
            ending = pool.submit(broker.run, BROKER, end_keys, thief.id)
            until_waiting(broker.engine)
        ending.result()
    User(operator.http, spare.key).get("me", expect=401)


@pytest.mark.parametrize("attempt", ["a key", "an account", "a rotation", "a revocation"])
def test_a_key_that_is_being_revoked_makes_and_ends_no_others(operator, broker, attempt):
    owner, thief = actor_of(operator), actor_of(operator.new_user("operator"))
    use_case = {
        "a key": (keys.create, "spare", Scope.FULL),
        "an account": (accounts.create, "spare", Role.OPERATOR),
        "a rotation": (accounts.rotate_key, thief.id),
        "a revocation": (keys.revoke, owner.key_id),
    }[attempt]
    with ThreadPoolExecutor(1) as pool:
        with broker.transaction(owner) as tx:
            accounts.rotate_key(tx, thief.id)
            racing = pool.submit(broker.run, thief, *use_case)
            until_waiting(broker.engine)
        with pytest.raises(Unauthenticated):
            racing.result()


def test_some_operator_always_keeps_a_full_key(operator):
    other = operator.new_user("operator")
    with_key(operator, "read"), with_key(other, "read")
    other.delete(f"keys/{other.items('keys')[0]['id']}")
    (main, _) = operator.items("keys")
    for path in (f"keys/{main['id']}", f"accounts/{main['account_id']}/key"):
        assert operator.delete(path, expect=409)["code"] == "last_operator"
    with_key(operator, "full").delete(f"keys/{main['id']}")


def test_two_operators_cannot_both_leave_at_once(operator, broker):
    first, second = actor_of(operator), actor_of(operator.new_user("operator"))
    with ThreadPoolExecutor(1) as pool:
        with broker.transaction(first) as tx:
            keys.revoke(tx, first.key_id)
            racing = pool.submit(broker.run, second, keys.revoke, second.key_id)
            until_waiting(broker.engine)
        with pytest.raises(Conflict, match="last full key"):
            racing.result()


def test_resetting_ends_all_the_first_operators_keys_and_widens_none(operator, broker):
    reader, spare = with_key(operator, "read"), with_key(operator, "full")
    with pytest.raises(Conflict, match="is a read key"):
        reset_operator_key(Broker(broker.engine, Settings(operator_key=reader.key)))
    reset_operator_key(Broker(broker.engine, Settings(operator_key=KEY)))
    assert [actor_of(user) for user in (operator, reader, spare)] == [None] * 3
    assert [key["scope"] for key in User(operator.http, KEY).items("keys")] == ["full"]


def test_a_repeat_makes_one_key_and_the_key_is_stored_nowhere(secondary, broker):
    body = {"name": "once", "scope": "full"}
    first = secondary.post("keys", body, headers=AGAIN)
    assert User(secondary.http, first["key"]).post("keys", body, headers=AGAIN) == first | {"key": None}
    assert len(secondary.items("keys")) == 2
    with broker.engine.connect() as db:
        rows = (
            db.scalars(text(f"SELECT t::text FROM {name} t")) for name in ("keys", "events", "saved_replies")
        )
        stored = "".join(map("".join, rows))
    assert first["id"].encode().hex() in stored
    assert first["key"] not in stored
    assert first["key"].encode().hex() not in stored


def test_a_narrower_key_gets_no_others_reply_and_uses_up_no_others_label(operator, secondary, clock):
    operator.channel()
    secondary.bid(5, 9, 10)
    heartbeat = f"leases/{operator.round()['awards'][0]['lease_id']}/heartbeat"
    early, late = with_key(secondary, "radio"), with_key(secondary, "radio")
    assert not early.post(heartbeat, headers=AGAIN)["transmit"]
    secondary.post("bids", bid_body(7, 11, 12), headers=AGAIN)
    for user in (early, with_key(secondary, "read")):
        user.post("bids", bid_body(7, 11, 12), headers=AGAIN, expect=403)
    clock.set(9)
    assert late.post(heartbeat, headers=AGAIN)["transmit"]
    assert not early.post(heartbeat, headers=AGAIN)["transmit"]


@pytest.mark.settings(max_requests_per_s=11)
def test_keys_share_their_accounts_rate_but_no_flood_silences_radios(secondary, monkeypatch):
    reader, *radios = (with_key(secondary, scope) for scope in ("read", "radio", "radio"))

    class Still:
        monotonic = staticmethod(lambda: 1e12)

    def admitted(user, method, path):
        return sum(user.send(method, path).status_code != 429 for _ in range(12))

    monkeypatch.setattr("app.api.limits.time", Still)
    assert [admitted(user, "GET", "leases") for user in (reader, radios[0], secondary)] == [10, 0, 1]
    heartbeats = [admitted(user, "POST", "leases/any/heartbeat") for user in (secondary, *radios)]
    assert heartbeats == [0, 11, 0]


def test_a_revoked_key_loses_its_stream_and_its_unfinished_request(processes, url):
    limits = {"BROKER_MAX_STREAMS_PER_KEY": "2"}
    serve = processes.serve("--workers", 0, DATABASE_URL=url, BROKER_OPERATOR_KEY=KEY, **limits)
    bidder = serve.operator.new_user("secondary")
    stolen, reader = with_key(bidder, "full"), with_key(bidder, "read")
    body = json.dumps(bid_body(1, FAR_DAY_H, FAR_DAY_H + 1)).encode()

    def headers(user):
        return {"Authorization": f"Bearer {user.key}", "Content-Type": "application/json"}

    with (
        closing(http.client.HTTPConnection(urlsplit(serve.address).netloc, timeout=60)) as slow,
        bidder.http.stream("GET", "/v1/events/stream", headers=headers(stolen)) as ending,
        bidder.http.stream("GET", "/v1/events/stream?type=key.revoked", headers=headers(reader)) as lasting,
    ):
        slow.request("POST", "/v1/bids", body[:1], headers(stolen) | {"Content-Length": len(body)})
        assert bidder.get("events/stream", expect=429)["code"] == "too_many_streams"
        bidder.delete(f"keys/{stolen.key_id}")
        assert b"key.created" in ending.read()
        assert stolen.key_id in next(line for line in lasting.iter_lines() if line.startswith("data: "))
        slow.send(body[1:])
        assert slow.getresponse().status == 401
    assert bidder.items("bids") == []


def test_released_keys_are_full_keys_after_the_upgrade(empty_url, settings, request):
    then = json.loads(gzip.decompress((SAMPLES / "0006.json.gz").read_bytes()))["accounts"]
    restore(empty_url, SAMPLES / "0006.sql.gz")
    broker = Broker(open_engine(empty_url), settings)
    request.addfinalizer(broker.engine.dispose)
    with broker.engine.begin() as db:
        db.execute(text("UPDATE accounts SET key_hash = NULL WHERE id = :id"), then[-1])
    migrate(broker.engine)
    with TestClient(create_app(broker)) as client:
        operator = User(client, SAMPLE_KEY)
        with_key(operator, "read")
        listed = [operator.items("keys", account_id=account["id"]) for account in then]
        assert [key["scope"] for key in listed[0]] == ["full", "read"]
        assert [bool(found) for found in listed] == [account["has_key"] for account in then[:-1]] + [False]
        assert not operator.get(f"accounts/{then[-1]['id']}")["has_key"]
