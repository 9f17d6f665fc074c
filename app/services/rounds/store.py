"""Storing a round's whole outcome, in the caller's one transaction."""

import gzip
import time
from collections import defaultdict
from typing import NamedTuple, Self

import orjson
from sqlalchemy import insert, update

from app.db.connections import copy_rows
from app.db.event_log import Event, EventType
from app.db.ids import among, new_ids
from app.db.tables import bids, leases, round_files, rounds
from app.engine.result import Reason, Result
from app.formats.inputs import Replay, RoundSettings
from app.formats.result import result_document
from app.formats.scenario import write_scenario
from app.services import ledger
from app.services.bids import BidStatus
from app.services.context import Record, Transaction
from app.services.lease_time import NewTime, add_slots
from app.services.rounds.load import Loaded
from app.services.rounds.records import RoundStatus

AWARDS_SHOWN = 100


class Outcome(NamedTuple):
    loaded: Loaded
    result: Result
    document: Record
    files: Record

    @classmethod
    def of(cls, loaded: Loaded, settings: RoundSettings, result: Result) -> Self:
        """Writes the files now, so that the market is not locked meanwhile."""
        document = result_document(loaded.problem, settings.to_options(), result)
        replay = Replay(**settings.model_dump(), work=result.allocation.work)
        files = {"scenario": write_scenario(loaded.problem, replay), "result": orjson.dumps(document)}
        return cls(loaded, result, document, {name: gzip.compress(data, 1) for name, data in files.items()})


def store_outcome(tx: Transaction, this_round: Record, outcome: Outcome, started: float) -> None:
    result, document = outcome.result, outcome.document
    shown = [
        written | {"bid_id": outcome.loaded.entrants[award.bid].bid_id}
        for written, award in zip(document["awards"][:AWARDS_SHOWN], result.awards, strict=False)
    ]
    if not this_round["dry_run"]:
        lease_ids = _grant_leases(tx, this_round, outcome)
        shown = [award | {"lease_id": lease_id} for award, lease_id in zip(shown, lease_ids, strict=False)]
        _settle_bids(tx, this_round, outcome)
        totals = {
            "bids": len(outcome.loaded.entrants),
            "winners": len(lease_ids),
            "welfare": document["welfare"],
        }
        tx.events.append(
            Event(EventType.ROUND_COMPLETED, this_round["market_id"], round_id=this_round["id"], data=totals)
        )
    tx.db.execute(insert(round_files), {"round_id": this_round["id"], **outcome.files})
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
            utilisation=document["utilisation"],
            allocate_s=document["allocate_s"],
            elapsed_s=round(time.monotonic() - started, 3),
            awards=shown,
        )
    )


def _grant_leases(tx: Transaction, this_round: Record, outcome: Outcome) -> list[str]:
    (problem, supply, entrants), result = outcome.loaded, outcome.result
    round_id, market_id = this_round["id"], this_round["market_id"]
    lease_ids = new_ids(len(result.awards))
    lease_rows, times, entries = [], [], []
    for lease_id, award, price, written in zip(
        lease_ids, result.awards, result.prices, outcome.document["awards"], strict=True
    ):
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
    ledger.post(tx, market_id, entries)
    return lease_ids


def _settle_bids(tx: Transaction, this_round: Record, outcome: Outcome) -> None:
    entrants, result = outcome.loaded.entrants, outcome.result
    round_id, market_id = this_round["id"], this_round["market_id"]
    terms, now = outcome.loaded.problem.bids, tx.now()
    fates: defaultdict[tuple[BidStatus, Reason | None], list[str]] = defaultdict(list)
    fates[BidStatus.WON, None] = [entrants[award.bid].bid_id for award in result.awards]
    for j, reason in result.losers.items():
        bid_id, bidder_id, ref, keep_open = entrants[j]
        # By the clock, not by the reason: a bid that began too soon for this round may suit a quicker one.
        status = BidStatus.OPEN if keep_open and terms[j].end - now >= terms[j].duration else BidStatus.LOST
        fates[status, reason].append(bid_id)
        data = {"ref": ref, "reason": reason, "status": status}
        tx.events.append(Event(EventType.BID_LOST, market_id, bidder_id, None, round_id, bid_id, data=data))
    for (status, why), ids in fates.items():
        tx.db.execute(update(bids).where(among(bids.c.id, ids)).values(status=status, reason=why))
