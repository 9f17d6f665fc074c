"""Storing a reclaim while the radios that it touches go on sending heartbeats.

The market's lock keeps everything about a lease still except its permission to transmit. So a reclaim locks
no lease while it works. It assumes which leases have begun and how far their permissions may run, writes
everything on that basis, and only then locks the leases to check the assumption, just before the commit. This
is optimistic concurrency control: if the check fails, the work is undone and repeated further ahead.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

from sqlalchemy import select

from app.db.ids import among, millisecond_of
from app.db.tables import leases as lease_table
from app.engine.model.intervals import Timetable, intersect, merge
from app.services import lease_parts, leases, ledger, shares
from app.services.bid_rows import bids_by_id
from app.services.context import Transaction
from app.services.lease_time import NewTime, add_slots, drop_slots, slots_of, still_permitted
from app.services.leases import LeaseRow
from app.services.permissions import PERMISSION_S
from app.services.reclaim.events import events_of
from app.services.reclaim.fates import Fate, Outcome, Touched, decide
from app.services.relinquishing import note_cut_packages

PATIENCE_S = 60


class Affected(NamedTuple):
    lease_id: str
    outcome: Outcome
    reclaimed: Timetable
    refund: int  # A holder is told only its own part.


class Reclaim(NamedTuple):
    market_id: int
    holder_id: str
    blackouts: Mapping[str, Timetable]  # By channel. They lie in the future and have left the availability.
    dry_run: bool  # The caller undoes a dry run, which therefore locks no lease at all.


def reclaim_leases(tx: Transaction, reclaim: Reclaim, lease_ids: Collection[str], now: int) -> list[Affected]:
    """Report what became of each lease. The caller holds the market's lock, and commits at once.

    Time that passes during a long reclaim is no amends for time lost. So the work is also repeated if a lease
    was given time that has begun by the end, though not after `PATIENCE_S`, since a reclaim must not fail.
    The repeats for permissions come to an end too: each looks twice as far ahead as the last one took, and
    counts the leases that begin by then as begun.
    """
    not_before, earlier_events = now, list(tx.events)
    while touched := _touched(tx, reclaim, lease_ids, not_before):
        began = tx.now()
        with tx.db.begin_nested() as savepoint:
            drop_slots(tx, [found.lease.id for found in touched])
            fates = decide(tx, reclaim.market_id, touched, now, not_before)
            _store(tx, reclaim, fates, now)
            if not reclaim.dry_run:
                # A round in any market may hold the log's lock. Wait for it before the clock is read, and
                # before any lease is locked.
                tx.write_events()
            ended = tx.now()
            in_time = min(fate.first_gained for fate in fates) >= ended or ended - now > PATIENCE_S
            if in_time and (reclaim.dry_run or _lock_and_settle(tx, fates, now)):
                return [_report(tx, fate, reclaim.holder_id) for fate in fates]
            savepoint.rollback()
        tx.events[:] = earlier_events
        not_before = tx.now() + 2 * (tx.now() - began + 1)
    return []


def _touched(tx: Transaction, reclaim: Reclaim, ids: Collection[str], not_before: int) -> list[Touched]:
    """The leases that lose time, oldest first."""
    rows = tx.all(LeaseRow, select(lease_table).where(among(lease_table.c.id, ids)))
    held, blocks = slots_of(tx, ids), shares.shares_of(tx, ids)
    terms, parts = bids_by_id(tx, [lease.bid_id for lease in rows]), lease_parts.parts_of(tx, blocks, held)
    # The ids of one round share their millisecond, and are otherwise in no order across accounts.
    rows.sort(key=lambda lease: (millisecond_of(lease.id), terms[lease.bid_id].position))
    touched = []
    for lease in rows:
        slots, block = held[lease.id], blocks[lease.id]
        taken = (intersect(slots, reclaim.blackouts.get(share.channel_id, ())) for share in block)
        if lost := merge(piece for pieces in taken for piece in pieces):
            begun = slots[0][0] <= not_before or lease.permitted_until is not None
            on_air_until = max(not_before + PERMISSION_S, lease.permitted_until or 0) + PATIENCE_S
            touched.append(
                Touched(
                    lease,
                    terms[lease.bid_id],
                    block,
                    slots,
                    parts[lease.id],
                    lost,
                    on_air_until if begun else None,
                )
            )
    return touched


def _store(tx: Transaction, reclaim: Reclaim, fates: list[Fate], now: int) -> None:
    """Everything but the leases' own rows, which writing would lock."""
    times, entries = [], []
    for fate in fates:
        found, lease = fate.before, fate.before.lease
        clearing = still_permitted(lease.permitted_until, found.lost, now)
        times.append(NewTime(fate.block, found.bid.footprint, fate.slots, clearing))
        if fate.changed_block:
            entries += ledger.handover(lease.id, shares.earnings(found.block), shares.earnings(fate.block))
        else:
            entries += ledger.refund(lease.id, lease.bidder_id, fate.borne)
        tx.events += events_of(fate, reclaim.holder_id)
    shares.move_shares(tx, [fate.block for fate in fates if fate.changed_block])
    shares.save_refunds(tx, [fate.block for fate in fates if fate.refund])
    lease_parts.save(tx, {fate.before.lease.id: fate.parts for fate in fates})
    add_slots(tx, times)
    cut = (fate.before.bid.package_id for fate in fates if fate.outcome != "moved")
    note_cut_packages(tx, set(filter(None, cut)))
    ledger.post(tx, reclaim.market_id, entries)


def _lock_and_settle(tx: Transaction, fates: list[Fate], now: int) -> bool:
    """False if a permission has been given that the fates did not allow for. Heartbeats wait from here on."""
    locked = leases.lock_leases(tx, [fate.before.lease.id for fate in fates])
    permitted = {lease.id: lease.permitted_until or 0 for lease in locked}
    changed, renewed = [], []
    for fate in fates:
        found, lease = fate.before, fate.before.lease
        if permitted[lease.id] > (found.on_air_until or 0):
            return False
        if more := still_permitted(permitted[lease.id], found.lost, max(now, lease.permitted_until or 0)):
            renewed.append(NewTime(fate.block, found.bid.footprint, (), more))
        if fate.outcome != "moved":
            status = "revoked" if fate.outcome == "revoked" else "active"
            changed.append(replace(lease, refunded=lease.refunded + fate.refund, status=status))
    if renewed:
        add_slots(tx, renewed)
    if changed:
        leases.save_changes(tx, changed)
    return True


def _report(tx: Transaction, fate: Fate, reclaimer_id: str) -> Affected:
    refund = fate.refund if tx.is_operator else fate.borne.get(reclaimer_id, 0)
    return Affected(fate.before.lease.id, fate.outcome, fate.before.lost, refund)
