"""Running a round: load, decide, verify, store. No transaction is open while it decides.

Time passes meanwhile, and a round must never sell the past. So it sells only from a lead ahead of its load,
and looks at the clock last thing before its commit. If a lease would have begun by then, the store is rolled
back and the round decides again with a longer lead.

Purchases go on meanwhile, and go first. Refusing those that the round's bids want would give the bids away.
A round whose awards they have taken decides again if that is worth it, and otherwise repairs its result while
it holds the market's lock. So however many purchases there are, they cannot keep it from its store.
"""

import logging
import time
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import ceil

from sqlalchemy.exc import SQLAlchemyError

from app.engine.allocators.table import time_limit_s, uses_whole_limit
from app.engine.model.intervals import subtract
from app.engine.model.options import Options, Pricing
from app.engine.model.overtaken import Overtaken
from app.engine.model.problem import Problem
from app.engine.model.result import Result
from app.engine.model.stages import Stage, reporting_to
from app.engine.pricing.near_misses import near_misses
from app.engine.solve import make_way, solve
from app.engine.verify import InvalidResult, verify
from app.errors import BrokerError, Conflict
from app.formats.inputs import RoundSettings
from app.services.context import BROKER, Actor, Broker, Role, Transaction
from app.services.markets import Market
from app.services.rounds import attempts
from app.services.rounds.attempts import Attempt
from app.services.rounds.load import Loaded, load_round, take_bids
from app.services.rounds.store import Outcome, store_outcome
from app.services.supply import Supply, load_supply

log = logging.getLogger(__name__)

MAX_DECISIONS = 6  # within one attempt, when the market or the time moves on under it
# Beside those, a round whose awards were leased to others decides again this often before it repairs instead.
MAX_FRESH_STARTS = 2
QUICK_DECISION_S = 2
# How fast a round is first expected to go, from its load to its commit. The benchmarks' slowest does 5,500.
EXPECTED_BIDS_PER_S = 5000


class _Outdated(Exception):
    """A decision can no longer be stored. The message says why."""


class _TimeTaken(Exception):
    """Time that a decision awards has been leased since, and deciding again is better than a repair."""


def run_round(broker: Broker, round_id: str) -> None:
    """Bring the round to its end. If this raises, or its process dies, call it again."""
    with broker.transaction() as tx:
        attempt = attempts.begin(tx, round_id)
    if attempt is not None:
        run_attempt(broker, attempt)


def run_attempt(broker: Broker, attempt: Attempt) -> None:
    try:
        _decide_and_store(broker, attempt)
    except (BrokerError, InvalidResult) as error:  # these would only recur
        cause = str(error) if isinstance(error, BrokerError) else f"The verifier refused the result: {error}."
        with broker.transaction() as tx:
            if attempts.lock_if_latest(tx, attempt):
                attempts.fail(tx, attempt, cause)
    except Exception as error:
        with broker.transaction() as tx:
            attempts.note_error(tx, attempt, error)
        raise


def _decide_and_store(broker: Broker, attempt: Attempt) -> None:
    settings = RoundSettings.model_validate(attempt.settings)
    options = settings.to_options()
    limit_s = min(time_limit_s(options), broker.settings.max_solver_s)
    options = replace(options, time_limit_s=limit_s, cores=broker.settings.solver_cores)
    actor, started, lead_s = Actor(attempt.requested_by, Role.OPERATOR), time.monotonic(), 0
    outdated = overtaken = 0
    show = partial(_show_stage, broker, attempt)
    while outdated < MAX_DECISIONS:
        show(Stage.LOADING)
        with broker.transaction() as tx:
            if not (market := attempts.lock_if_latest(tx, attempt)):
                return
            loaded_at = tx.now()
            bid_rows = take_bids(tx, attempt)
            lead_s = max(lead_s, _first_lead_s(options, len(bid_rows)))
            not_before = _first_unbegun_second(broker) + lead_s
            loaded = load_round(tx, market, bid_rows, not_before)
            del bid_rows  # a million of them would take much of the allocator's memory
        with reporting_to(show):
            result = solve(loaded.problem, options)
        missed = {} if attempt.dry_run else near_misses(loaded.problem, result, loaded.supply.owner_ids)
        outcome = Outcome(loaded, settings, loaded.problem, result, loaded.supply, missed)
        took_s = int(broker.clock()) - loaded_at
        may_repair = overtaken >= MAX_FRESH_STARTS or not _is_worth_repeating(options, took_s)
        show(Stage.STORING)
        try:
            with broker.transaction(actor) as tx:
                if not (market := attempts.lock_if_latest(tx, attempt)):
                    return
                # A market that never stops shrinking must still get its round, if the result is sound.
                may_have_shrunk = outdated >= MAX_DECISIONS // 2
                if not attempt.dry_run:
                    outcome = outcome._replace(supply=_reload_supply(tx, market, loaded, not_before))
                    outcome = _fit_to_supply(outcome, may_have_shrunk, may_repair)
                _store_in_time(tx, attempt, outcome, started)
        except _TimeTaken:
            overtaken += 1
            log.info("deciding again", extra={"round_id": attempt.id, "cause": "awarded time was leased"})
        except _Outdated as error:
            outdated += 1
            cause, lead_s = str(error), max(lead_s, 2 * (ceil(broker.clock()) - loaded_at))
            log.info("deciding again", extra={"round_id": attempt.id, "cause": cause})
        else:
            elapsed_s = round(time.monotonic() - started, 3)
            log.info("round completed", extra={"round_id": attempt.id, "s": elapsed_s})
            return
    raise Conflict(
        "market_unsettled",
        f"None of {MAX_DECISIONS} decisions could be stored. The last cause: {cause}. Run the round again.",
    )


