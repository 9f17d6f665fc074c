"""Credit limits under simultaneous requests. The staged races keep one side's transaction open."""

import random
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from app.db.connections import Lock, hold, open_engine
from app.errors import Conflict
from app.formats.documents import validate
from app.formats.inputs import BidInput
from app.services import accounts, bid_changes, bids, credit, markets
from app.services.context import Actor, Role
from app.services.rounds.run import run_round
from tests.support.client import DAY, FAR_DAY_H, User, bid_body
from tests.support.credit import at_stake, left, limit
from tests.support.locks import until_waiting
from tests.support.processes import KEY
from tests.support.rounds import held_before_commit

pytestmark = pytest.mark.slow


@pytest.fixture
def bidder(secondary):
    return Actor(secondary.get("me")["id"], Role.SECONDARY)


@pytest.fixture
def pool():
    with ThreadPoolExecutor(8) as pool:
        yield pool


def place(tx, value):
    return bids.place(tx, validate(BidInput, bid_body(value, 9, 10)))


@contextmanager
def event_log_held(engine):
    """A round that gets this far has been marked completed, and has only its events left to write."""
    with engine.begin() as db:
        hold(db, Lock.EVENTS)
        yield


def test_a_bid_waits_for_another_in_any_market_of_the_currency(operator, secondary, broker, bidder, pool):
    operator.post("markets", {"name": "boston"})
    limit(operator, secondary, USD=10)
    with broker.transaction(bidder) as tx:
        place(tx, 6)
        second = pool.submit(secondary.bid, 6, 9, 10, market="boston", expect=409)
        until_waiting(broker.engine)
    second.result()


def test_the_bids_of_an_account_with_no_limit_do_not_wait_for_each_other(secondary, broker, bidder):
    with broker.transaction(bidder) as tx:
        place(tx, 6)
        assert secondary.bid(6, 9, 10)["status"] == "open"


def test_a_sale_holds_the_credit_until_its_commit(operator, secondary, broker, bidder, pool):
    limit(operator, secondary, USD=10)
    with broker.transaction(bidder) as tx:
        market_id = markets.get(tx, "default").id
        with pytest.raises(Conflict, match="11 USD more"):
            credit.require(tx, market_id, 11 * 10**6)
        credit.require(tx, market_id, 10 * 10**6)
        waiting = pool.submit(secondary.bid, 6, 9, 10)
        until_waiting(broker.engine)
    waiting.result()
    assert left(secondary) == 4


@pytest.mark.parametrize(("change", "then_left"), [("bid", 1), ("withdrawal", 10)])
def test_a_first_limit_counts_a_change_in_flight(
    operator, secondary, broker, bidder, pool, change, then_left
):
    earlier = secondary.bid(3, 9, 10)["id"]
    with broker.transaction(bidder) as tx:
        place(tx, 6) if change == "bid" else bid_changes.withdraw(tx, earlier)
        setting = pool.submit(limit, operator, secondary, USD=10)
        until_waiting(broker.engine)
    assert setting.result()["credit_left"] == {"USD": str(then_left)}


@pytest.mark.parametrize("before", [{}, {"USD": 100}])
def test_a_bid_is_held_to_a_limit_that_is_being_set(operator, secondary, broker, bidder, pool, before):
    limit(operator, secondary, **before)
    with broker.transaction() as tx:
        accounts.change(tx, bidder.id, {"credit_limit": {"USD": 5 * 10**6}})
        refused = pool.submit(secondary.bid, 6, 9, 10, expect=409)
        until_waiting(broker.engine)
    refused.result()


def test_bids_in_a_round_count_until_its_commit_and_new_ones_do_not_wait(operator, secondary, broker, pool):
    operator.channel()
    limit(operator, secondary, USD=20)
    secondary.bid(10, 9, 10), secondary.bid(7, 9, 10)
    round_id = operator.queue_round()
    with event_log_held(broker.engine):
        running = pool.submit(run_round, broker, round_id)
        until_waiting(broker.engine)
        secondary.bid(4, 9, 10, expect=409)
        secondary.bid(3, 9, 10)
    running.result()
    assert left(secondary) == 20 - 10 - 3


