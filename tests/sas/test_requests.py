"""Limits on a request, and what malformed ones are told."""

import copy
import json

import pytest

from app.api.sas.application import METHODS
from tests.support.radios import between, code, codes, expiry, in_process

ODD = ["null", "true", "-1", "1e999", "NaN", "9" * 400, "0.5", '""', r'"\u0000"', r'"\ud800"', "[[]]", "{}"]


def paths(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for step in value if isinstance(value, dict) else range(len(value)):
            yield from paths(value[step], (*path, step))


def spoilt(item, path, odd):
    """The item as JSON text, with that in place of one of its values."""
    holder, steps = copy.deepcopy([item]), (0, *path)
    parent = holder
    for step in steps[:-1]:
        parent = parent[step]
    parent[steps[-1]] = "ODD"
    return json.dumps(holder[0]).replace('"ODD"', odd)


@pytest.mark.parametrize("method", METHODS)
def test_a_malformed_item_gets_its_code_and_the_others_their_answers(secondary, proxy, radio, method):
    item = {
        "registration": radio.registration(),
        "spectrumInquiry": {"cbsdId": radio.id, "inquiredSpectrum": [between(0, 1)]},
        "grant": proxy.radio(secondary).wish(0, 1),
        "heartbeat": radio.beat(grantRenew=True),
        "relinquishment": radio.ids,
        "deregistration": {"cbsdId": radio.id},
    }[method]
    bad = [spoilt(item, path, odd) for path in paths(item) for odd in ODD]
    reply = proxy.post(
        f"/v1.2/{method}", content=f'{{"{method}Request": [{json.dumps(item)},{",".join(bad)}]}}'
    )
    first, *rest = codes(reply.json()[f"{method}Response"])
    assert (first, len(rest)) == (0, len(bad))
    assert {102, 103} <= set(rest) <= {0, 102, 103, 200, 300, 401}


def test_a_number_of_any_length_spoils_only_its_item(proxy, radio):
    """Read exactly, a long fraction would take minutes, and no other thread would run meanwhile."""
    item = {"cbsdId": radio.id, "inquiredSpectrum": [between(0, 1)]}
    numbers = "9" * 5000, "1e" + "9" * 30, "1." + "1" * 1_000_000
    bad = [spoilt(item, ("inquiredSpectrum", 0, "lowFrequency"), number) for number in numbers]
    body = f'{{"spectrumInquiryRequest": [{",".join(bad)},{json.dumps(item)}]}}'
    reply = proxy.post("/v1.2/spectrumInquiry", content=body)
    assert reply.status_code == 200, reply.text
    assert codes(reply.json()["spectrumInquiryResponse"]) == [103, 103, 103, 0]


def test_a_refused_heartbeat_gives_no_time_even_with_the_grace(proxy, radio, clock):
    answers = proxy.ask("heartbeat", 7, radio.ids, radio.beat("ON"), radio.beat(grantId="x"))
    assert [(code(answer), answer["response"].get("responseData")) for answer in answers] == [
        (103, None),
        (102, ["operationState"]),
        (103, ["operationState"]),
        (103, ["grantId"]),
    ]
    assert {expiry(answer) + 60 for answer in answers} == {clock.now}


def test_another_version_is_refused_and_changes_nothing(proxy, radio):
    (answer,) = proxy.ask("relinquishment", radio.ids, version="5.0")
    assert (code(answer), answer["grantId"]) == (100, radio.grant_id)
    assert codes(proxy.ask("registration", radio.registration(), version="1.1")) == [100]
    assert code(radio.heartbeat()) == 0


def test_a_certificate_that_expires_while_it_is_connected_gets_no_more(operator, radio, clock):
    radio.proxy = in_process(operator, expires_at=clock.now)
    assert code(radio.heartbeat()) == 0
    clock.now += 1
    answers = [radio.heartbeat(), radio.register(), radio.grant(0, 1)]
    assert [(code(answer), answer.get("cbsdId")) for answer in answers] == [(104, None)] * 3


def test_a_body_with_no_array_to_answer_gets_a_problem(proxy):
    for body in (b"", b"\xff{", b"[]", b"[" * 100_000, b'{"grantRequest": {}}', b'{"heartbeatRequest": []}'):
        assert proxy.post("/v1.2/grant", content=body).status_code == 422
    assert [proxy.ask(method) for method in METHODS] == [[]] * 6
    assert proxy.post("/v1.2/grant", method="GET").status_code == 405


@pytest.mark.settings(max_sas_items=2, max_sas_body_bytes=100)
def test_the_array_and_the_body_are_limited(proxy):
    async def chunks():
        for _ in range(101):
            yield b" "

    assert codes(proxy.ask("grant", {}, {})) == [102, 102]
    for options, setting in (
        ({"json": {"grantRequest": [{}] * 3}}, "BROKER_MAX_SAS_ITEMS"),
        ({"content": b" " * 101}, "BROKER_MAX_SAS_BODY_BYTES"),
        ({"content": chunks()}, "BROKER_MAX_SAS_BODY_BYTES"),
    ):
        reply = proxy.post("/v1.2/grant", **options)
        assert (reply.status_code, setting in reply.json()["detail"]) == (413, True)


@pytest.mark.settings(max_requests_per_s=1)
def test_a_certificates_requests_are_limited(proxy):
    replies = (proxy.post("/v1.2/grant", json={"grantRequest": []}) for _ in range(50))
    assert "certificate" in next(reply for reply in replies if reply.status_code == 429).json()["detail"]
