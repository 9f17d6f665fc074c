"""The state of the round queue, for monitoring."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import func, select

from app.db.queue import count_workers
from app.db.tables import rounds
from app.services.context import Transaction
from app.services.rounds.records import RoundStatus


class Statistics(NamedTuple):
    counts: dict[RoundStatus, int]
    within: list[int]  # for each limit, the completed rounds that took no longer
    total_s: float
    waited_s: int
    workers: int


def gather(tx: Transaction, limits_s: Sequence[float]) -> Statistics:
    oldest, total_s, *counts = tx.db.execute(
        select(
            func.min(rounds.c.created_at).filter(rounds.c.status == RoundStatus.QUEUED),
            func.coalesce(func.sum(rounds.c.elapsed_s), 0),
            *(func.count().filter(rounds.c.status == status) for status in RoundStatus),
            *(func.count().filter(rounds.c.elapsed_s <= limit) for limit in limits_s),
        )
    ).one()
    return Statistics(
        counts=dict(zip(RoundStatus, counts, strict=False)),
        within=counts[len(RoundStatus) :],
        total_s=total_s,
        waited_s=0 if oldest is None else tx.now() - oldest,
        workers=count_workers(tx.db, tx.settings.worker_timeout_s),
    )
