"""A database whose connections go silent without closing, while new ones reach its successor."""

import re
import socket
import sys
from urllib.parse import urlsplit

import pytest
from sqlalchemy import text
from sqlalchemy.exc import OperationalError

from app.config import Settings
from app.db.connections import connection_options, driver, open_engine
from app.runtime.startup import connected
from tests.support.client import FAR_DAY_H
from tests.support.processes import KEY, wait_until
from tests.support.relays import Relay

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="only Linux has TCP_USER_TIMEOUT"),
]


@pytest.fixture
def relay(url):
    if not urlsplit(url).hostname:
        pytest.skip("the database is not reached over TCP")
    with Relay(url) as relay:
        yield relay


def with_query(url, query):
    return f"{url}{'&' if '?' in url else '?'}{query}".rstrip("?&")


def workers(operator):
    return float(re.search(r"^broker_workers (.*)", operator.send("GET", "/metrics").text, re.M)[1])


def test_requests_and_rounds_go_on_after_a_failover(url, relay, processes):
    serve = processes.serve(DATABASE_URL=relay.url, BROKER_OPERATOR_KEY=KEY)
    operator, hours = serve.operator, (FAR_DAY_H, FAR_DAY_H + 1)
    operator.channel(hours)
    operator.bid(5, *hours)
    wait_until(lambda: workers(operator) == 1)

    relay.fail_over()
    assert operator.post("rounds", headers={"Prefer": "wait=55"}, timeout=120, expect=201)["winners"] == 1
    wait_until(lambda: workers(operator) == 1)


def test_a_loss_in_one_pool_spares_the_other_its_own_wait(relay):
    impatient = with_query(relay.url, "tcp_user_timeout=1000")
    with connected(impatient, Settings()) as broker:
        for engine in (broker.engine, broker.spare_engine):
            engine.connect().close()
        relay.fail_over()
        with broker.spare_engine.connect() as db, pytest.raises(OperationalError):
            db.scalar(text("SELECT 1"))
        with broker.engine.connect() as db:
            assert db.scalar(text("SELECT 1")) == 1


@pytest.mark.parametrize(
    ("query", "ours_ms", "servers_ms"),
    [
        ("", 15_000, 15_000),
        ("tcp_user_timeout=60000", 60_000, 60_000),
        ("tcp_user_timeout=0", 0, 0),
        ("options=-c%20tcp_user_timeout%3D9000", 15_000, 9000),
    ],
)
def test_both_ends_time_out_and_the_urls_own_value_wins(relay, query, ours_ms, servers_ms):
    engine = open_engine(with_query(relay.url, query))
    with (
        engine.connect() as db,
        socket.fromfd(driver(db).fileno(), socket.AF_INET, socket.SOCK_STREAM) as ours,
    ):
        assert ours.getsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT) == ours_ms
        assert db.scalar(text("SHOW tcp_user_timeout")) == str(servers_ms)
    engine.dispose()


@pytest.mark.parametrize(
    ("url", "wanted"),
    [
        ("postgresql://one/broker", None),
        ("postgresql://one:5432,two:5432/broker", "read-write"),
        ("postgresql://one,two/broker?target_session_attrs=any", "any"),
    ],
)
def test_of_several_hosts_the_one_that_takes_writes_is_chosen(url, wanted):
    assert connection_options(url).get("target_session_attrs") == wanted
