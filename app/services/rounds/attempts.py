"""A round's attempts: beginning one, telling whether it is still the latest, and giving the round up.

Running a round twice is safe, even at the same time: each run is a new attempt, and only the latest attempt
may store anything.
"""

import logging
from typing import NamedTuple

from sqlalchemy import ColumnElement, and_, func, select, update
from sqlalchemy.dialects.postgresql import insert

from app.db import round_lock
from app.db.event_log import Event, EventType
from app.db.records import Document
from app.db.tables import rounds, waived_attempts
from app.engine.model.stages import Stage
from app.services import markets
from app.services.context import Transaction
from app.services.markets import Market
from app.services.rounds import taken
from app.services.rounds.records import UNFINISHED, RoundStatus

log = logging.getLogger(__name__)

MAX_ATTEMPTS = 3


class Attempt(NamedTuple):
    """The round's row as it stood when the attempt began."""

    id: str
    market_id: int
    requested_by: str | None
    settings: Document
    dry_run: bool
    status: str
    error: str | None
    attempts: int  # the number of this attempt, from 1


def latest(tx: Transaction, round_id: str) -> Attempt:
    return tx.one(Attempt, select(rounds).where(rounds.c.id == round_id))


def begin(tx: Transaction, round_id: str) -> Attempt | None:
    """A new attempt, or None if the round has ended. One that has used up its attempts ends here."""
    this_round = rounds.c.id == round_id
    round_lock.share(tx.db, round_id)
    markets.lock(tx, tx.db.scalars(select(rounds.c.market_id).where(this_round)).one())
    found = latest(tx, round_id)
    if found.status not in UNFINISHED:
        return None
    waived = tx.db.scalars(select(func.count()).where(waived_attempts.c.round_id == round_id)).one()
    if found.attempts - waived >= MAX_ATTEMPTS:
        cause = found.error or "its worker died or lost the database"
        fail(tx, found, f"The round was given up after {MAX_ATTEMPTS} attempts. The last cause: {cause}.")
        return None
    begun = {
        "status": RoundStatus.RUNNING,
        "stage": Stage.LOADING,
        "attempts": found.attempts + 1,
        "started_at": tx.now(),
        "error": None,
    }
    return tx.one(Attempt, update(rounds).where(this_round).values(begun).returning(rounds))


def lock_if_latest(tx: Transaction, attempt: Attempt) -> Market | None:
    """Lock the market, and return it unless a later attempt has taken over or the round was cancelled."""
    round_lock.share(tx.db, attempt.id)
    market = markets.lock(tx, attempt.market_id)
    return market if tx.db.scalar(select(rounds.c.id).where(_is_latest(attempt))) else None


def waive(tx: Transaction, attempt: Attempt) -> None:
    """Let the attempt go on, but not count towards the limit if it is cut short. This waits for no lock."""
    row = {"round_id": attempt.id, "attempt": attempt.attempts}
    tx.db.execute(insert(waived_attempts).values(row).on_conflict_do_nothing())


def note_stage(tx: Transaction, attempt: Attempt, stage: Stage) -> None:
    """It is only for show, so its commit need not wait for the disk."""
    tx.db.execute(select(func.set_config("synchronous_commit", "off", True)))
    tx.db.execute(update(rounds).where(_is_latest(attempt)).values(stage=stage))


def note_error(tx: Transaction, attempt: Attempt, error: Exception) -> None:
    """Keep only the error's kind, since its message may quote a bid."""
    tx.db.execute(update(rounds).where(_is_latest(attempt)).values(error=type(error).__name__))


def fail(tx: Transaction, failed: Attempt, cause: str) -> None:
    """End the round and reopen its bids. The caller holds the market's lock, or has seized the round's."""
    tx.db.execute(
        update(rounds)
        .where(rounds.c.id == failed.id)
        .values(status=RoundStatus.FAILED, stage=None, error=cause, finished_at=tx.now())
    )
    taken.forget(tx, failed.id)
    if not failed.dry_run:
        tx.events.append(
            Event(EventType.ROUND_FAILED, failed.market_id, round_id=failed.id, data={"error": cause})
        )
    log.warning("round failed", extra={"round_id": failed.id, "cause": cause})


def _is_latest(attempt: Attempt) -> ColumnElement[bool]:
    return and_(
        rounds.c.id == attempt.id,
        rounds.c.status == RoundStatus.RUNNING,
        rounds.c.attempts == attempt.attempts,
    )
