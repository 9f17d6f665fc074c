"""Asking for a round, and reading what became of it."""

import gzip
from enum import StrEnum
from typing import Literal

from sqlalchemy import insert, select

from app.db.event_log import Event, EventType
from app.db.ids import as_id, new_id
from app.db.queue import enqueue_round
from app.db.tables import markets, round_files, rounds
from app.errors import Conflict, NotFound
from app.formats.inputs import RoundSettings
from app.services import markets as market_service
from app.services.context import Record, Transaction
from app.services.paging import PageRequest, fetch_page, matching


class RoundStatus(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    COMPLETED = "completed"
    FAILED = "failed"


UNFINISHED = (RoundStatus.QUEUED, RoundStatus.RUNNING)
_SHOWN = select(rounds, markets.c.name.label("market")).join(markets)


def request(tx: Transaction, market: str, settings: RoundSettings, dry_run: bool) -> Record:
    market_service.check_time_limit(tx, "time_limit_s", settings.time_limit_s)
    return get(tx, queue(tx, market_service.named(tx, market)["id"], settings, dry_run))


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


def get(tx: Transaction, round_id: str) -> Record:
    if found := tx.first(_SHOWN.where(rounds.c.id == as_id(round_id))):
        return _with_settings(found)
    raise NotFound("round_not_found", "There is no round with this id. GET /v1/rounds lists them.")


def search(
    tx: Transaction, page: PageRequest, market: str | None, status: RoundStatus | None, dry_run: bool | None
) -> Record:
    filters = matching(
        (rounds.c.market_id, market_service.id_if_named(tx, market)),
        (rounds.c.status, status),
        (rounds.c.dry_run, dry_run),
    )
    found = fetch_page(tx, _SHOWN.where(*filters), rounds.c.id, page)
    return found | {"items": [_with_settings(row) for row in found["items"]]}


def read_file(tx: Transaction, round_id: str, name: Literal["scenario", "result"]) -> bytes:
    if (status := get(tx, round_id)["status"]) != RoundStatus.COMPLETED:
        raise Conflict(
            "round_not_completed", f"Only a completed round has a {name}, and this one is {status}."
        )
    return gzip.decompress(
        tx.one(select(round_files.c[name]).where(round_files.c.round_id == round_id))[name]
    )


def _with_settings(row: Record) -> Record:
    return {**row["settings"], **row}
