from sqlalchemy import text

from app.services import idempotency
from app.services.context import Actor, Role
from tests.support.client import User, fields


def test_a_key_is_stored_only_as_a_hash(broker, secondary):
    with broker.engine.connect() as db:
        stored = "".join(db.scalars(text("SELECT accounts::text || keys::text FROM accounts, keys")))
    assert secondary.get("me")["id"] in stored
    assert secondary.key not in stored
    assert secondary.key.encode().hex() not in stored


def test_a_rotated_or_revoked_key_stops_working(operator, secondary):
    account = secondary.get("me")
    rotated = User(operator.http, operator.post(f"accounts/{account['id']}/key")["key"])
    assert secondary.get("me", expect=401)["code"] == "key_invalid"
    assert rotated.get("me") == account
    assert operator.delete(f"accounts/{account['id']}/key")["has_key"] is False
    rotated.get("me", expect=401)


def test_the_last_operator_key_cannot_be_revoked(operator):
    path = f"accounts/{operator.get('me')['id']}/key"
    assert operator.delete(path, expect=409)["code"] == "last_operator"
    operator.new_user("operator")
    operator.delete(path)


def test_the_default_market_exists_with_no_radius(secondary):
    assert secondary.get("markets/default")["interference_radius_m"] is None
    secondary.get("markets/nowhere", expect=404)


def test_a_faulty_market_is_refused(operator):
    body = {"name": "a/b", "interference_radius_m": 0, "currency": "euro", "timezone": "../etc/passwd"}
    assert fields(operator.post("markets", body, expect=422)) == list(body)
    operator.post("markets", {"name": "default"}, expect=409)


def test_a_radius_that_sets_live_leases_in_conflict_is_refused(operator, clock):
    operator.patch("markets/default", {"interference_radius_m": 100})
    operator.channel()
    for lon in (179.999, -179.999):
        operator.bid(5, 9, 10, location={"lat": 0, "lon": lon})
    assert operator.round()["winners"] == 2
    operator.patch("markets/default", {"interference_radius_m": 111})
    for radius_m in (112, None):
        operator.patch("markets/default", {"interference_radius_m": radius_m}, expect=409)
    clock.set(10)
    assert operator.patch("markets/default", {"interference_radius_m": None})["interference_radius_m"] is None


def test_the_currency_cannot_change_under_bids(operator):
    assert operator.patch("markets/default", {"currency": "chf"})["currency"] == "CHF"
    operator.bid(5, 9, 10)
    operator.patch("markets/default", {"currency": "JPY"}, expect=409)


def test_revoking_a_key_does_not_wait_for_that_keys_requests(operator, secondary, broker):
    account_id = secondary.get("me")["id"]
    with broker.transaction(Actor(account_id, Role.SECONDARY)) as tx:
        idempotency.claim(tx, "in progress", b"")
        assert operator.delete(f"accounts/{account_id}/key")["has_key"] is False
