"""The jobs of webhooks, in the queue's tables. A job is one turn of one webhook, however many events wait.

A unique index allows a webhook one job. These statements take the place of procrastinate's functions, which
can neither bring a job forward nor claim many at once. A courier runs them outside any transaction, so that
it keeps no row of the queue locked if it freezes.
"""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from sqlalchemy import (
    ColumnElement,
    Connection,
    Text,
    cast,
    column,
    exists,
    func,
    literal_column,
    table,
    text,
)
from sqlalchemy.sql.elements import SQLColumnExpression

QUEUE = "webhooks"
TASK = "post_events"

_JOBS = table("procrastinate_jobs", column("status"), column("attempts"), column("scheduled_at"))


class Lane(IntEnum):
    """Webhooks queue apart by their receivers' records, so that bad receivers wait only for each other.

    A lane is stored as the job's priority. All are below that of rounds, so that a worker which looks for a
    round meets the rounds first.
    """

    SOUND = -1  # It has taken an event, and did not keep its last turn waiting.
    UNPROVEN = -2  # It has never taken an event.
    SLOW = -3  # It kept its last turn waiting.


class Due(NamedTuple):
    webhook_id: str
    at: int
    lane: Lane


class Claim(NamedTuple):
    job_id: int
    releases: int  # how often the job had been released, which tells this claim from a later one
    webhook_id: str


def is_scheduled(webhook_id: SQLColumnExpression[str], at: SQLColumnExpression[int]) -> ColumnElement[bool]:
    """Whether the webhook's job is running, is due by then, or was released and is waiting out its delay."""
    return exists().where(
        text(f"queue_name = '{QUEUE}'"),
        literal_column("args ->> 'webhook_id'") == cast(webhook_id, Text),
        (_JOBS.c.status == literal_column("'doing'"))
        | (_JOBS.c.attempts > 0)
        | (_JOBS.c.scheduled_at <= func.to_timestamp(at)),
    )


def schedule(db: Connection, due: Sequence[Due]) -> None:
    """Give each webhook a job, or bring forward the one that it has."""
    upsert = text(f"""
        INSERT INTO procrastinate_jobs AS job (queue_name, task_name, priority, args, scheduled_at)
        SELECT '{QUEUE}', '{TASK}', lane, jsonb_build_object('webhook_id', id), to_timestamp(at)
        FROM unnest(CAST(:ids AS text[]), CAST(:times AS bigint[]), CAST(:lanes AS integer[]))
            AS due (id, at, lane)
        ORDER BY id -- so that two workers cannot deadlock
        ON CONFLICT ((args ->> 'webhook_id')) WHERE queue_name = '{QUEUE}'
        DO UPDATE SET scheduled_at = excluded.scheduled_at
        WHERE job.status = 'todo' AND job.scheduled_at > excluded.scheduled_at
    """)
    if due:
        ids, times, lanes = map(list, zip(*due, strict=True))
        db.execute(upsert, {"ids": ids, "times": times, "lanes": lanes})


def claim_jobs(db: Connection, worker_id: int, now: int, lane: Lane, limit: int) -> list[Claim]:
    """The lane's jobs that have been due for longest."""
    claim = text(f"""
        WITH chosen AS MATERIALIZED (
            SELECT id FROM procrastinate_jobs
            WHERE queue_name = '{QUEUE}' AND status = 'todo' AND priority = :priority
                AND scheduled_at <= to_timestamp(:now)
            ORDER BY scheduled_at, id LIMIT :limit FOR UPDATE SKIP LOCKED
        )
        UPDATE procrastinate_jobs AS job SET status = 'doing', worker_id = :worker
        FROM chosen WHERE job.id = chosen.id
        RETURNING job.id, attempts, args ->> 'webhook_id'
    """)
    if limit <= 0:
        return []
    values = {"worker": worker_id, "now": now, "priority": lane.value, "limit": limit}
    return [Claim(*row) for row in db.execute(claim, values)]


def drop_orphans(db: Connection) -> None:
    """Remove the jobs of webhooks that have been deleted."""
    drop = text(f"""
        DELETE FROM procrastinate_jobs WHERE id IN (
            SELECT id FROM procrastinate_jobs
            WHERE queue_name = '{QUEUE}'
                AND NOT EXISTS (SELECT FROM webhooks WHERE webhooks.id = CAST(args ->> 'webhook_id' AS uuid))
            FOR UPDATE SKIP LOCKED
        )
    """)
    db.execute(drop)


def any_webhooks(db: Connection) -> bool:
    return bool(db.scalar(text("SELECT EXISTS (SELECT FROM webhooks)")))
