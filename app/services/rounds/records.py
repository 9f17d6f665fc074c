"""Asking for a round, and reading what became of it."""

import gzip
from enum import StrEnum
from typing import Literal, NamedTuple

from sqlalchemy import insert, select

from app.db.event_log import Event, EventType
from app.db.ids import as_id, new_id
from app.db.queue import enqueue_round
from app.db.records import Document
from app.db.tables import markets, round_files, rounds
from app.errors import Conflict, NotFound
from app.formats.inputs import RoundSettings
from app.services import markets as market_service
from app.services.context import Transaction
from app.services.paging import Page, PageRequest, fetch_page, matching


class RoundStatus(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    COMPLETED = "completed"
    FAILED = "failed"


class ShownRound(NamedTuple):
    id: str
    market: str
    status: str
    stage: str | None
    error: str | None
    settings: Document
    dry_run: bool
    bids: int | None
    winners: int | None
    welfare: int | None
    revenue: int | None
    upper_bound: int | None
    optimal: bool
    displaced: int
    utilisation: float | None
    allocate_s: float | None
    elapsed_s: float | None
    awards: list[Document]
    requested_by: str | None
    created_at: int
    started_at: int | None
    finished_at: int | None


UNFINISHED = (RoundStatus.QUEUED, RoundStatus.RUNNING)
_SHOWN = select(rounds, markets.c.name.label("market")).join(markets)


def request(tx: Transaction, market: str, settings: RoundSettings, dry_run: bool) -> ShownRound:
    market_service.check_time_limit(tx, "time_limit_s", settings.time_limit_s)
    return get(tx, queue(tx, market_service.named(tx, market).id, settings, dry_run))


def queue(tx: Transaction, market_id: int, settings: RoundSettings, dry_run: bool = False) -> str:
    """The round and its job are one transaction, so neither can exist without the other."""
    round_id = new_id()
    saved = settings.model_dump(mode="json", include=set(RoundSettings.model_fields))
    tx.db.execute(
        insert(rounds).values(
            id=round_id,
            market_id=market_id,
            requested_by=tx.actor.id,
            status=RoundStatus.QUEUED,
            settings=saved,
            dry_run=dry_run,
            created_at=tx.now(),
        )
    )
    enqueue_round(tx.db, round_id, market_id)
    if not dry_run:
        tx.events.append(Event(EventType.ROUND_QUEUED, market_id, round_id=round_id, data=saved))
    return round_id


def get(tx: Transaction, round_id: str) -> ShownRound:
    if found := tx.first(ShownRound, _SHOWN.where(rounds.c.id == as_id(round_id))):
        return found
    raise NotFound("round_not_found", "There is no round with this id. GET /v1/rounds lists them.")


def search(
    tx: Transaction, page: PageRequest, market: str | None, status: RoundStatus | None, dry_run: bool | None
) -> Page[ShownRound]:
    filters = matching(
        (rounds.c.market_id, market_service.id_if_named(tx, market)),
        (rounds.c.status, status),
        (rounds.c.dry_run, dry_run),
    )
    return fetch_page(tx, ShownRound, _SHOWN.where(*filters), rounds.c.id, page)


def read_file(tx: Transaction, round_id: str, name: Literal["scenario", "result"]) -> bytes:
    if (status := get(tx, round_id).status) != RoundStatus.COMPLETED:
        raise Conflict(
            "round_not_completed", f"Only a completed round has a {name}, and this one is {status}."
        )
    return gzip.decompress(
        tx.db.scalars(select(round_files.c[name]).where(round_files.c.round_id == round_id)).one()
    )
