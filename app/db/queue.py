"""The round queue: procrastinate's jobs, in the broker's own database and transactions."""

from collections.abc import Collection

from procrastinate import SyncPsycopgConnector
from procrastinate.exceptions import ConnectorException
from procrastinate.jobs import Job
from procrastinate.manager import JobManager
from psycopg import Error
from sqlalchemy import Connection, text
from sqlalchemy.exc import DBAPIError

from app.db.connections import driver

QUEUE = "rounds"
TASK = "run_round"

_JOBS = JobManager(SyncPsycopgConnector())  # never opened: it is handed the caller's connection


def enqueue_round(db: Connection, round_id: str, market_id: int, priority: int = 0) -> None:
    """Jobs that share a lock run one at a time, in order."""
    job = Job(
        queue=QUEUE,
        lock=f"market-{market_id}",
        queueing_lock=None,
        task_name=TASK,
        task_kwargs={"round_id": round_id},
        priority=priority,
    )
    try:
        _JOBS.defer_job(job, connection=driver(db))
    except ConnectorException as error:
        raise DBAPIError.instance("enqueue", None, error.__cause__ or error, Error) from error


def count_workers(db: Connection, silent_s: float) -> int:
    alive = text(
        "SELECT count(*) FROM procrastinate_workers WHERE last_heartbeat > now() - make_interval(secs => :s)"
    )
    return int(db.scalar(alive, {"s": silent_s}))


def jobs_held_by(db: Connection, worker_id: int | None) -> set[int]:
    held = text("SELECT id FROM procrastinate_jobs WHERE status = 'doing' AND worker_id = :worker")
    return set(db.scalars(held, {"worker": worker_id}))


def release_jobs(db: Connection, silent_s: float, also: Collection[int] = ()) -> int:
    """Queue again the jobs of workers that have fallen silent, and any listed.

    One statement, since with procrastinate's find-then-retry two workers can release one job twice.
    """
    release = text("""
        UPDATE procrastinate_jobs AS job SET status = 'todo', attempts = attempts + 1
        WHERE id IN (
            SELECT id FROM procrastinate_jobs
            WHERE status = 'doing' AND queue_name = :queue AND (id = ANY (:also) OR NOT EXISTS (
                SELECT FROM procrastinate_workers AS worker
                WHERE worker.id = worker_id AND last_heartbeat > now() - make_interval(secs => :silent_s)
            ))
            FOR UPDATE SKIP LOCKED
        )
    """)
    return db.execute(release, {"queue": QUEUE, "silent_s": silent_s, "also": list(also)}).rowcount


def enqueue_forgotten_rounds(db: Connection) -> None:
    """A worker that was taken for dead can wake and close the job that its successor is working on."""
    forgotten = text("""
        SELECT id, market_id FROM rounds
        WHERE status IN ('queued', 'running') AND NOT EXISTS (
            SELECT FROM procrastinate_jobs
            WHERE status IN ('todo', 'doing') AND args ->> 'round_id' = rounds.id::text
        )
        FOR NO KEY UPDATE SKIP LOCKED
    """)
    for round_id, market_id in db.execute(forgotten).all():
        enqueue_round(db, round_id, market_id, priority=1)  # ahead of the rounds that wait for it