@pytest.mark.parametrize("moment", ["storing", "completed"])
def test_a_first_limit_during_a_rounds_store_counts_nothing_twice(operator, secondary, broker, pool, moment):
    operator.channel()
    secondary.bid(10, 9, 10), secondary.bid(7, 9, 10)
    round_id = operator.queue_round()
    with (held_before_commit if moment == "storing" else event_log_held)(broker.engine):
        running = pool.submit(run_round, broker, round_id)
        until_waiting(broker.engine)
        setting = pool.submit(limit, operator, secondary, USD=20)
        setting.result() if moment == "storing" else until_waiting(broker.engine, 2)
    running.result(), setting.result()
    assert left(secondary) == 10


def test_a_bid_in_flight_is_not_carried_into_a_currency_with_a_limit(
    operator, secondary, broker, bidder, pool
):
    limit(operator, secondary, CHF=1)
    with broker.transaction(bidder) as tx:
        place(tx, 6)
        changing = pool.submit(operator.patch, "markets/default", {"currency": "CHF"}, expect=503)
        until_waiting(broker.engine)
    changing.result()
    assert operator.patch("markets/default", {"currency": "CHF"}, expect=409)["code"] == "currency_in_use"


def test_a_bid_is_held_to_the_limit_of_a_currency_that_is_being_set(operator, secondary, broker, pool):
    limit(operator, secondary, CHF=1)
    with broker.transaction() as tx:
        markets.change(tx, "default", {"currency": "CHF"})
        refused = pool.submit(secondary.bid, 6, 9, 10, expect=409)
        until_waiting(broker.engine)
    refused.result()


def test_no_mix_of_requests_to_two_servers_passes_a_limit(processes, url, pool, request):
    settings = {"DATABASE_URL": url, "BROKER_OPERATOR_KEY": KEY}
    servers = [processes.serve("--workers", workers, **settings) for workers in (1, 0)]
    operator, engine = servers[0].operator, open_engine(url)
    request.addfinalizer(engine.dispose)
    operator.post("markets", {"name": "boston"})
    now_h = (time.time() - DAY) / 3600
    for market in ("default", "boston"):
        operator.channel(
            (now_h - 1, now_h + 23), (FAR_DAY_H, FAR_DAY_H + 500), market=market, instant_price_per_hour=60
        )
    user = operator.new_user("secondary")
    account_id = limit(operator, user, USD=400)["id"]

    def trade(seed):
        draw, caller, placed, statuses = (
            random.Random(seed),
            User(servers[seed % 2].operator.http, user.key),
            [],
            [],
        )
        for _ in range(30):
            start, market = FAR_DAY_H + draw.randrange(400), draw.choice(["default", "boston"])
            bid = bid_body(draw.randint(1, 9), start, start + 1, market=market)
            calls = [
                ("POST", "bids", bid),
                ("POST", "bids/batch", {"bids": [bid, *[bid | {"one_of": "a"}] * 2]}),
            ]
            calls.append(("POST", "purchases", bid_body(9, now_h + 1, now_h + 20, 0.1, market=market)))
            for path in placed[-1:]:
                calls += [("PATCH", path, {"value": draw.randint(1, 15)}), ("DELETE", path, None)]
            method, path, body = draw.choice(calls)
            reply = caller.send(method, path, json=body)
            statuses.append(
                reply.json()["code"] if reply.is_error else (path if method == "POST" else method)
            )
            if path == "bids" and reply.is_success:
                placed.append(f"bids/{reply.json()['id']}")
            assert at_stake(engine, account_id) <= 400
        return statuses

    traders = [pool.submit(trade, seed) for seed in range(8)]
    while not all(trader.done() for trader in traders):
        for market in ("default", "boston"):
            assert operator.round(market=market)["status"] == "completed"
    statuses = {status for trader in traders for status in trader.result()}
    # Whether a change finds its bid still open is up to the rounds.
    assert statuses - {"bid_not_open", "PATCH", "DELETE"} == {
        "bids",
        "bids/batch",
        "purchases",
        "credit_limit",
    }
    assert left(user) == 400 - at_stake(engine, account_id)
