"""Storing a round's whole outcome, in the caller's one transaction."""

import gzip
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import orjson
from sqlalchemy import insert, update

from app.db.bulk import Rows
from app.db.event_log import Event, EventType, prepare
from app.db.records import Document
from app.db.tables import round_files, rounds
from app.engine.model.problem import Problem
from app.engine.model.result import Allocation, Result
from app.formats.inputs import Replay, RoundSettings
from app.formats.money import format_money
from app.formats.result import result_document, written_awards
from app.formats.scenario import write_scenario
from app.services.bid_rows import Footprint
from app.services.bids import BidStatus
from app.services.context import Transaction
from app.services.figures.recording import record_round
from app.services.grants import Grant, Sale
from app.services.rounds import taken
from app.services.rounds.attempts import Attempt
from app.services.rounds.load import Loaded
from app.services.rounds.records import RoundStatus
from app.services.rounds.settle import loser_statuses, settle_bids, settlement
from app.services.supply import Supply

AWARDS_SHOWN = 100

Files = dict[str, bytes]  # by their columns in `round_files`


class Outcome(NamedTuple):
    loaded: Loaded
    settings: RoundSettings
    problem: Problem  # What gives this result again: the loaded one, with any leases that overtook it.
    result: Result
    supply: Supply  # As it stands at the store. Its channels are those that were decided on.
    near_misses: Mapping[int, int]  # For the figures: the bids that lost only to a channel's reserve.
    displaced: int = 0  # The awards that were moved or dropped to make way for those leases.


def store_outcome(tx: Transaction, this_round: Attempt, outcome: Outcome, started: float) -> None:
    """This takes the event log's lock, so the caller must commit promptly."""
    shown = _first_awards(outcome)
    if this_round.dry_run:
        _complete(tx, this_round, outcome, _write_files(outcome), shown, started)
        return
    statuses = loser_statuses(outcome.loaded, outcome.result, tx.now())
    settled = settlement(this_round.id, outcome.loaded, outcome.result, statuses)
    # The other thread works out each part while this one waits for PostgreSQL to write the part before it.
    with ThreadPoolExecutor(max_workers=1) as side:
        grant = side.submit(lambda: Grant(outcome.supply, _sales(outcome), this_round.id))
        files = side.submit(_write_files, outcome)
        events = side.submit(lambda: _events(this_round, outcome, statuses, grant.result()))
        settle_bids(tx, settled)
        record_round(tx, this_round.id, outcome.loaded, outcome.result, outcome.near_misses, statuses)
        grant.result().store(tx)
        for award, lease_id in zip(shown, grant.result().lease_ids, strict=False):
            award["lease_id"] = lease_id
        _complete(tx, this_round, outcome, files.result(), shown, started)
        tx.write_prepared_events(events.result())


def _complete(
    tx: Transaction,
    this_round: Attempt,
    outcome: Outcome,
    files: Files,
    shown: list[Document],
    started: float,
) -> None:
    result = outcome.result
    taken.forget(tx, this_round.id)
    tx.db.execute(insert(round_files), {"round_id": this_round.id, **files})
    tx.db.execute(
        update(rounds)
        .where(rounds.c.id == this_round.id)
        .values(
            status=RoundStatus.COMPLETED,
            stage=None,
            finished_at=tx.now(),
            winners=len(result.awards),
            welfare=result.welfare,
            revenue=result.revenue,
            upper_bound=result.allocation.upper_bound,
            optimal=result.allocation.optimal,
            utilisation=round(result.utilisation, 6),
            allocate_s=round(result.allocate_s, 6),
            elapsed_s=round(time.monotonic() - started, 3),
            awards=shown,
            displaced=outcome.displaced,
        )
    )


def _write_files(outcome: Outcome) -> Files:
    problem, settings, result = outcome.problem, outcome.settings, outcome.result
    files = {
        "scenario": write_scenario(problem, Replay(**settings.model_dump(), work=result.allocation.work)),
        "result": orjson.dumps(result_document(problem, settings.to_options(), result)),
    }
    return {name: gzip.compress(data, 1) for name, data in files.items()}


def _first_awards(outcome: Outcome) -> list[Document]:
    awards, prices = outcome.result.awards[:AWARDS_SHOWN], outcome.result.prices[:AWARDS_SHOWN]
    first = replace(outcome.result, allocation=Allocation(awards), prices=prices)
    return [
        written | {"bid_id": outcome.loaded.entrants[award.bid].bid_id}
        for written, award in zip(written_awards(outcome.loaded.problem, first), awards, strict=True)
    ]


def _sales(outcome: Outcome) -> list[Sale]:
    sales = []
    for award, price in zip(outcome.result.awards, outcome.result.prices, strict=True):
        winner, bid = outcome.loaded.entrants[award.bid], outcome.loaded.problem.bids[award.bid]
        footprint = Footprint(bid.location, bid.radius_m, winner.site)
        sales.append(
            Sale(winner.bid_id, winner.account_id, winner.ref, footprint, award.channels, award.slots, price)
        )
    return sales


def _events(this_round: Attempt, outcome: Outcome, statuses: dict[int, BidStatus], grant: Grant) -> Rows:
    round_id, market_id, events = this_round.id, this_round.market_id, grant.events()
    result, entrants, lost = outcome.result, outcome.loaded.entrants, EventType.BID_LOST
    for j, reason in result.losers.items():
        loser = entrants[j]
        data = {"ref": loser.ref, "reason": reason, "status": statuses[j]}
        events.append(
            Event(lost, market_id, loser.account_id, None, round_id, loser.bid_id, None, None, data)
        )
    totals = {"bids": len(entrants), "winners": len(result.awards), "welfare": format_money(result.welfare)}
    return prepare([*events, Event(EventType.ROUND_COMPLETED, market_id, round_id=round_id, data=totals)])
