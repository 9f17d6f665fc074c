"""Nothing that one account or market does holds up another's heartbeat, on a real server.

Each test keeps its obstacle in place until the heartbeat is answered, so none depends on speed.
"""

import http.client
import itertools
import json
import select
import time
from contextlib import ExitStack, closing
from urllib.parse import urlsplit

import pytest
from sqlalchemy import text

from app.config import Settings
from app.db.connections import Lock, hold, open_engine
from app.services import idempotency, markets
from app.services.context import BROKER, Actor, Broker, Role
from app.services.keys import new_key
from app.services.leases import lock_leases
from tests.support.client import DAY, span
from tests.support.processes import KEY, Processes, wait_until

POOL_SIZE = 2
CROWD = 50  # more than the server has threads of any kind

_names = itertools.count(1)


@pytest.fixture(scope="module")
def served(new_database, tmp_path_factory):
    with new_database() as url, ExitStack() as stack:
        engine = open_engine(url)
        stack.callback(engine.dispose)
        processes = Processes(tmp_path_factory.mktemp("heartbeats"), stack)
        server = processes.serve(
            "--workers", 0, DATABASE_URL=url, BROKER_OPERATOR_KEY=KEY, BROKER_POOL_SIZE=str(POOL_SIZE)
        )
        # Rounds run here, a minute behind the server, so that their leases are on the air at once.
        server.operator.broker = Broker(engine, Settings(), lambda: int(time.time()) - 60)
        yield server


class Market:
    """A market of its own, in which one bidder has leases that have begun."""

    def __init__(self, operator, leases=1):
        self.name, now_h = f"market {next(_names)}", (time.time() - DAY) / 3600
        self.hours = (now_h - 1, now_h + 2)
        operator.post("markets", {"name": self.name, "interference_radius_m": 10})
        self.holder, self.bidder = operator.new_user("primary"), operator.new_user("secondary")
        self.channel = self.holder.channel(self.hours, market=self.name)["id"]
        for number in range(leases):
            self.bidder.bid(5, *self.hours, 1, market=self.name, location={"lat": number, "lon": 0})
        operator.round(market=self.name)
        self.leases = [lease["id"] for lease in self.bidder.items("leases")]
        assert len(self.leases) == leases

    def may_transmit(self, lease=0, **options):
        return self.bidder.post(f"leases/{self.leases[lease]}/heartbeat", timeout=20, **options)["transmit"]


@pytest.fixture(scope="module")
def bystander(served):
    return Market(served.operator)


@pytest.fixture
def begin(served):
    """Send a request, or its first bytes, and return the connection without waiting for the reply."""
    with ExitStack() as stack:

        def begin(key, method, path, body=b"", length=None, **headers):
            connection = http.client.HTTPConnection(urlsplit(served.address).netloc, timeout=60)
            stack.enter_context(closing(connection))
            headers |= {"Authorization": f"Bearer {key}", "Content-Type": "application/json"}
            connection.request(method, f"/v1/{path}", body, headers | {"Content-Length": length or len(body)})
            return connection

        yield begin


def answered(connections):
    return select.select([connection.sock for connection in connections], [], [], 0)[0]


def replies(connections):
    return [(reply.status, json.load(reply)) for reply in (each.getresponse() for each in connections)]


def holding(served, actor=BROKER):
    """A transaction that stays open, as a long one of the server's own would."""
    return served.operator.broker.transaction(actor)


def wait_for_waiters(tx, count):
    waiters = text(
        "SELECT count(*) FROM pg_stat_activity "
        "WHERE datname = current_database() AND wait_event_type = 'Lock'"
    )

    def counted():
        tx.db.execute(text("SELECT pg_stat_clear_snapshot()"))
        return tx.db.scalar(waiters)

    wait_until(lambda: counted() >= count)


def stall_uploads(served, begin, bidders):
    """Each bidder begins uploads of which a little over 1 MiB arrives, and then no more."""
    part = b" " * (2**20 + 1)
    uploads = [begin(bidder.key, "POST", "bids/batch", part, 2 * len(part)) for bidder in bidders]
    for _ in range(50):  # each is a turn of the server's event loop, in which it reads on
        served.operator.http.get("/healthz")
    return uploads


@pytest.mark.parametrize("body", [b"", b"{}", b"null"])
def test_slow_uploads_hold_up_no_heartbeat_whatever_its_body(served, begin, bystander, body):
    uploads = stall_uploads(served, begin, [served.operator.new_user("secondary") for _ in range(5)])
    assert bystander.may_transmit(content=body)
    assert not answered(uploads)


def test_one_accounts_slow_uploads_leave_room_for_anothers(served, begin, bystander):
    uploads = stall_uploads(served, begin, [served.operator.new_user("secondary")] * 5)
    sheet = "kind,value,start,end\nfixed,1,2060-01-01T09:00:00Z,2060-01-01T10:00:00Z\n"
    bystander.bidder.post("bids/import", content=sheet, timeout=20, expect=201)
    assert not answered(uploads)


