"""What needs no browser."""

import re
from pathlib import Path

import pytest
from fastapi.testclient import TestClient

import app
from app.api.application import create_app

FOLDER = Path(app.__file__).parent / "console"


@pytest.fixture(scope="module")
def http():
    return TestClient(create_app())


def test_every_file_is_served_without_a_key_under_the_strict_policy(http):
    files = [f"/console/{file.relative_to(FOLDER)}" for file in FOLDER.rglob("*.*")]
    assert "/console/main.js" in files
    for path in ["/", *files]:
        reply = http.get(path)
        policy = reply.headers["content-security-policy"]
        assert reply.status_code == 200
        assert "default-src 'none'" in policy
        assert "require-trusted-types-for 'script'" in policy
        assert not re.search(r"unsafe|\*|https?:|data:", policy)


def test_a_browser_must_revalidate_and_is_told_when_nothing_changed(http):
    first = http.get("/console/main.js")
    again = http.get("/console/main.js", headers={"If-None-Match": first.headers["etag"]})
    assert first.headers["content-type"].startswith("text/javascript")
    assert (again.status_code, again.headers["cache-control"]) == (304, "no-cache")


@pytest.mark.parametrize("path", ["/console/none.js", "/console/core", "/console/%2e%2e/config.py"])
def test_anything_else_is_not_found(http, path):
    reply = http.get(path)
    assert (reply.status_code, reply.json()["code"]) == (404, "not_found")
