"""A lease holder's side of a lease: asking to transmit, and giving time back."""

from typing import NamedTuple

from sqlalchemy import select, update

from app.db.event_log import EventType
from app.db.ids import as_id
from app.db.tables import channels, leases, slots
from app.engine.model.intervals import clip
from app.errors import Conflict
from app.formats.lease_export.rows import Lease
from app.formats.times import MAX_TIME
from app.services import leases as lease_service
from app.services import markets
from app.services.channels import Band
from app.services.context import Transaction
from app.services.lease_time import NewTime, add_slots, drop_slots, slots_of, still_permitted
from app.services.leases import LeaseRow

# As in CBRS: a radio that hears nothing more falls silent within four minutes.
PERMISSION_S = 240


class LeaseBusy(Exception):
    """Another transaction, such as a reclaim, holds the lease, and the caller chose not to wait for it."""

    def __init__(self, market_id: int) -> None:
        super().__init__(market_id)
        self.market_id = market_id


class Permission(NamedTuple):
    transmit: bool
    until: int | None
    next_start: int | None
    channel_id: str
    low_hz: int
    high_hz: int


def heartbeat(tx: Transaction, lease_id: str, wait: bool = True) -> Permission:
    lease = _lock(tx, lease_id, wait)
    now = tx.now()
    ahead = tx.db.execute(
        select(slots.c.start_s, slots.c.end_s)
        .where(slots.c.lease_id == lease_id, ~slots.c.clearing, slots.c.end_s > now)
        .order_by(slots.c.start_s)
        .limit(2)
    ).all()
    until = next((min(end, now + PERMISSION_S) for start, end in ahead if start <= now), None)
    if until is not None and until > (lease.permitted_until or 0):
        tx.db.execute(update(leases).where(leases.c.id == lease_id).values(permitted_until=until))
    next_start = next((start for start, _ in ahead if start > now), None)
    band = tx.one(
        Band, select(channels.c.low_hz, channels.c.high_hz).where(channels.c.id == lease.channel_id)
    )
    return Permission(until is not None, until, next_start, lease.channel_id, band.low_hz, band.high_hz)


def relinquish(tx: Transaction, lease_id: str) -> Lease:
    """Nothing is refunded: otherwise a bid would be a free option that shuts others out."""
    shown = lease_service.get(tx, lease_id)
    markets.lock(tx, markets.get(tx, shown.market).id)
    lease = _lock(tx, lease_id)
    now, held = tx.now(), slots_of(tx, [lease_id])[lease_id]
    if not (remaining := clip(held, now, MAX_TIME)):
        raise Conflict("lease_over", "This lease has no time left to give back.")
    drop_slots(tx, [lease_id])
    clearing = still_permitted(lease.permitted_until, remaining, now)
    add_slots(tx, [NewTime(lease_id, lease.channel_id, shown.location, clip(held, 0, now), clearing)])
    tx.db.execute(update(leases).where(leases.c.id == lease_id).values(status="relinquished"))
    tx.events.append(lease_service.event(EventType.LEASE_RELINQUISHED, lease, ref=shown.ref))
    return lease_service.get(tx, lease_id)


def _lock(tx: Transaction, lease_id: str, wait: bool = True) -> LeaseRow:
    """Whoever takes a lease's time holds this lock too, so no permission is given for time that is gone."""
    query = select(leases).where(leases.c.id == as_id(lease_id), *lease_service.visible(tx))
    if lease := tx.first(LeaseRow, query.with_for_update(key_share=True, skip_locked=not wait)):
        return lease
    if not wait and (lease := tx.first(LeaseRow, query)):
        raise LeaseBusy(lease.market_id)
    raise lease_service.not_found()