def test_heartbeats_that_wait_for_reclaims_hold_up_no_others(served, begin, bystander):
    busy = [Market(served.operator, leases=4) for _ in range(3)]
    with holding(served) as tx:
        lock_leases(tx, [lease for market in busy for lease in market.leases[1:]])
        waiting = [
            begin(market.bidder.key, "POST", f"leases/{lease}/heartbeat")
            for market in busy
            for lease in market.leases[1:] * 6
        ]
        wait_for_waiters(tx, 2)
        assert bystander.may_transmit()
        assert busy[0].may_transmit(lease=0)  # the same account and market, but a lease that is not touched
        assert served.operator.new_user("primary").get("me")["role"] == "primary"  # a key never seen before
        assert not answered(waiting)
    assert [(status, reply["transmit"]) for status, reply in replies(waiting)] == [(200, True)] * 54


def test_a_reclaim_that_waits_for_the_event_log_holds_up_no_heartbeat(served, begin):
    market = Market(served.operator)
    blackout = json.dumps({"intervals": [span(*market.hours)], "reclaim": True}).encode()
    with holding(served) as tx:
        hold(tx.db, Lock.EVENTS)  # as the store of a large round does, in any market
        reclaim = begin(market.holder.key, "POST", f"channels/{market.channel}/blackouts", blackout)
        wait_for_waiters(tx, 1)
        permission = market.bidder.post(f"leases/{market.leases[0]}/heartbeat", timeout=20)
    ((status, report),) = replies([reclaim])
    assert (permission["transmit"], status, report["clear_at"]) == (True, 200, permission["until"])
    assert not market.may_transmit()


def test_a_heartbeat_that_waited_gives_no_time_that_was_taken_meanwhile(served, begin):
    market = Market(served.operator)
    with holding(served) as tx:
        lock_leases(tx, market.leases)
        waiting = begin(market.bidder.key, "POST", f"leases/{market.leases[0]}/heartbeat")
        wait_for_waiters(tx, 1)
        tx.db.execute(text("DELETE FROM slots WHERE lease_id = :id"), {"id": market.leases[0]})
    ((status, permission),) = replies([waiting])
    assert (status, permission["transmit"]) == (200, False)


def test_heartbeats_that_wait_for_their_own_idempotency_key_hold_up_no_others(served, begin, bystander):
    market = Market(served.operator, leases=10)
    with holding(served, Actor(market.bidder.get("me")["id"], Role.SECONDARY)) as tx:
        idempotency.claim(tx, "in use", b"by a long import")
        waiting = [
            begin(market.bidder.key, "POST", f"leases/{lease}/heartbeat", **{"Idempotency-Key": "in use"})
            for lease in market.leases
        ]
        wait_for_waiters(tx, 1)
        assert bystander.may_transmit()
        assert not answered(waiting)
    assert {reply["code"] for _, reply in replies(waiting)} == {"idempotency_key_reused"}


def test_with_every_ordinary_connection_in_use_heartbeats_and_the_probe_are_answered(
    served, begin, bystander
):
    market = Market(served.operator)
    keys = [served.operator.new_user("operator").key for _ in range(3)]
    with holding(served) as tx:
        markets.lock(tx, markets.get(tx, market.name).id)
        waiting = [begin(key, "PATCH", f"channels/{market.channel}", b"{}") for key in keys * CROWD]
        wait_for_waiters(tx, 2 * POOL_SIZE)
        assert bystander.may_transmit()
        assert market.may_transmit()
        assert served.operator.http.get("/readyz", timeout=20).status_code == 200
        assert not answered(waiting)
    assert {status for status, _ in replies(waiting)} == {200}


def test_one_account_cannot_take_every_ordinary_connection(served, begin, bystander):
    market = Market(served.operator)
    offer = json.dumps({"intervals": [span(*market.hours)]}).encode()
    path = f"channels/{market.channel}/availability"
    with holding(served) as tx:
        markets.lock(tx, markets.get(tx, market.name).id)
        waiting = [begin(market.holder.key, "POST", path, offer) for _ in range(CROWD)]
        wait_for_waiters(tx, POOL_SIZE)
        assert bystander.bidder.call("GET", "leases", timeout=20)["items"]
        assert not answered(waiting)
    assert {status for status, _ in replies(waiting)} == {200}


def test_keys_that_are_checked_together_each_get_their_own_answer(served, begin):
    users = [served.operator.post("accounts", {"name": "a", "role": "secondary"}) for _ in range(5)]
    keys = [key for user in users for key in (user["key"], *(new_key() for _ in range(9)))]
    with holding(served) as tx:
        tx.db.execute(text("LOCK accounts"))
        waiting = [begin(key, "GET", "me") for key in keys]
        wait_for_waiters(tx, 1)
    assert [reply.get("id", status) for status, reply in replies(waiting)] == [
        answer for user in users for answer in (user["id"], *[401] * 9)
    ]
