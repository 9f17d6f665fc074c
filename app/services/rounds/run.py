"""Running a round: load, decide, verify, store. No transaction is open while it decides.

Running a round twice is safe, even at the same time: each run counts as a new attempt, and only the latest
attempt may store anything.
"""

import logging
import time
from dataclasses import replace
from math import ceil

from sqlalchemy import select, update

from app.db.event_log import Event, EventType
from app.db.tables import rounds
from app.engine.intervals import subtract
from app.engine.options import Allocator
from app.engine.problem import Problem
from app.engine.result import Result
from app.engine.solve import solve
from app.engine.verify import InvalidResult, verify
from app.errors import BrokerError, Conflict
from app.formats.inputs import RoundSettings
from app.services import markets
from app.services.context import Actor, Broker, Record, Role, Transaction
from app.services.rounds.load import load_round
from app.services.rounds.records import UNFINISHED, RoundStatus
from app.services.rounds.store import Outcome, store_outcome
from app.services.supply import load_supply

log = logging.getLogger(__name__)

MAX_ATTEMPTS = 3
MAX_DECISIONS = 6  # within one attempt, when the market changes under it


def run_round(broker: Broker, round_id: str) -> None:
    """Bring the round to its end. If this raises, or its process dies, call it again."""
    with broker.transaction() as tx:
        attempt = _begin_attempt(tx, round_id)
    if attempt is None:
        return
    try:
        _decide_and_store(broker, attempt)
    except (BrokerError, InvalidResult) as error:  # these would only recur
        cause = str(error) if isinstance(error, BrokerError) else f"The verifier refused the result: {error}."
        with broker.transaction() as tx:
            if _still_ours(tx, attempt):
                _fail(tx, attempt, cause)
    except Exception as error:
        with broker.transaction() as tx:
            if _still_ours(tx, attempt):
                tx.db.execute(
                    update(rounds).where(rounds.c.id == round_id).values(error=type(error).__name__)
                )
        raise


def _begin_attempt(tx: Transaction, round_id: str) -> Record | None:
    this_round = rounds.c.id == round_id
    markets.lock(tx, tx.one(select(rounds.c.market_id).where(this_round))["market_id"])
    found = tx.one(select(rounds).where(this_round))
    if found["status"] not in UNFINISHED:
        return None
    if found["attempts"] >= MAX_ATTEMPTS:
        cause = found["error"] or "its worker died or lost the database"
        _fail(tx, found, f"The round was given up after {MAX_ATTEMPTS} attempts. The last cause: {cause}.")
        return None
    begun = {
        "status": RoundStatus.RUNNING,
        "attempts": found["attempts"] + 1,
        "started_at": tx.now(),
        "error": None,
    }
    return tx.one(update(rounds).where(this_round).values(begun).returning(rounds))


def _decide_and_store(broker: Broker, attempt: Record) -> None:
    settings = RoundSettings.model_validate(attempt["settings"])
    options = settings.to_options()
    time_limit_s = min(options.search_limit_s, broker.settings.max_solver_s)
    options = replace(options, time_limit_s=time_limit_s, cores=broker.settings.solver_cores)
    actor, started = Actor(attempt["requested_by"], Role.OPERATOR), time.monotonic()
    # Time that passes while the round decides cannot be sold, so sales begin this far ahead.
    # `exact` seldom needs its limit, so it starts without that lead and decides again if it must.
    takes_its_limit = options.allocator is Allocator.BEST or (
        options.certify and options.allocator is not Allocator.EXACT
    )
    lead_s = ceil(time_limit_s) + 2 if takes_its_limit else 0
    for decision in range(1, MAX_DECISIONS + 1):
        with broker.transaction() as tx:
            if not (market := _still_ours(tx, attempt)):
                return
            loaded_at = tx.now()
            loaded = load_round(tx, attempt, market, loaded_at + lead_s)
        outcome = Outcome(loaded, settings, solve(loaded.problem, options))
        with broker.transaction(actor) as tx:
            if not (market := _still_ours(tx, attempt)):
                return
            current = load_supply(tx, market, loaded_at + lead_s).problem
            # A market that never stops shrinking must still get its round, if the result is sound.
            stale = decision <= MAX_DECISIONS // 2 and _shrank(loaded.problem, current)
            if attempt["dry_run"] or (
                not stale and _holds(outcome.result, loaded.problem, current, tx.now())
            ):
                store_outcome(tx, attempt, outcome, started)
                break
            lead_s = max(lead_s, 2 * (tx.now() - loaded_at))
        log.info("deciding again", extra={"round_id": attempt["id"]})
    else:
        raise Conflict(
            "market_unsettled",
            f"The market changed under each of {MAX_DECISIONS} decisions. Run the round again.",
        )
    log.info("round completed", extra={"round_id": attempt["id"], "s": round(time.monotonic() - started, 3)})


def _shrank(before: Problem, after: Problem) -> bool:
    # Channels are never removed, and new ones come last.
    pairs = zip(before.channels, after.channels, strict=False)
    return any(subtract(old.availability, new.availability) for old, new in pairs)


def _holds(result: Result, decided_on: Problem, current: Problem, now: int) -> bool:
    """The result was verified when it was made. That stands unless the market or the time has moved on."""
    current = replace(current, bids=decided_on.bids)
    if current == decided_on and all(award.slots[0][0] >= now for award in result.awards):
        return True
    try:
        verify(replace(current, not_before=now), result)
    except InvalidResult:
        return False
    return True


def _still_ours(tx: Transaction, attempt: Record) -> Record | None:
    """Lock the market, and return it unless a later attempt has taken over."""
    market = markets.lock(tx, attempt["market_id"])
    latest = tx.one(select(rounds.c.status, rounds.c.attempts).where(rounds.c.id == attempt["id"]))
    return market if latest == {"status": RoundStatus.RUNNING, "attempts": attempt["attempts"]} else None


def _fail(tx: Transaction, failed: Record, cause: str) -> None:
    """Its bids are open again as soon as it is no longer running."""
    tx.db.execute(
        update(rounds)
        .where(rounds.c.id == failed["id"])
        .values(status=RoundStatus.FAILED, error=cause, finished_at=tx.now())
    )
    if not failed["dry_run"]:
        tx.events.append(
            Event(EventType.ROUND_FAILED, failed["market_id"], round_id=failed["id"], data={"error": cause})
        )
    log.warning("round failed", extra={"round_id": failed["id"], "cause": cause})
