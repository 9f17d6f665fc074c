"""Enrolling, barring and deleting radios, and what a change of key does to them."""

import pytest

from app.services import accounts
from app.services.context import BROKER
from tests.support.client import User, fields
from tests.support.radios import code, in_process, installation

BODY = {"fcc_id": "FCC", "serial": "1", "certificate_sha256": "ab" * 32}


def test_a_device_is_shown_to_its_account_and_to_operators_alone(operator, primary, secondary):
    device = secondary.post("devices", BODY | {"certificate_sha256": ":".join(["AB"] * 32)}, expect=201)
    assert device.items() >= (BODY | {"user_id": secondary.get("me")["id"], "barred": False}).items()
    path, other = f"devices/{device['id']}", operator.new_user("secondary")
    assert secondary.get(path) == operator.get(path) == device
    assert secondary.items("devices", serial="1", market="default") == operator.items("devices") == [device]
    assert other.items("devices") == secondary.items("devices", barred=True) == []
    for method, body in (("GET", None), ("PATCH", {"barred": True}), ("DELETE", None)):
        other.call(method, path, body, expect=404)
        primary.call(method, path, body, expect=403)
    secondary.patch(path, {"barred": True})
    secondary.delete(path)
    secondary.get(path, expect=404)
    assert [(event["type"], event["data"]["device_id"]) for event in secondary.items("events")] == [
        (f"device.{what}", device["id"]) for what in ("enrolled", "changed", "deleted")
    ]


@pytest.mark.parametrize(
    ("wrong", "field"),
    [
        ({"certificate_sha256": "ab" * 20}, "certificate_sha256"),
        ({"serial": "x" * 65}, "serial"),
        ({"market": "nowhere"}, "market"),
        ({"site": "roof"}, "site"),
        ({"installation": installation(lat=91)}, "installation.latitude"),
        ({"installation": installation(indoors=True)}, "installation.indoors"),
    ],
)
def test_a_faulty_enrolment_names_its_field(secondary, wrong, field):
    assert fields(secondary.post("devices", BODY | wrong, expect=422)) == [field]


def test_the_longest_names_fit_the_indexes(secondary):
    def text(length):
        return "".join(chr(0x20000 + number * 7919 % 40_000) for number in range(length))

    secondary.post("devices", BODY | {"fcc_id": text(19), "serial": text(64), "user_id": text(253)})


def test_no_account_can_take_anothers_radio_or_stand_in_its_way(operator, secondary):
    other = operator.new_user("secondary")
    assert fields(other.post("devices", BODY | {"user_id": secondary.get("me")["id"]}, expect=422))
    other.post("devices", BODY | {"user_id": "lab"})
    assert secondary.post("devices", BODY | {"user_id": "lab"}, expect=409)["code"] == "device_exists"
    secondary.post("devices", BODY)
    assert "already" in secondary.post("devices", BODY | {"user_id": "mine"}, expect=409)["detail"]


@pytest.mark.settings(max_devices=1)
def test_an_account_may_enrol_only_so_many(secondary):
    secondary.post("devices", BODY)
    assert "BROKER_MAX_DEVICES" in secondary.post("devices", BODY | {"serial": "2"}, expect=422)["detail"]


def test_a_barred_radio_is_refused_until_the_bar_is_lifted(secondary, radio):
    assert secondary.patch(radio.path, {"barred": True})["barred_by"] == "owner"
    assert code(radio.heartbeat()) == code(radio.grant(0, 1)) == code(radio.register()) == 101
    secondary.patch(radio.path, {"barred": False})
    assert code(radio.heartbeat()) == 0
    assert [grant["status"] for grant in secondary.get(radio.path)["grants"]] == ["authorized"]


def test_only_an_operator_lifts_an_operators_bar(operator, secondary, radio):
    operator.patch(radio.path, {"barred": True})
    for barred in (True, False):
        assert secondary.patch(radio.path, {"barred": barred}, expect=409)["code"] == "barred_by_operator"
    secondary.delete(radio.path, expect=409)
    assert code(radio.heartbeat()) == 101
    operator.patch(radio.path, {"barred": False})
    assert code(radio.heartbeat()) == 0


def test_a_deleted_radio_is_unknown_and_the_lease_stays(secondary, radio, lease):
    secondary.delete(radio.path)
    assert code(radio.heartbeat()) == code(radio.register()) == 103
    assert secondary.get(f"leases/{lease['id']}") == lease


@pytest.mark.parametrize("revoked_first", [False, True])
def test_a_change_of_key_stops_every_radio_until_it_is_admitted_again(
    operator, secondary, proxy, radio, revoked_first
):
    thiefs, key_path = proxy.radio(secondary), f"accounts/{secondary.get('me')['id']}/key"
    if revoked_first:
        operator.delete(key_path)
        assert operator.patch(radio.path, {"barred": False}, expect=409)["code"] == "account_has_no_key"
        assert code(radio.heartbeat()) == 101
    owner = User(operator.http, operator.post(key_path)["key"])
    assert code(radio.heartbeat()) == code(thiefs.grant(0, 1)) == 101
    assert [device["barred_by"] for device in owner.items("devices", barred=True)] == ["key_change"] * 2
    owner.patch(radio.path, {"barred": False})
    assert (code(radio.heartbeat()), code(thiefs.grant(0, 1))) == (0, 101)


def test_keys_can_be_replaced_one_by_one_with_the_radios_on_the_air(secondary, radio):
    (old,) = secondary.items("keys")
    secondary.post("keys", {"name": "next", "scope": "full"})
    secondary.delete(f"keys/{old['id']}")
    assert code(radio.heartbeat()) == 0


def test_a_rotated_key_that_a_process_still_remembers_admits_nothing(broker, secondary, radio, monkeypatch):
    monkeypatch.setattr("app.api.keys.REMEMBERED_S", 600)
    secondary.http.app.state.keys.forget()
    broker.run(BROKER, accounts.rotate_key, secondary.get("me")["id"])
    assert secondary.get(radio.path)["barred"]
    secondary.patch(radio.path, {"barred": False}, expect=401)
    secondary.patch(radio.path, {"certificate_sha256": "cd" * 32}, expect=401)
    secondary.post("devices", BODY, expect=401)


def test_a_renewed_certificate_takes_over_the_radios_grants(operator, secondary, radio):
    renewed = in_process(operator, "renewed")
    secondary.patch(radio.path, {"certificate_sha256": renewed.sha256})
    assert code(radio.heartbeat()) == 103
    assert code(renewed.ask("heartbeat", radio.beat())[0]) == 0
