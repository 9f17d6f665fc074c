"""Real processes, killed at the worst moments."""

import signal
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from sqlalchemy import text

from app.db.connections import open_engine
from app.db.embedded import EmbeddedPostgres
from tests.support.audit import audit
from tests.support.client import FAR_DAY_H, span
from tests.support.processes import KEY, wait_until
from tests.support.rounds import (
    BIDS,
    QUICK,
    assert_stored_once,
    attempts_at,
    fill,
    finished,
    gated_worker,
    held_before_commit,
)

pytestmark = pytest.mark.slow


def test_a_worker_killed_while_it_decides_or_stores_is_replaced(operator, broker, processes, url, tmp_path):
    _, bid_ids = fill(operator)
    deciding, round_id = gated_worker(processes, url, tmp_path / "gate"), operator.queue_round()
    wait_until(lambda: operator.items("bids", status="in_round"))
    deciding.kill()
    assert operator.get(f"rounds/{round_id}")["status"] == "running"

    with held_before_commit(broker.engine) as round_arrives:
        storing = processes.worker(url, **QUICK)
        round_arrives()
        storing.kill()
    assert operator.items("leases") == []
    audit(broker.engine)

    processes.worker(url, **QUICK)
    assert_stored_once(operator, broker.engine, round_id, bid_ids)


def test_a_frozen_worker_that_wakes_stores_nothing_twice(operator, broker, processes, url, tmp_path):
    _, bid_ids = fill(operator)
    frozen, round_id = gated_worker(processes, url, tmp_path / "gate"), operator.queue_round()
    wait_until(lambda: operator.items("bids", status="in_round"))
    frozen.popen.send_signal(signal.SIGSTOP)
    try:
        processes.worker(url, **QUICK)
        finished(operator, round_id)
    finally:
        (tmp_path / "gate").touch()
        frozen.popen.send_signal(signal.SIGCONT)
    assert (frozen.stop(), attempts_at(broker.engine, round_id)) == (0, 2)
    assert_stored_once(operator, broker.engine, round_id, bid_ids)


def test_a_killed_serve_loses_no_acknowledged_bid_and_finishes_its_round(broker, processes, url):
    serve = processes.serve(DATABASE_URL=url, BROKER_OPERATOR_KEY=KEY, **QUICK)
    _, bid_ids = fill(serve.operator)
    acknowledged = []

    def keep_bidding():
        with pytest.raises(httpx.TransportError):  # noqa: PT012
            for _ in range(100_000):
                acknowledged.append(serve.operator.post("bids", BIDS[0])["id"])

    with held_before_commit(broker.engine) as round_arrives, ThreadPoolExecutor() as pool:
        round_id = serve.operator.queue_round()
        round_arrives()
        bidders = [pool.submit(keep_bidding) for _ in range(4)]
        wait_until(lambda: len(acknowledged) > 50)
        serve.kill()
    assert [bidder.exception() for bidder in bidders] == [None] * 4

    operator = processes.serve(DATABASE_URL=url, BROKER_OPERATOR_KEY=KEY, **QUICK).operator
    assert_stored_once(operator, broker.engine, round_id, bid_ids)
    assert set(acknowledged) <= {bid["id"] for bid in operator.items("bids", status="open")}


def test_a_database_restart_gets_503_and_then_recovery_unaided(processes, tmp_path):
    with EmbeddedPostgres(tmp_path / "postgres") as postgres:
        engine = open_engine(postgres.url)
        serve = processes.serve("--workers", 0, DATABASE_URL=postgres.url, BROKER_OPERATOR_KEY=KEY)
        operator, worker = serve.operator, processes.worker(postgres.url, **QUICK)
        _, bid_ids = fill(operator)
        db = engine.connect()
        db.execute(text("LOCK round_files"))
        round_id = operator.queue_round()
        wait_until(lambda: db.scalar(text("SELECT count(*) FROM pg_locks WHERE NOT granted")))
        postgres.stop("immediate")
        db.invalidate()

        for method, path, body in (
            ("POST", "bids", BIDS[0]),
            ("GET", "leases", None),
            ("GET", "/readyz", None),
        ):
            reply = operator.send(method, path, json=body)
            assert (reply.status_code, reply.headers["Retry-After"]) == (503, "2")
        operator.get("/healthz")

        postgres.start()
        assert_stored_once(operator, engine, round_id, bid_ids)
        assert operator.round()["status"] == "completed"
        assert (worker.stop(), serve.stop()) == (0, 0)
        engine.dispose()


def test_two_workers_run_markets_in_parallel_and_each_market_in_turn(operator, broker, processes, url):
    operator.post("markets", {"name": "other"})
    channel, bid_ids = fill(operator)
    fill(operator, "other")
    for _ in range(2):
        processes.worker(url, BROKER_WORKER_CONCURRENCY="1")
    with ThreadPoolExecutor(8) as pool:
        with held_before_commit(broker.engine) as rounds_arrive:
            ids = list(pool.map(lambda market: operator.queue_round(market=market), ["default", "other"] * 3))
            rounds_arrive(2)
            assert sorted(r["market"] for r in operator.items("rounds", status="running")) == [
                "default",
                "other",
            ]
            # This reclaim waits for the round's commit, and must then cut what the round has just sold.
            body = {"intervals": [span(FAR_DAY_H, FAR_DAY_H + 5)], "reclaim": True}
            reclaim = pool.submit(operator.post, f"channels/{channel['id']}/blackouts", body)
        assert reclaim.result()["affected"]
    assert sorted(finished(operator, round_id)["bids"] for round_id in ids) == [0] * 4 + [len(bid_ids)] * 2
    audit(broker.engine)

    def meddle(n):
        operator.post("bids/batch", {"bids": BIDS[:20]})
        round_id, hours = operator.queue_round(), {"intervals": [span(FAR_DAY_H + n, FAR_DAY_H + n + 2)]}
        operator.post(f"channels/{channel['id']}/availability", hours)
        operator.post(f"channels/{channel['id']}/blackouts", hours | {"reclaim": True})
        operator.post(f"channels/{channel['id']}/availability", hours)
        return finished(operator, round_id)

    with ThreadPoolExecutor(3) as pool:
        rounds = list(pool.map(meddle, range(9)))
    assert [(done["status"], done["error"]) for done in rounds] == [("completed", None)] * 9
    assert sum(done["bids"] for done in rounds) == 9 * 20
    assert [done["bids"] % 20 for done in rounds] == [0] * 9  # whole batches
    assert {bid["status"] for bid in operator.items("bids")} == {"won", "lost"}
    audit(broker.engine)


def test_a_worker_runs_a_due_schedule_and_a_round_whose_job_was_lost(operator, broker, processes, url):
    lost = operator.queue_round()
    operator.post("markets", {"name": "timed", "schedule": {"cron": "0 0 1 1 *"}})
    with broker.engine.begin() as db:
        db.execute(text("DELETE FROM procrastinate_jobs"))
        db.execute(text("UPDATE markets SET next_round_at = 1 WHERE name = 'timed'"))
    processes.worker(url)
    assert finished(operator, lost)["status"] == "completed"
    assert len(wait_until(lambda: operator.items("rounds", market="timed", status="completed"))) == 1
