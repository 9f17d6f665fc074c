"""What the broker is doing: its workers, its queue and the rounds that failed."""

from typing import NamedTuple

from sqlalchemy import func, select, text

from app.db.tables import markets, rounds
from app.services.context import Transaction
from app.services.rounds.records import UNFINISHED, RoundStatus

MAX_LISTED = 100
MAX_FAILURES = 20

# Heartbeats are on the database's clock.
_WORKERS = text("""
    SELECT id, silent_s, silent_s < :timeout_s AS alive, ARRAY(
        SELECT args ->> 'round_id' FROM procrastinate_jobs
        WHERE worker_id = workers.id AND status = 'doing' AND args ->> 'round_id' IS NOT NULL ORDER BY id
    ) AS round_ids
    FROM procrastinate_workers AS workers,
    LATERAL (SELECT greatest(0, date_part('epoch', now() - last_heartbeat)) AS silent_s) AS beat
    ORDER BY id LIMIT :most
""")
_ROUNDS = select(rounds, markets.c.name.label("market")).join(markets)


class Worker(NamedTuple):
    id: int
    silent_s: float
    alive: bool
    round_ids: list[str]


class ListedRound(NamedTuple):
    id: str
    market: str
    status: str
    dry_run: bool
    attempts: int
    error: str | None
    created_at: int
    started_at: int | None
    finished_at: int | None


class Queue(NamedTuple):
    queued: int
    running: int
    waited_s: int
    rounds: list[ListedRound]


class BrokerStatus(NamedTuple):
    workers: list[Worker]
    queue: Queue
    failed_rounds: list[ListedRound]


def gather(tx: Transaction) -> BrokerStatus:
    """It reads no completed round, so history does not slow it."""
    workers = _WORKERS.bindparams(timeout_s=tx.settings.worker_timeout_s, most=MAX_LISTED)
    failed = _ROUNDS.where(rounds.c.status == RoundStatus.FAILED).order_by(rounds.c.id.desc())
    return BrokerStatus(tx.all(Worker, workers), _queue(tx), tx.all(ListedRound, failed.limit(MAX_FAILURES)))


def _queue(tx: Transaction) -> Queue:
    unfinished, is_queued = rounds.c.status.in_(UNFINISHED), rounds.c.status == RoundStatus.QUEUED
    totals = func.count().filter(is_queued), func.count(), func.min(rounds.c.created_at).filter(is_queued)
    queued, in_all, oldest = tx.db.execute(select(*totals).where(unfinished)).one()
    listed = tx.all(ListedRound, _ROUNDS.where(unfinished).order_by(is_queued, rounds.c.id).limit(MAX_LISTED))
    return Queue(queued, in_all - queued, 0 if oldest is None else max(0, tx.now() - oldest), listed)
