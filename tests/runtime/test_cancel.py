"""Cancelling a round, and the stage that it shows until then."""

from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from sqlalchemy.exc import DBAPIError

from app.services.rounds import attempts, run
from tests.support.audit import audit
from tests.support.processes import wait_until
from tests.support.rounds import (
    assert_stored_once,
    attempts_at,
    fill,
    finished,
    gated_worker,
    held_before_commit,
    scalar,
)

pytestmark = pytest.mark.slow


def cancel(operator, round_id, expect=200):
    return operator.post(f"rounds/{round_id}/cancel", expect=expect)


def test_a_queued_round_is_cancelled_without_a_worker(operator, broker):
    fill(operator)
    round_id = operator.queue_round()
    cancelled = cancel(operator, round_id)
    assert (cancelled["status"], cancelled["error"]) == ("failed", "The round was cancelled.")
    assert scalar(broker.engine, "SELECT count(*) FROM procrastinate_jobs") == 0
    run.run_round(broker, round_id)
    assert operator.get(f"rounds/{round_id}") == cancelled
    (event,) = operator.items("events", type="round.failed")
    assert (event["round_id"], event["actor_id"]) == (round_id, operator.get("me")["id"])


def test_only_an_unfinished_round_is_cancelled(operator):
    done = operator.round()
    assert cancel(operator, done["id"], expect=409)["code"] == "round_finished"
    assert cancel(operator, "unknown", expect=404)["code"] == "round_not_found"
    assert operator.get(f"rounds/{done['id']}") == done


def test_a_round_shows_each_stage_while_it_runs(operator, broker, monkeypatch):
    fill(operator)
    round_id, shown, note_stage = operator.queue_round(), [], attempts.note_stage

    def look():
        shown.append(operator.get(f"rounds/{round_id}")["stage"])

    monkeypatch.setattr(attempts, "note_stage", lambda *given: (look(), note_stage(*given)))
    look()
    store = run.store_outcome
    monkeypatch.setattr(run, "store_outcome", lambda *given: (look(), store(*given)))
    run.run_round(broker, round_id)
    look()
    assert shown == [None, "loading", "loading", "allocating", "pricing", "verifying", "storing", None]


def test_a_store_is_broken_off_and_holds_up_no_cancelling(operator, broker):
    _, bid_ids = fill(operator)
    storing, behind = operator.queue_round(), operator.queue_round()
    with ThreadPoolExecutor() as pool, held_before_commit(broker.engine) as round_arrives:
        running = pool.submit(run.run_round, broker, storing)
        round_arrives()
        assert cancel(operator, behind)["status"] == "failed"
        assert operator.get(f"rounds/{storing}")["stage"] == "storing"
        cancelled = cancel(operator, storing)
        with pytest.raises(DBAPIError):
            running.result()
    assert (cancelled["status"], cancelled["stage"]) == ("failed", None)
    assert operator.get(f"rounds/{storing}") == cancelled
    assert [bid["id"] for bid in operator.items("bids", status="open")] == bid_ids
    assert operator.items("leases") == []
    audit(broker.engine)


def test_a_cancelled_rounds_process_ends_and_a_killed_one_is_replaced(
    operator, broker, processes, url, tmp_path
):
    _, bid_ids = fill(operator)
    worker = gated_worker(processes, url, tmp_path / "gate", BROKER_WORKER_CONCURRENCY="1")

    def deciding():
        wait_until(lambda: operator.items("bids", status="in_round"))
        (runner,) = psutil.Process(worker.popen.pid).children()
        return runner

    first, second = operator.queue_round(), operator.queue_round()
    runner = deciding()
    cancel(operator, first)
    wait_until(lambda: not runner.is_running())
    deciding().kill()
    (tmp_path / "gate").touch()
    assert_stored_once(operator, broker.engine, second, bid_ids)
    assert (attempts_at(broker.engine, second), finished(operator, first)["status"]) == (2, "failed")
