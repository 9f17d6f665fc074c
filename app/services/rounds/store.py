"""Storing a round's whole outcome, in the caller's one transaction."""

import gzip
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import orjson
from sqlalchemy import insert, update

from app.db.connections import copy_rows
from app.db.event_log import Event, EventType
from app.db.ids import as_ids, id_rows, private_tails, this_millisecond
from app.db.tables import bids, leases, round_files, rounds
from app.engine.model.result import Reason, Result
from app.formats.inputs import Replay, RoundSettings
from app.formats.money import format_money
from app.formats.result import result_document, written_awards
from app.formats.scenario import write_scenario
from app.services import ledger
from app.services.bids import BidStatus
from app.services.context import Record, Transaction
from app.services.lease_time import NewTime, add_slots
from app.services.rounds import taken
from app.services.rounds.load import Loaded
from app.services.rounds.records import RoundStatus

AWARDS_SHOWN = 100

Fates = dict[tuple[BidStatus, Reason | None], list[str]]  # the ids of the bids that share each fate


class Outcome(NamedTuple):
    loaded: Loaded
    settings: RoundSettings
    result: Result


def store_outcome(tx: Transaction, this_round: Record, outcome: Outcome, started: float) -> None:
    result, entrants = outcome.result, outcome.loaded.entrants
    awards = written_awards(outcome.loaded.problem, result)
    shown = [
        written | {"bid_id": entrants[award.bid].bid_id}
        for written, award in zip(awards[:AWARDS_SHOWN], result.awards, strict=False)
    ]
    # What needs no database is done on the side, while this thread waits for PostgreSQL.
    with ThreadPoolExecutor(max_workers=1) as side:
        if this_round["dry_run"]:
            files = _write_files(outcome)
        else:
            statuses = _loser_statuses(outcome, tx.now())
            settled = _group_by_fate(outcome, statuses)
            writing, losses = (
                side.submit(_write_files, outcome),
                side.submit(_losses, this_round, outcome, statuses),
            )
            _settle_bids(tx, this_round, settled)
            lease_ids = _grant_leases(tx, this_round, outcome, awards)
            shown = [
                award | {"lease_id": lease_id} for award, lease_id in zip(shown, lease_ids, strict=False)
            ]
            totals = {"bids": len(entrants), "winners": len(awards), "welfare": format_money(result.welfare)}
            done = Event(
                EventType.ROUND_COMPLETED, this_round["market_id"], round_id=this_round["id"], data=totals
            )
            tx.events += [*losses.result(), done]
            files = writing.result()
    taken.forget(tx, this_round["id"])
    tx.db.execute(insert(round_files), {"round_id": this_round["id"], **files})
    tx.db.execute(
        update(rounds)
        .where(rounds.c.id == this_round["id"])
        .values(
            status=RoundStatus.COMPLETED,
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
        )
    )


def _write_files(outcome: Outcome) -> Record:
    problem, settings, result = outcome.loaded.problem, outcome.settings, outcome.result
    files = {
        "scenario": write_scenario(problem, Replay(**settings.model_dump(), work=result.allocation.work)),
        "result": orjson.dumps(result_document(problem, settings.to_options(), result)),
    }
    return {name: gzip.compress(data, 1) for name, data in files.items()}


def _grant_leases(tx: Transaction, this_round: Record, outcome: Outcome, awards: list[Record]) -> list[str]:
    (problem, supply, entrants), result = outcome.loaded, outcome.result
    round_id, market_id = this_round["id"], this_round["market_id"]
    # Leases and entries share a millisecond, since the time between them would measure the number of winners.
    millisecond = this_millisecond()
    audiences = [(entrants[award.bid].account_id, supply.owner_ids[award.channel]) for award in result.awards]
    lease_ids = as_ids(millisecond, private_tails(audiences))
    lease_rows, times, entries = [], [], []
    for lease_id, award, price, written in zip(lease_ids, result.awards, result.prices, awards, strict=True):
        bid_id, bidder_id, ref, _ = entrants[award.bid]
        channel_id, owner_id = supply.channel_ids[award.channel], supply.owner_ids[award.channel]
        parties = (market_id, bidder_id, owner_id, round_id, bid_id, lease_id, channel_id)
        lease_rows.append((*parties, price))
        times.append(NewTime(lease_id, channel_id, problem.bids[award.bid].location, award.slots))
        entries += ledger.sale(lease_id, bidder_id, owner_id, price)
        tx.events.append(Event(EventType.BID_WON, *parties, written | {"ref": ref}))
    lease_columns = ("market_id", "bidder_id", "owner_id", "round_id", "bid_id", "id", "channel_id", "price")
    copy_rows(tx.db, leases, lease_columns, lease_rows)
    add_slots(tx, times)
    ledger.post(tx, market_id, entries, millisecond)
    return lease_ids


def _loser_statuses(outcome: Outcome, now: int) -> dict[int, BidStatus]:
    """By the clock, not by the reason: a bid that began too soon for this round may suit a quicker one."""
    terms, entrants = outcome.loaded.problem.bids, outcome.loaded.entrants
    kept = (
        j for j in outcome.result.losers if entrants[j].keep_open and terms[j].end - now >= terms[j].duration
    )
    return dict.fromkeys(outcome.result.losers, BidStatus.LOST) | dict.fromkeys(kept, BidStatus.OPEN)


def _group_by_fate(outcome: Outcome, statuses: dict[int, BidStatus]) -> Fates:
    entrants = outcome.loaded.entrants
    fates: Fates = defaultdict(list)
    fates[BidStatus.WON, None] = [entrants[award.bid].bid_id for award in outcome.result.awards]
    for j, reason in outcome.result.losers.items():
        fates[statuses[j], reason].append(entrants[j].bid_id)
    return fates


def _settle_bids(tx: Transaction, this_round: Record, fates: Fates) -> None:
    for (status, reason), ids in fates.items():
        # A join visits the bids in the order given, and so the indexes in theirs, at twice the speed of IN.
        fate = {"status": status, "reason": reason, "round_id": this_round["id"]}
        tx.db.execute(update(bids).where(bids.c.id == id_rows(ids).column_valued()).values(fate))


def _losses(this_round: Record, outcome: Outcome, statuses: dict[int, BidStatus]) -> list[Event]:
    round_id, market_id, events = this_round["id"], this_round["market_id"], []
    for j, reason in outcome.result.losers.items():
        bid_id, bidder_id, ref, _ = outcome.loaded.entrants[j]
        data = {"ref": ref, "reason": reason, "status": statuses[j]}
        events.append(Event(EventType.BID_LOST, market_id, bidder_id, None, round_id, bid_id, data=data))
    return events
