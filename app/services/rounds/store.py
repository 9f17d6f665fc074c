"""Storing a round's whole outcome, in the caller's one transaction."""

import gzip
import time
from collections import defaultdict
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import orjson
from sqlalchemy import insert, update

from app.db.event_log import Event, EventType
from app.db.ids import id_rows
from app.db.records import Document
from app.db.tables import bids, round_files, rounds
from app.engine.model.problem import Problem
from app.engine.model.result import Allocation, Reason, Result
from app.formats.inputs import Replay, RoundSettings
from app.formats.money import format_money
from app.formats.result import result_document, written_awards
from app.formats.scenario import write_scenario
from app.services.bid_rows import Footprint
from app.services.bids import BidStatus
from app.services.context import Transaction
from app.services.figures.recording import record_round
from app.services.grants import Sale, grant_leases
from app.services.rounds import taken
from app.services.rounds.attempts import Attempt
from app.services.rounds.load import Loaded
from app.services.rounds.records import RoundStatus
from app.services.supply import Supply

AWARDS_SHOWN = 100

Fates = dict[tuple[BidStatus, Reason | None], list[str]]  # the ids of the bids that share each fate


class Outcome(NamedTuple):
    loaded: Loaded
    settings: RoundSettings
    problem: Problem  # What gives this result again: the loaded one, with any leases that overtook it.
    result: Result
    supply: Supply  # As it stands at the store. Its channels begin with those that were decided on.
    near_misses: Mapping[int, int]  # For the figures: the bids that lost only to a channel's reserve.
    displaced: int = 0  # The awards that were moved or dropped to make way for those leases.


def store_outcome(tx: Transaction, this_round: Attempt, outcome: Outcome, started: float) -> None:
    result, entrants = outcome.result, outcome.loaded.entrants
    shown = _first_awards(outcome)
    # What needs no database is done on the side, while this thread waits for PostgreSQL.
    with ThreadPoolExecutor(max_workers=1) as side:
        if this_round.dry_run:
            files = _write_files(outcome)
        else:
            statuses = _loser_statuses(outcome, tx.now())
            settled = _group_by_fate(outcome, statuses)
            writing, losses = (
                side.submit(_write_files, outcome),
                side.submit(_losses, this_round, outcome, statuses),
            )
            _settle_bids(tx, this_round, settled)
            record_round(tx, this_round.id, outcome.loaded, result, outcome.near_misses, statuses)
            lease_ids = grant_leases(tx, outcome.supply, _sales(outcome), this_round.id)
            shown = [
                award | {"lease_id": lease_id} for award, lease_id in zip(shown, lease_ids, strict=False)
            ]
            totals = {
                "bids": len(entrants),
                "winners": len(result.awards),
                "welfare": format_money(result.welfare),
            }
            done = Event(EventType.ROUND_COMPLETED, this_round.market_id, round_id=this_round.id, data=totals)
            tx.events += [*losses.result(), done]
            files = writing.result()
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


def _write_files(outcome: Outcome) -> dict[str, bytes]:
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


def _loser_statuses(outcome: Outcome, now: int) -> dict[int, BidStatus]:
    """Which losers stay open. A package stays whole or closes whole, and alternatives close once one has won.

    Time is judged by the clock, not by the reason: a bid that began too soon for this round may suit a
    quicker one.
    """
    terms, entrants, losers = outcome.loaded.problem.bids, outcome.loaded.entrants, outcome.result.losers
    asked = [j for j in losers if entrants[j].keep_open]
    too_late = {j for j in asked if terms[j].end - now < terms[j].duration}
    hopeless = {terms[j].all_of for j in too_late} - {None}
    served = {terms[award.bid].one_of for award in outcome.result.awards} - {None}
    kept = (
        j
        for j in asked
        if j not in too_late and terms[j].all_of not in hopeless and terms[j].one_of not in served
    )
    return dict.fromkeys(losers, BidStatus.LOST) | dict.fromkeys(kept, BidStatus.OPEN)


def _group_by_fate(outcome: Outcome, statuses: dict[int, BidStatus]) -> Fates:
    entrants = outcome.loaded.entrants
    fates: Fates = defaultdict(list)
    fates[BidStatus.WON, None] = [entrants[award.bid].bid_id for award in outcome.result.awards]
    for j, reason in outcome.result.losers.items():
        fates[statuses[j], reason].append(entrants[j].bid_id)
    return fates


def _settle_bids(tx: Transaction, this_round: Attempt, fates: Fates) -> None:
    for (status, reason), ids in fates.items():
        # A join visits the bids in the order given, and so the indexes in theirs, at twice the speed of IN.
        fate = {"status": status, "reason": reason, "round_id": this_round.id}
        tx.db.execute(update(bids).where(bids.c.id == id_rows(ids).column_valued()).values(fate))


def _losses(this_round: Attempt, outcome: Outcome, statuses: dict[int, BidStatus]) -> list[Event]:
    round_id, market_id, events = this_round.id, this_round.market_id, []
    for j, reason in outcome.result.losers.items():
        loser = outcome.loaded.entrants[j]
        data = {"ref": loser.ref, "reason": reason, "status": statuses[j]}
        events.append(
            Event(EventType.BID_LOST, market_id, loser.account_id, None, round_id, loser.bid_id, data=data)
        )
    return events
