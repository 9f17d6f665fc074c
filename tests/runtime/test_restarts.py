"""Real workers through planned restarts and outages, which must not disturb a round that is going well."""

import signal

import pytest
from sqlalchemy import text

from app.db.connections import open_engine
from app.db.embedded import EmbeddedPostgres
from tests.support.processes import KEY, wait_until
from tests.support.rounds import (
    QUICK,
    assert_stored_once,
    attempts_at,
    fill,
    finished,
    gated_worker,
    held_before_commit,
    scalar,
)

pytestmark = pytest.mark.slow

TIMEOUT_S = int(QUICK["BROKER_WORKER_TIMEOUT_S"])


def wait_for_heartbeats(engine, workers, for_s):
    """Until this many workers have each been heard at least this long from now."""
    then = scalar(engine, "SELECT now() + make_interval(secs => :s)", s=for_s)
    heard = "SELECT count(*) FROM procrastinate_workers WHERE last_heartbeat > :then"
    wait_until(lambda: scalar(engine, heard, then=then) == workers, timeout_s=30)


def test_a_worker_told_to_stop_keeps_its_round_and_takes_no_other(operator, broker, processes, url):
    operator.post("markets", {"name": "other"})
    _, bid_ids = fill(operator)
    with held_before_commit(broker.engine) as round_arrives:
        leaving, round_id = processes.worker(url, **QUICK), operator.queue_round()
        round_arrives()
        leaving.popen.terminate()
        wait_for_heartbeats(broker.engine, 1, for_s=1)
        waiting = operator.queue_round(market="other")
        wait_for_heartbeats(broker.engine, 1, for_s=1)
        assert operator.get(f"rounds/{waiting}")["status"] == "queued"
        processes.worker(url, **QUICK)
        wait_for_heartbeats(broker.engine, 2, for_s=TIMEOUT_S + 1)
        assert scalar(broker.engine, "SELECT max(attempts) FROM procrastinate_jobs") == 0  # none was released
    assert leaving.popen.wait(60) == 0
    assert_stored_once(operator, broker.engine, round_id, bid_ids)
    assert (attempts_at(broker.engine, round_id), finished(operator, waiting)["status"]) == (1, "completed")
    assert scalar(broker.engine, "SELECT count(*) FROM procrastinate_workers") == 1


def test_planned_restarts_never_use_up_a_rounds_attempts(operator, broker, processes, url, tmp_path):
    """Of three workers told to stop, the first and last run out of grace and the second is killed."""
    _, bid_ids = fill(operator)
    round_id, gate = operator.queue_round(), tmp_path / "gate"
    try:
        for attempt, flags in enumerate((["--supervised"], [], ["--supervised"]), start=1):
            worker = gated_worker(processes, url, gate, *flags)
            wait_until(lambda attempt=attempt: attempts_at(broker.engine, round_id) == attempt)
            worker.popen.terminate()
            if flags:
                assert worker.popen.wait(30) == 0
                assert scalar(broker.engine, "SELECT status FROM procrastinate_jobs") == "todo"
            else:
                wait_until(lambda: scalar(broker.engine, "SELECT max(attempt) FROM waived_attempts") == 2)
                worker.kill()
    finally:
        gate.touch()
    processes.worker(url, **QUICK)
    assert_stored_once(operator, broker.engine, round_id, bid_ids)


def test_an_outage_neither_stalls_other_markets_nor_restarts_a_long_round(processes, tmp_path):
    with EmbeddedPostgres(tmp_path / "postgres") as postgres:
        engine, gate = open_engine(postgres.url), tmp_path / "gate"
        serve = processes.serve("--workers", 0, DATABASE_URL=postgres.url, BROKER_OPERATOR_KEY=KEY)
        operator, worker = serve.operator, gated_worker(processes, postgres.url, gate)
        try:
            operator.post("markets", {"name": "other"})
            _, bid_ids = fill(operator)
            round_id = operator.queue_round()
            wait_until(lambda: operator.items("bids", status="in_round"))

            # After a long outage every worker looks silent, and one of them is the first to come back.
            postgres.stop("immediate")
            worker.says("failed and will be retried")
            worker.popen.send_signal(signal.SIGSTOP)
            postgres.start()
            engine.dispose()
            with engine.begin() as db:
                db.execute(
                    text("UPDATE procrastinate_workers SET last_heartbeat = now() - interval '1 hour'")
                )
            newcomer = processes.worker(postgres.url, BROKER_WORKER_TIMEOUT_S="30")
            assert newcomer.stop() == 0
            worker.popen.send_signal(signal.SIGCONT)

            assert finished(operator, operator.queue_round(market="other"))["status"] == "completed"
            assert operator.get(f"rounds/{round_id}")["status"] == "running"
        finally:
            worker.popen.send_signal(signal.SIGCONT)
            gate.touch()
        assert_stored_once(operator, engine, round_id, bid_ids)
        assert attempts_at(engine, round_id) == 1
        assert (worker.stop(), serve.stop()) == (0, 0)
        engine.dispose()
