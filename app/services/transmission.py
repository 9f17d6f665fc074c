"""Asking for permission to transmit, by a lease's id."""

from typing import NamedTuple

from sqlalchemy import func, select

from app.db.ids import as_id
from app.db.tables import bids, leases, shares
from app.engine.model.problem import Transmitter
from app.services import leases as lease_service
from app.services.bid_rows import transmitter_of
from app.services.context import Transaction
from app.services.leases import LeaseRow
from app.services.permissions import Ask, permit

_GRANT = (
    select(shares.c.channel_id, shares.c.low_hz, func.max(shares.c.high_hz).over().label("high_hz"))
    .add_columns(bids.c.eirp_dbm, bids.c.height_m, bids.c.indoor)
    .join_from(shares, leases)
    .join(bids)
    .order_by(shares.c.low_hz)
    .limit(1)
)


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
    transmitter: Transmitter | None


class _Grant(NamedTuple):
    channel_id: str  # of the block's lowest channel
    low_hz: int
    high_hz: int
    eirp_dbm: float | None
    height_m: float | None
    indoor: bool | None


def heartbeat(tx: Transaction, lease_id: str, wait: bool = True) -> Permission:
    lease = _lock(tx, lease_id, wait)
    ((until, next_start, _, _),) = permit(tx, [Ask([lease.id])], {lease.id}, tx.now())
    grant = tx.one(_Grant, _GRANT.where(shares.c.lease_id == lease_id))
    transmitter = transmitter_of(grant.eirp_dbm, grant.height_m, grant.indoor)
    return Permission(
        until is not None, until, next_start, grant.channel_id, grant.low_hz, grant.high_hz, transmitter
    )


def _lock(tx: Transaction, lease_id: str, wait: bool = True) -> LeaseRow:
    mine = [] if tx.is_operator else [leases.c.bidder_id == tx.actor.id]
    query = select(leases).where(leases.c.id == as_id(lease_id), *mine)
    if lease := tx.first(LeaseRow, query.with_for_update(key_share=True, skip_locked=not wait)):
        return lease
    if not wait and (lease := tx.first(LeaseRow, query)):
        raise LeaseBusy(lease.market_id)
    raise lease_service.not_found()
