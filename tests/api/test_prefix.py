"""Addresses below a proxy's path prefix. tests/console/test_proxy.py has a real proxy and a browser."""

import re

import pytest

from app.config import load_settings
from app.errors import Invalid

AT_ONCE = {"Prefer": "wait=0"}


def location(operator, path="/v1/rounds", **headers):
    return operator.send("POST", path, headers=AT_ONCE | headers).headers["Location"].rpartition("/")[0]


@pytest.mark.settings(root_path="/radio/broker/")
@pytest.mark.parametrize("sent_below", ["", "/radio/broker"], ids=["stripped", "whole"])
def test_every_address_carries_the_prefix(operator, sent_below):
    assert location(operator, f"{sent_below}/v1/rounds") == "/radio/broker/v1/rounds"
    assert operator.get(f"{sent_below}/openapi.json")["servers"] == [{"url": "/radio/broker"}]
    for page in (sent_below or "/", f"{sent_below}/docs"):
        links = re.findall(r'(?:src|href)="([^"]+)"', operator.http.get(page).text)
        assert len(links) >= 3
        for link in links:
            assert link.startswith("/radio/broker/")
            assert operator.http.get(link).status_code == 200
    assert operator.http.get(f"{sent_below}/v1/me").status_code == 401
    assert operator.send("PUT", f"{sent_below}/v1/bids").headers["Allow"] == "GET, HEAD, POST"


@pytest.mark.settings(root_path="/v")
def test_a_prefix_is_matched_in_whole_steps_and_outranks_the_header(operator):
    assert location(operator, **{"X-Forwarded-Prefix": "/other"}) == "/v/v1/rounds"


def test_the_proxys_header_counts_for_its_own_request_alone(operator):
    header = {"X-Forwarded-Prefix": "/spectrum"}
    assert location(operator, **header) == "/spectrum/v1/rounds"
    document = operator.send("GET", "/openapi.json", headers=header)
    assert document.json()["servers"] == [{"url": "/spectrum"}]
    assert document.headers["Vary"] == "X-Forwarded-Prefix"
    assert "servers" not in operator.get("/openapi.json")
    assert location(operator) == "/v1/rounds"


def test_a_header_that_is_no_plain_path_is_ignored(operator):
    for prefix in (
        "//elsewhere.invalid",
        "https://elsewhere.invalid",
        '/"><b>',
        "/a/..",
        "/\\a",
        "a",
        "/a?b",
    ):
        assert location(operator, **{"X-Forwarded-Prefix": prefix}) == "/v1/rounds"


def test_a_repeat_is_recognised_with_or_without_the_header(operator):
    headers = AT_ONCE | {"Idempotency-Key": "once"}
    first = operator.post("rounds", headers=headers)
    assert operator.post("rounds", headers=headers | {"X-Forwarded-Prefix": "/a"})["id"] == first["id"]


@pytest.mark.parametrize("path", ["spectrum", "https://example.org/spectrum", "/a b", "/v1"])
def test_a_faulty_setting_is_refused_by_name(monkeypatch, path):
    monkeypatch.setenv("BROKER_ROOT_PATH", path)
    with pytest.raises(Invalid, match="BROKER_ROOT_PATH"):
        load_settings()
