import pytest

from tests.support.processes import KEY


def test_head_has_the_status_and_headers_of_get_and_no_body(processes, url):
    operator = processes.serve("--workers", 0, DATABASE_URL=url, BROKER_OPERATOR_KEY=KEY).operator
    paths = ["/", "/docs", "/healthz", "/readyz", "/console/main.js", "me", "leases/export?format=csv"]
    # They share one connection, on which a body after a HEAD would spoil the next reply.
    for path in [*paths, "bids/unknown", "/nowhere"]:
        head, get = operator.send("HEAD", path), operator.send("GET", path)
        assert (head.status_code, head.content) == (200 if path in paths else 404, b"")
        for name in ("content-type", "content-length"):
            assert head.headers[name] == get.headers[name]
    assert operator.http.head("/v1/me").status_code == 401
    assert operator.send("HEAD", "events/stream").headers["content-type"].startswith("text/event-stream")
    metrics = operator.send("GET", "/metrics").text  # answered only if the stream has ended
    assert 'method="HEAD",route="/v1/events/stream",status="200"' in metrics


@pytest.mark.parametrize(
    ("method", "path", "allowed"),
    [
        ("PUT", "bids", "GET, HEAD, POST"),
        ("OPTIONS", "bids/any", "DELETE, GET, HEAD, PATCH"),
        ("PUT", "channels/import", "POST"),
        ("HEAD", "accounts/any/key", "DELETE, POST"),
        ("POST", "/healthz", "GET, HEAD"),
        ("POST", "/docs", "GET, HEAD"),
        ("POST", "/console/main.js", "GET, HEAD"),
    ],
)
def test_a_wrong_method_is_told_every_right_one(operator, method, path, allowed):
    reply = operator.send(method, path)
    assert (reply.status_code, reply.headers["Allow"]) == (405, allowed)
