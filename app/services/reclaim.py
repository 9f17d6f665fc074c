"""Cutting the leases that a blackout touches, and moving or refunding what they lose.

A wide lease loses the time on its whole block, whichever of its channels is reclaimed.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from typing import Literal, NamedTuple

from sqlalchemy import select

from app.db.event_log import Event, EventType
from app.db.records import Document
from app.engine.feasibility.eligibility import unmet_condition
from app.engine.model.intervals import Timetable, clip, intersect, length, subtract
from app.engine.model.problem import NO_NEEDS, Bid, Kind, Problem
from app.engine.model.result import Reason
from app.engine.relocation import Displaced, Place, relocate
from app.formats.times import MAX_TIME, format_intervals
from app.services import leases, ledger, markets, shares
from app.services.bid_rows import StoredBid, as_bid, bids_by_id
from app.services.channels import ChannelRow
from app.services.context import Transaction
from app.services.lease_events import event, events_for, part_of, whereabouts
from app.services.lease_time import NewTime, add_slots, drop_slots, slots_of, still_permitted
from app.services.leases import LeaseRow
from app.services.relinquishing import note_cut_packages
from app.services.shares import Share
from app.services.supply import Supply, load_supply

PATIENCE_S = 60  # well inside a permission, since the leases' heartbeats wait meanwhile
KEEP_ALIVE_S = 10
_EVENTS = {"moved": EventType.LEASE_MOVED, "cut": EventType.LEASE_CUT, "revoked": EventType.LEASE_REVOKED}

Outcome = Literal["moved", "cut", "revoked"]


class Affected(NamedTuple):
    lease_id: str
    outcome: Outcome
    reclaimed: Timetable
    refund: int  # A holder is told only its own part.


class _Touched(NamedTuple):
    """A lease as the blackout finds it."""

    lease: LeaseRow
    bid: StoredBid
    block: list[Share]
    held: Timetable
    lost: Timetable


class _Fate(NamedTuple):
    """What becomes of a lease. It either changes its block or has a refund, never both."""

    before: _Touched
    outcome: Outcome
    block: list[Share]
    slots: Timetable
    changed_block: bool
    borne: ledger.ByHolder

    @property
    def refund(self) -> int:
        return sum(self.borne.values())


def reclaim_leases(
    tx: Transaction, channel: ChannelRow, locked: list[LeaseRow], blackout: Timetable, now: int
) -> list[Affected]:
    """Report what became of each lease. `blackout` lies in the future and has left the availability.

    Time that passes during a long reclaim is no amends for time lost. So if a lease was given time that has
    begun by the end, the work is undone and repeated further ahead. After `PATIENCE_S` it stands as
    it is, since a reclaim must not fail.
    """
    if not (touched := _touched(tx, locked, blackout)):
        return []
    not_before, events_before = now, len(tx.events)
    while True:
        began = tx.now()
        with tx.db.begin_nested() as savepoint:
            fates, first_gained = _move_or_cut(tx, channel, touched, now, not_before)
            ended = tx.now()
            if first_gained >= ended or ended - now > PATIENCE_S:
                return [_report(tx, fate, channel.owner_id) for fate in fates]
            savepoint.rollback()
        del tx.events[events_before:]
        not_before = ended + 2 * (ended - began + 1)


def _touched(tx: Transaction, locked: list[LeaseRow], blackout: Timetable) -> list[_Touched]:
    ids = [lease.id for lease in locked]
    held, blocks = slots_of(tx, ids), shares.shares_of(tx, ids)
    terms = bids_by_id(tx, [lease.bid_id for lease in locked])
    return [
        _Touched(lease, terms[lease.bid_id], blocks[lease.id], held[lease.id], lost)
        for lease in locked
        if (lost := intersect(held[lease.id], blackout))
    ]


def _move_or_cut(
    tx: Transaction, channel: ChannelRow, touched: list[_Touched], now: int, not_before: int
) -> tuple[list[_Fate], int]:
    """Also returns the first second that any lease gained. None gains time before `not_before`."""
    drop_slots(tx, [found.lease.id for found in touched])
    until = max(found.bid.end_s for found in touched)
    bids = tuple(as_bid(found.bid) for found in touched)
    supply = load_supply(tx, markets.lock(tx, channel.market_id), bids, not_before, until)
    numbers = {channel_id: number for number, channel_id in enumerate(supply.channel_ids)}
    displaced = [
        _displaced(found, bid, supply.problem, numbers, now)
        for found, bid in zip(touched, supply.problem.bids, strict=True)
    ]
    places = _relocate_keeping_alive(tx, supply.problem, displaced)
    fates = [_fate(found, supply, place, now) for found, place in zip(touched, places, strict=True)]
    _store(tx, channel, fates, now)
    return fates, min(map(_first_gained, displaced, places))


def _displaced(found: _Touched, bid: Bid, supply: Problem, numbers: dict[str, int], now: int) -> Displaced:
    lease, block = found.lease, tuple(numbers[share.channel_id] for share in found.block)
    bid = bid._replace(value=lease.price - lease.refunded)
    anywhere = bid._replace(needs=NO_NEEDS)
    if any(unmet_condition(anywhere, supply.channels[n]) is Reason.OUTSIDE_LICENCE_AREA for n in block):
        # It was granted on the wrong side of an area that is stitched across the antimeridian. It must gain
        # no time on this channel, and a fixed bid never does.
        bid = bid._replace(kind=Kind.FIXED)
    begun = found.held[0][0] <= now or lease.permitted_until is not None
    return Displaced(bid, block, found.held, subtract(found.held, found.lost), begun)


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


def _fate(found: _Touched, supply: Supply, place: Place, now: int) -> _Fate:
    lease, held_s = found.lease, length(found.held)
    if [supply.channel_ids[n] for n in place.channels] != [share.channel_id for share in found.block]:
        block = shares.divide(lease.id, supply, place.channels, held_s, lease.price, lease.refunded)
        return _Fate(found, "moved", block, place.slots, changed_block=True, borne={})
    missing_s = held_s - length(place.slots)
    outcome: Outcome = "moved" if not missing_s else "cut" if clip(place.slots, now, MAX_TIME) else "revoked"
    block = shares.bear(found.block, shares.pro_rata(lease.price - lease.refunded, missing_s, held_s))
    return _Fate(
        found, outcome, block, place.slots, changed_block=False, borne=shares.borne(found.block, block)
    )


def _store(tx: Transaction, channel: ChannelRow, fates: list[_Fate], now: int) -> None:
    changed, times, entries = [], [], []
    for fate in fates:
        found, lease = fate.before, fate.before.lease
        status = "revoked" if fate.outcome == "revoked" else "active"
        changed.append(replace(lease, refunded=lease.refunded + fate.refund, status=status))
        clearing = still_permitted(lease.permitted_until, found.lost, now)
        times.append(NewTime(fate.block, found.bid.footprint, fate.slots, clearing))
        if fate.changed_block:
            entries += ledger.handover(lease.id, shares.earnings(found.block), shares.earnings(fate.block))
        else:
            entries += ledger.refund(lease.id, lease.bidder_id, fate.borne)
        tx.events += _events(fate, channel.owner_id)
    leases.save_changes(tx, changed)
    shares.move_shares(tx, [fate.block for fate in fates if fate.changed_block])
    shares.save_refunds(tx, [fate.block for fate in fates if fate.refund])
    add_slots(tx, times)
    cut = (fate.before.bid.package_id for fate in fates if fate.outcome != "moved")
    note_cut_packages(tx, set(filter(None, cut)))
    ledger.post(tx, channel.market_id, entries)


def _events(fate: _Fate, reclaimer_id: str) -> list[Event]:
    found = fate.before

    def loss(visible: Sequence[Share]) -> Document:
        return {
            "reclaimed": format_intervals(found.lost),
            "refund": part_of(fate.borne, visible),
            "ref": found.bid.ref,
        }

    def describe(visible: Sequence[Share]) -> Document:
        return loss(visible) | whereabouts(visible) | {"slots": format_intervals(fate.slots)}

    told = events_for(_EVENTS[fate.outcome], found.lease, fate.block, describe)
    # A holder that the lease has left hears so once, and nothing of where it went.
    heard = {share.owner_id for share in fate.block}
    for share in found.block:
        if share.owner_id not in heard:
            heard.add(share.owner_id)
            told.append(
                event(EventType.LEASE_MOVED, found.lease, share, loss([share]))._replace(bidder_id=None)
            )
    # Which time a holder took back is not for the other holders. Where one of them shares the bidder's
    # event, it is hidden as the event is read.
    return [
        one
        if one.bidder_id or one.owner_id == reclaimer_id
        else one._replace(data={**(one.data or {}), "reclaimed": []})
        for one in told
    ]


def _report(tx: Transaction, fate: _Fate, reclaimer_id: str) -> Affected:
    refund = fate.refund if tx.is_operator else fate.borne.get(reclaimer_id, 0)
    return Affected(fate.before.lease.id, fate.outcome, fate.before.lost, refund)
