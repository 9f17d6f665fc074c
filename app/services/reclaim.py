"""Cutting the leases that a blackout touches, and moving or refunding what they lose."""

from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from typing import Literal, NamedTuple

from sqlalchemy import bindparam, select, update

from app.db.event_log import EventType
from app.db.ids import among
from app.db.tables import bids, leases
from app.engine.feasibility.eligibility import unmet_condition
from app.engine.model.intervals import Timetable, clip, intersect, length, subtract
from app.engine.model.problem import NO_NEEDS, Kind, Problem
from app.engine.model.result import Reason
from app.engine.relocation import Displaced, Place, relocate
from app.formats.money import format_money
from app.formats.times import MAX_TIME, format_intervals
from app.services import leases as lease_service
from app.services import ledger, markets
from app.services.bid_rows import StoredBid, as_bid, bids_by_id
from app.services.context import Transaction
from app.services.lease_time import NewTime, add_slots, drop_slots, slots_of, still_permitted
from app.services.leases import LeaseRow
from app.services.supply import load_supply

PATIENCE_S = 60  # well inside a permission, since the leases' heartbeats wait meanwhile
KEEP_ALIVE_S = 10
_EVENTS = {"moved": EventType.LEASE_MOVED, "cut": EventType.LEASE_CUT, "revoked": EventType.LEASE_REVOKED}
_CHANGING = ("channel_id", "owner_id", "refunded", "status")

Outcome = Literal["moved", "cut", "revoked"]


class Affected(NamedTuple):
    lease_id: str
    outcome: Outcome
    reclaimed: Timetable
    refund: int


def lock_leases(tx: Transaction, lease_ids: list[str]) -> list[LeaseRow]:
    """The leases, oldest first. No heartbeat renews them until the commit."""
    # Not by the leases' ids, which within a round are in no order across accounts.
    oldest_first = leases.c.round_id, bids.c.position
    query = select(leases).join(bids).where(among(leases.c.id, lease_ids))
    return tx.all(LeaseRow, query.order_by(*oldest_first).with_for_update(of=leases, key_share=True))


def reclaim_leases(tx: Transaction, locked: list[LeaseRow], blackout: Timetable, now: int) -> list[Affected]:
    """Report what became of each lease. `blackout` lies in the future and has left the availability.

    Time that passes during a long reclaim is no amends for time lost. So if a lease was given time that has
    begun by the end, the work is undone and repeated further ahead. After `PATIENCE_S` it stands as
    it is, since a reclaim must not fail.
    """
    held = slots_of(tx, [lease.id for lease in locked])
    touched = [(lease, lost) for lease in locked if (lost := intersect(held[lease.id], blackout))]
    if not touched:
        return []
    not_before, events_before = now, len(tx.events)
    while True:
        began = tx.now()
        with tx.db.begin_nested() as savepoint:
            report, first_gained = _move_or_cut(tx, touched, held, now, not_before)
            ended = tx.now()
            if first_gained >= ended or ended - now > PATIENCE_S:
                return report
            savepoint.rollback()
        del tx.events[events_before:]
        not_before = ended + 2 * (ended - began + 1)


def _move_or_cut(
    tx: Transaction,
    touched: list[tuple[LeaseRow, Timetable]],
    held: dict[str, Timetable],
    now: int,
    not_before: int,
) -> tuple[list[Affected], int]:
    """Returns the report, and the first second that any lease gained. None gains time before `not_before`."""
    terms = bids_by_id(tx, [lease.bid_id for lease, _ in touched])
    market_id, until = touched[0][0].market_id, max(bid.end_s for bid in terms.values())
    drop_slots(tx, [lease.id for lease, _ in touched])
    supply = load_supply(tx, markets.lock(tx, market_id), not_before, until)
    number = supply.channel_ids.index(touched[0][0].channel_id)
    displaced = [
        _displaced(lease, terms[lease.bid_id], supply.problem, number, held[lease.id], lost, now)
        for lease, lost in touched
    ]
    places = _relocate_keeping_alive(tx, supply.problem, displaced)

    changes, times, entries, report = [], [], [], []
    for (lease, lost), before, place in zip(touched, displaced, places, strict=True):
        missing_s = length(before.slots) - length(place.slots)
        refund = -(-before.bid.value * missing_s // length(before.slots))  # rounded in the bidder's favour
        outcome: Outcome = (
            "moved" if not missing_s else "cut" if clip(place.slots, now, MAX_TIME) else "revoked"
        )
        after = replace(
            lease,
            channel_id=supply.channel_ids[place.channels[0]],
            owner_id=supply.owner_ids[place.channels[0]],
            refunded=lease.refunded + refund,
            status="revoked" if outcome == "revoked" else "active",
        )
        changes.append({"lease": lease.id} | {name: getattr(after, name) for name in _CHANGING})
        clearing = still_permitted(lease.permitted_until, lost, now)
        times.append(NewTime(lease.id, after.channel_id, before.bid.location, place.slots, clearing))
        data = {
            "reclaimed": format_intervals(lost),
            "refund": format_money(refund),
            "ref": terms[lease.bid_id].ref,
        }
        whereabouts = {
            "channel": supply.problem.channels[place.channels[0]].name,
            "slots": format_intervals(place.slots),
        }
        tx.events.append(lease_service.event(_EVENTS[outcome], after, **data, **whereabouts))
        if refund:
            entries += ledger.refund(lease.id, lease.bidder_id, lease.owner_id, refund)
        if after.owner_id != lease.owner_id:
            entries += ledger.handover(lease.id, lease.owner_id, after.owner_id, before.bid.value)
            tx.events.append(
                lease_service.event(EventType.LEASE_MOVED, lease, **data)._replace(bidder_id=None)
            )
        report.append(Affected(lease.id, outcome, lost, refund))
    tx.db.execute(update(leases).where(leases.c.id == bindparam("lease")), changes)
    add_slots(tx, times)
    ledger.post(tx, market_id, entries)
    return report, min(map(_first_gained, displaced, places))


def _relocate_keeping_alive(tx: Transaction, supply: Problem, displaced: list[Displaced]) -> list[Place]:
    """Placing many leases with wide windows can outlast the time for which a transaction may stand idle."""
    with ThreadPoolExecutor(max_workers=1) as side:
        placing = side.submit(relocate, supply, displaced)
        while wait([placing], KEEP_ALIVE_S).not_done:
            tx.db.execute(select(1))
        return placing.result()


def _first_gained(before: Displaced, place: Place) -> int:
    gained = subtract(place.slots, before.kept) if place.channels == before.channels else place.slots
    return gained[0][0] if gained else MAX_TIME


def _displaced(
    lease: LeaseRow,
    terms: StoredBid,
    supply: Problem,
    channel: int,
    held: Timetable,
    lost: Timetable,
    now: int,
) -> Displaced:
    bid = as_bid(terms)._replace(value=lease.price - lease.refunded)
    if unmet_condition(bid._replace(needs=NO_NEEDS), supply.channels[channel]) is Reason.OUTSIDE_LICENCE_AREA:
        # It was granted on the wrong side of an area that is stitched across the antimeridian. It must gain
        # no time on this channel, and a fixed bid never does.
        bid = bid._replace(kind=Kind.FIXED)
    begun = held[0][0] <= now or lease.permitted_until is not None
    return Displaced(bid, (channel,), held, subtract(held, lost), begun)
