"""One post, to receivers on loopback that behave badly."""

import asyncio
import socket
import ssl
import time
from contextlib import closing
from email.utils import formatdate
from itertools import chain, repeat

import psutil
import pytest
import trustme

from app.runtime.courier import posting
from app.runtime.courier.posting import Receiver
from app.services.webhooks.addresses import parse_url
from app.services.webhooks.outcomes import Outcome
from tests.support.receivers import LOOPBACK, receiving, stub_network

OK = b"HTTP/1.1 200 OK\r\n"
EMPTY = b"content-length: 0\r\n\r\n"


@pytest.fixture
def post(settings):
    def post(url, times=1, body=b"{}", tls=None):
        async def run():
            stubs = stub_network(settings, lambda name: [LOOPBACK], tls=tls)
            with closing(Receiver(stubs, parse_url(url), "account")) as receiver:
                return [await receiver.post({}, body) for _ in range(times)]

        outcomes = asyncio.run(run())
        peers = [connection.raddr for connection in psutil.Process().net_connections()]
        assert (str(LOOPBACK), parse_url(url).port) not in peers, "a socket was left open"
        return outcomes

    return post


def drip(first):
    yield first
    while True:
        time.sleep(0.01)
        yield b"x"


@pytest.mark.parametrize(
    ("chunks", "expected"),
    [
        (list, Outcome("connection_failed")),
        (lambda: [b"SSH-2.0-OpenSSH\r\n\r\n"], Outcome("bad_response")),
        (lambda: [OK], Outcome("bad_response")),
        (lambda: [b"HTTP/1.1 101 X\r\nupgrade: other\r\n\r\n"], Outcome("bad_response")),
        (lambda: chain([OK], repeat(b"a: b\r\n" * 100)), Outcome("bad_response")),
        (lambda: repeat(b"HTTP/1.1 100 Continue\r\n\r\n" * 100), Outcome("bad_response")),
        (lambda: [b"HTTP/1.1 103 Early Hints\r\n\r\n", OK, EMPTY], Outcome(None, 200)),
        (lambda: chain([OK, b"\r\n"], repeat(b"x" * 65_536)), Outcome(None, 200)),
        (lambda: drip(OK + b"\r\n"), Outcome(None, 200)),
        (lambda: [OK, b"transfer-encoding: chunked\r\n\r\nnonsense\r\n"], Outcome(None, 200)),
        (lambda: [OK, EMPTY], Outcome(None, 200)),  # and then it closes the connection unannounced
        (lambda: [OK + EMPTY + b"HTTP/1.1 500 X\r\n" + EMPTY], Outcome(None, 200)),
        (lambda: drip(b"HTTP/1.1 500 X\r\n\r\n"), Outcome("rejected", 500)),
        (lambda: [b"HTTP/1.1 429 X\r\nretry-after: 90\r\n", EMPTY], Outcome("rejected", 429, 90)),
        (lambda: [b"HTTP/1.1 429 X\r\nretry-after: \xff\r\n", EMPTY], Outcome("rejected", 429)),
        (lambda: [b"HTTP/1.1 429 X\r\nretry-after: -5\r\n", EMPTY], Outcome("rejected", 429)),
    ],
)
def test_whatever_a_receiver_answers_the_post_ends(receiver, post, chunks, expected):
    receiver.answer = lambda _: chunks()
    assert post(receiver.url, times=2) == [expected] * 2


def test_retry_after_may_be_a_date(receiver, post):
    date = formatdate(time.time() + 1000, usegmt=True).encode()
    receiver.answer = lambda _: [b"HTTP/1.1 503 X\r\nretry-after: " + date + b"\r\n", EMPTY]
    assert 900 < post(receiver.url)[0].retry_after_s <= 1000


def test_one_deadline_ends_hanging_dripping_and_not_reading(receiver, post, monkeypatch):
    monkeypatch.setattr(posting, "TIMEOUT_S", 0.15)
    for answer in (receiver.hang, lambda _: drip(OK + b"a: ")):
        receiver.answer = answer
        assert post(receiver.url) == [Outcome("timeout")]
    with socket.create_server((str(LOOPBACK), 0)) as deaf:
        for scheme in ("http", "https"):
            url = f"{scheme}://{LOOPBACK}:{deaf.getsockname()[1]}"
            assert post(url, body=bytes(2**23)) == [Outcome("timeout")]


def test_posts_share_a_connection(receiver, post, monkeypatch):
    monkeypatch.setattr(posting, "BODY_S", 60)
    assert post(f"{receiver.url}/in?token=1", times=3) == [Outcome(None, 204)] * 3
    assert len({(one.path, one.client_port) for one in receiver.posts}) == 1
    assert receiver.posts[0].path == "/in?token=1"


def test_no_redirect_is_followed(receiver, post):
    with receiving() as other:
        receiver.answer = lambda _: [f"HTTP/1.1 307 X\r\nlocation: {other.url}\r\n".encode(), EMPTY]
        assert (post(receiver.url), other.posts) == ([Outcome("rejected", 307)], [])


def test_a_certificate_must_be_trusted_and_for_the_name(post):
    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    authority.configure_trust(tls)
    for issuer, name, expected in (
        (authority, "hooks.test", Outcome(None, 204)),
        (authority, "other.test", Outcome("tls_failed")),
        (authority, str(LOOPBACK), Outcome("tls_failed")),
        (trustme.CA(), "hooks.test", Outcome("tls_failed")),
    ):
        with receiving(issuer.issue_cert(name)) as receiver:
            host = f"hooks.test:{receiver.server_port}"
            assert post(f"https://{host}", tls=tls) == [expected]
            assert [one.headers["host"] for one in receiver.posts] == ([] if expected.error else [host])