def _show_stage(broker: Broker, attempt: Attempt, stage: Stage) -> None:
    """This also replaces a connection that has gone stale. An outage must not cost the decision."""
    with suppress(SQLAlchemyError):
        broker.run(BROKER, attempts.note_stage, attempt, stage)


def _is_worth_repeating(options: Options, took_s: int) -> bool:
    """A repair loses some welfare, and it voids the claim of a truthful pricing rule."""
    return took_s <= QUICK_DECISION_S or options.pricing is not Pricing.PAY_AS_BID


def _first_lead_s(options: Options, bids: int) -> int:
    """The time that the round is expected to take. `exact` seldom needs its limit, so that is not counted."""
    search_s = ceil(time_limit_s(options)) + 2 if uses_whole_limit(options) else 0
    return bids // EXPECTED_BIDS_PER_S + search_s


def _first_unbegun_second(broker: Broker) -> int:
    return ceil(broker.clock())


def _reload_supply(tx: Transaction, market: Market, loaded: Loaded, not_before: int) -> Supply:
    """The supply as it is now. The bids' radii and sites must still be those that were decided on."""
    if market.propagation != loaded.market.propagation:
        raise _Outdated("the propagation changed")
    if market.conflict_list_id != loaded.market.conflict_list_id:
        raise _Outdated("the conflict list changed")
    # Awards name channels by their positions, so the same ones are read. One that has retired offers nothing.
    problem, same = loaded.problem, loaded.supply.channel_ids
    return load_supply(tx, market, problem.bids, not_before, only=same, known=problem.conflicts)


def _fit_to_supply(outcome: Outcome, may_have_shrunk: bool, may_repair: bool) -> Outcome:
    """The result was verified when it was made. That stands unless the market has changed since."""
    decided_on, current = outcome.loaded.problem, outcome.supply.problem
    if current == decided_on:
        return outcome
    pairs = zip(decided_on.channels, current.channels, strict=False)
    if not may_have_shrunk and any(subtract(old.availability, new.availability) for old, new in pairs):
        raise _Outdated("availability shrank")
    if _holds(current, outcome.result):
        return outcome
    overtaken = Overtaken.between(decided_on, current)
    if overtaken.late_leases:
        if not may_repair:
            raise _TimeTaken
        repaired = make_way(overtaken, outcome.result)
        if _holds(current, repaired):
            displaced = len(set(outcome.result.awards) - set(repaired.awards))
            return outcome._replace(problem=overtaken, result=repaired, displaced=displaced)
    raise _Outdated("the market changed")


def _holds(problem: Problem, result: Result) -> bool:
    try:
        verify(problem, result)
    except InvalidResult:
        return False
    return True


def _store_in_time(tx: Transaction, attempt: Attempt, outcome: Outcome, started: float) -> None:
    """The caller commits at once: nothing that could take time or wait for a lock is left to do."""
    first_start = None if attempt.dry_run else _first_start(outcome.result)

    def check_clock() -> None:
        if first_start is not None and first_start < _first_unbegun_second(tx.broker):
            raise _Outdated("a lease would have begun before it was stored")

    check_clock()  # to spare a store that is already too late
    store_outcome(tx, attempt, outcome, started)
    check_clock()


def _first_start(result: Result) -> int | None:
    return min((award.slots[0][0] for award in result.awards), default=None)
