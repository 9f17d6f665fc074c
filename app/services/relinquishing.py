"""Giving a lease's remaining time back.

As a rule nothing is refunded: otherwise a bid would be a free option that shuts others out. But a package was
bought whole. Once a reclaim has cut it, its bidder may give up all that remains of it for a pro rata refund.
"""

from collections.abc import Sequence
from dataclasses import replace

from sqlalchemy import select
from sqlalchemy.dialects.postgresql import insert

from app.db.event_log import Event, EventType
from app.db.records import Document
from app.db.tables import bids, cut_packages, leases
from app.engine.model.intervals import clip
from app.errors import Conflict
from app.formats.lease_export.rows import Lease
from app.formats.times import MAX_TIME
from app.services import lease_parts, ledger, markets, shares
from app.services import leases as lease_service
from app.services.bid_rows import bids_by_id
from app.services.context import Transaction
from app.services.lease_events import events_for, part_of
from app.services.lease_time import NewTime, add_slots, drop_slots, slots_of, still_permitted
from app.services.leases import LeaseRow, lock_leases
from app.services.shares import Share


def relinquish(tx: Transaction, lease_id: str, package: bool | None = None) -> Lease:
    """`package` says whether to give up the lease's whole package. By default that is done if it was cut."""
    markets.lock(tx, markets.get(tx, lease_service.get(tx, lease_id).market).id)
    lease = lease_service.get(tx, lease_id)
    if package and not lease.package_cut:
        raise Conflict(
            "package_not_cut",
            "Only a package that a reclaim has cut can be given up for a refund. "
            "Leave `package` out to give back this lease alone, with no refund.",
        )
    whole = bool(lease.package_cut) and package is not False
    if not _give_back(
        tx, lock_leases(tx, _leases_of_package(tx, lease) if whole else [lease.id]), refund=whole
    ):
        raise Conflict("lease_over", f"This {'package' if whole else 'lease'} has no time left to give back.")
    return lease_service.get(tx, lease_id)


def note_cut_packages(tx: Transaction, package_ids: set[str]) -> None:
    if package_ids:
        rows = [{"package_id": package_id} for package_id in package_ids]
        tx.db.execute(insert(cut_packages).on_conflict_do_nothing(), rows)


def _leases_of_package(tx: Transaction, member: Lease) -> list[str]:
    package_id = tx.db.scalar(select(bids.c.package_id).where(bids.c.id == member.bid_id))
    return list(tx.db.scalars(select(leases.c.id).join(bids).where(bids.c.package_id == package_id)))


def _give_back(tx: Transaction, locked: list[LeaseRow], refund: bool) -> bool:
    """End those of the leases that have time left. False if none has."""
    now, held = tx.now(), slots_of(tx, [lease.id for lease in locked])
    live = [lease for lease in locked if clip(held[lease.id], now, MAX_TIME)]
    if not live:
        return False
    terms = bids_by_id(tx, [lease.bid_id for lease in live])
    blocks = shares.shares_of(tx, [lease.id for lease in live])
    parts = lease_parts.parts_of(tx, blocks, held)
    ended, times, entries = [], [], []
    for lease in live:
        slots, bid = held[lease.id], terms[lease.bid_id]
        remaining = clip(slots, now, MAX_TIME)
        block, parts[lease.id] = lease_parts.give_up(
            blocks[lease.id], parts[lease.id], slots, remaining, refund
        )
        borne = shares.borne(blocks[lease.id], block)
        ended.append(replace(lease, refunded=lease.refunded + sum(borne.values()), status="relinquished"))
        clearing = still_permitted(lease.permitted_until, remaining, now)
        times.append(NewTime(block, bid.footprint, clip(slots, 0, now), clearing))
        entries += ledger.refund(lease.id, lease.bidder_id, borne)
        tx.events += _relinquished(lease, block, bid.ref, borne if refund else None)
    drop_slots(tx, [lease.id for lease in live])
    add_slots(tx, times)
    lease_parts.save(tx, parts)
    lease_service.save_changes(tx, ended)
    if entries:
        shares.save_refunds(tx, (time.block for time in times))
        ledger.post(tx, live[0].market_id, entries)
    return True


def _relinquished(
    lease: LeaseRow, block: Sequence[Share], ref: str | None, borne: ledger.ByHolder | None
) -> list[Event]:
    def describe(visible: Sequence[Share]) -> Document:
        return {"ref": ref} if borne is None else {"ref": ref, "refund": part_of(borne, visible)}

    return events_for(EventType.LEASE_RELINQUISHED, lease, block, describe)
