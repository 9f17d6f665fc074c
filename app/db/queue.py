"""The queue: procrastinate's tables and functions, in the broker's own database and transactions.

Workers and the jobs of rounds are here. The jobs of webhooks are in `webhook_queue`.
"""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from procrastinate import SyncPsycopgConnector
from procrastinate.exceptions import ConnectorException
from procrastinate.jobs import Job
from procrastinate.manager import JobManager
from psycopg import Error, connect, sql
from sqlalchemy import Connection, text
from sqlalchemy.exc import DBAPIError

from app.db.connections import connection_options, driver

QUEUE = "rounds"
TASK = "run_round"
_ARRIVALS = f"procrastinate_queue_v1#{QUEUE}"

_JOBS = JobManager(SyncPsycopgConnector())  # never opened: it is handed the caller's connection


class Claim(NamedTuple):
    """A job in a worker's hands."""

    job_id: int
    releases: int  # how often the job had been released, which tells this claim from a later one
    round_id: str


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


def arrivals(url: str, timeout_s: float) -> Iterator[None]:
    """Yield whenever a job is queued, until the timeout. One can be missed between calls, so poll as well."""
    with connect(**connection_options(url), autocommit=True) as connection:
        connection.execute(sql.SQL("LISTEN {}").format(sql.Identifier(_ARRIVALS)))
        for _ in connection.notifies(timeout=timeout_s):
            yield


def claim_job(db: Connection, worker_id: int) -> Claim | None:
    """The oldest job whose market has none running."""
    fetch = text("""
        SELECT id, attempts, args ->> 'round_id'
        FROM procrastinate_fetch_job_v2(ARRAY[CAST(:queue AS varchar)], :worker) WHERE id IS NOT NULL
    """)
    found = db.execute(fetch, {"queue": QUEUE, "worker": worker_id}).first()
    return None if found is None else Claim(*found)


def is_held(db: Connection, claim: Claim) -> bool:
    held = text("SELECT true FROM procrastinate_jobs WHERE id = :job AND attempts = :releases")
    return bool(db.scalar(held, {"job": claim.job_id, "releases": claim.releases}))


def drop_round(db: Connection, round_id: str) -> None:
    """Remove the round's job, whoever holds it, and tell the workers that its market's next may begin."""
    drop = text("DELETE FROM procrastinate_jobs WHERE queue_name = :queue AND args ->> 'round_id' = :round")
    db.execute(drop, {"queue": QUEUE, "round": round_id})
    db.execute(text("SELECT pg_notify(:channel, '')"), {"channel": _ARRIVALS})


def finish_job(db: Connection, job_id: int, releases: int) -> None:
    """A worker that was taken for dead, and wakes, must not close the job that its successor has."""
    finish = text("DELETE FROM procrastinate_jobs WHERE id = :job AND attempts = :releases")
    db.execute(finish, {"job": job_id, "releases": releases})


def release_jobs(
    db: Connection, worker_id: int, queue: str | None, keep: Collection[int] = (), delay_s: float = 0
) -> None:
    """Queue again the jobs that the worker holds, of one queue or of all, except those listed."""
    release = text("""
        UPDATE procrastinate_jobs
        SET status = 'todo', attempts = attempts + 1, scheduled_at = now() + make_interval(secs => :delay_s)
        WHERE status = 'doing' AND worker_id = :worker AND id <> ALL (:keep)
            AND queue_name = coalesce(:queue, queue_name)
    """)
    db.execute(release, {"worker": worker_id, "queue": queue, "keep": list(keep), "delay_s": delay_s})


def register_worker(db: Connection) -> int:
    return int(db.scalar(text("SELECT worker_id FROM procrastinate_register_worker_v1()")))


def unregister_worker(db: Connection, worker_id: int) -> None:
    """Any jobs that it still holds are queued again."""
    release_jobs(db, worker_id, queue=None)
    db.execute(text("SELECT procrastinate_unregister_worker_v1(:worker)"), {"worker": worker_id})


def record_heartbeat(db: Connection, worker_id: int) -> bool:
    """False if the worker has been taken for dead, and so must register again."""
    beat = text("UPDATE procrastinate_workers SET last_heartbeat = now() WHERE id = :worker")
    return db.execute(beat, {"worker": worker_id}).rowcount == 1


def count_workers(db: Connection, silent_s: float) -> int:
    alive = text(
        "SELECT count(*) FROM procrastinate_workers WHERE last_heartbeat > now() - make_interval(secs => :s)"
    )
    return int(db.scalar(alive, {"s": silent_s}))


def release_silent_workers(db: Connection, silent_s: float) -> int:
    """Take the workers that have fallen silent for dead, and queue their jobs again. Counts the jobs."""
    # Removing a worker leaves its jobs with none. Each worker does this, so none waits for another.
    remove = text("""
        DELETE FROM procrastinate_workers WHERE id IN (
            SELECT id FROM procrastinate_workers WHERE last_heartbeat <= now() - make_interval(secs => :s)
            FOR UPDATE SKIP LOCKED
        )
    """)
    release = text("""
        UPDATE procrastinate_jobs SET status = 'todo', attempts = attempts + 1 WHERE id IN (
            SELECT id FROM procrastinate_jobs WHERE status = 'doing' AND worker_id IS NULL
            FOR UPDATE SKIP LOCKED
        )
    """)
    db.execute(remove, {"s": silent_s})
    return db.execute(release).rowcount


def enqueue_forgotten_rounds(db: Connection) -> None:
    """An unfinished round with no job would keep its bids frozen for ever, however the job was lost."""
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
