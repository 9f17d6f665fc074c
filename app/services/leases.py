"""Reading leases. A bidder sees its own; a licence holder sees those on its channels, less the bid."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import Select, exists, func, select
from sqlalchemy.dialects.postgresql import aggregate_order_by, array

from app.db.event_log import Event, EventType
from app.db.ids import among, as_id
from app.db.tables import bids, channels, leases, markets, slots
from app.errors import Invalid, NotFound
from app.formats.lease_export.rows import DepartedLease, Lease
from app.services import markets as market_service
from app.services.bid_rows import location_at
from app.services.context import Role, Transaction
from app.services.paging import Page, PageRequest, fetch_page, matching

_OWN_SLOTS = slots.c.lease_id == leases.c.id, ~slots.c.clearing
_SHOWN = (
    select(
        leases,
        bids.c.ref,
        bids.c.kind,
        bids.c.lat,
        bids.c.lon,
        channels.c.name.label("channel"),
        channels.c.low_hz,
        channels.c.high_hz,
        markets.c.name.label("market"),
        markets.c.currency,
        select(func.array_agg(aggregate_order_by(array([slots.c.start_s, slots.c.end_s]), slots.c.start_s)))
        .where(*_OWN_SLOTS)
        .scalar_subquery()
        .label("slots"),
    )
    .join_from(leases, bids)
    .join(channels, channels.c.id == leases.c.channel_id)
    .join(markets, markets.c.id == leases.c.market_id)
)


@dataclass(slots=True)
class LeaseRow:
    id: str
    market_id: int
    round_id: str | None
    bid_id: str
    bidder_id: str
    owner_id: str
    channel_id: str
    price: int
    refunded: int
    status: str
    permitted_until: int | None


@dataclass(slots=True)
class _Joined(LeaseRow):
    """A row of `_SHOWN`."""

    ref: str | None
    kind: str
    lat: float | None
    lon: float | None
    channel: str
    low_hz: int
    high_hz: int
    market: str
    currency: str
    slots: list[list[int]] | None


class Export(NamedTuple):
    leases: list[Lease]
    timezone: str = "UTC"  # the zone that suits them
    departed: Sequence[DepartedLease] = ()


class Filter(NamedTuple):
    market: str | None = None
    round_id: str | None = None
    channel_id: str | None = None
    bid_id: str | None = None
    status: str | None = None
    start: int | None = None
    end: int | None = None


def get(tx: Transaction, lease_id: str) -> Lease:
    if found := tx.first(_Joined, _SHOWN.where(leases.c.id == as_id(lease_id), *visible(tx))):
        return _shown(tx, found)
    raise not_found()


def with_ids(tx: Transaction, lease_ids: list[str]) -> list[Lease]:
    """Those of these leases that the caller may see."""
    return [
        _shown(tx, row) for row in tx.all(_Joined, _SHOWN.where(among(leases.c.id, lease_ids), *visible(tx)))
    ]


def search(tx: Transaction, page: PageRequest, wanted: Filter) -> Page[Lease]:
    found = fetch_page(tx, _Joined, _filtered(tx, wanted), leases.c.id, page, only=tx.party_in(leases))
    return Page([_shown(tx, row) for row in found.items], found.next_cursor)


def for_export(tx: Transaction, wanted: Filter) -> Export:
    found = search(tx, PageRequest(limit=tx.settings.max_export), wanted)
    if found.next_cursor:
        raise too_many_to_export(tx)
    return Export(found.items, market_service.named(tx, wanted.market).timezone if wanted.market else "UTC")


def too_many_to_export(tx: Transaction) -> Invalid:
    limit = tx.settings.limit("max_export", "leases")
    return Invalid(
        "over_limit", f"An export holds at most {limit}. Narrow it with start and end, or round_id."
    )


def event(kind: EventType, lease: LeaseRow, **data: Any) -> Event:
    return Event(
        kind,
        lease.market_id,
        lease.bidder_id,
        lease.owner_id,
        lease.round_id,
        lease.bid_id,
        lease.id,
        lease.channel_id,
        data,
    )


def not_found() -> NotFound:
    return NotFound("lease_not_found", "You have no lease with this id. GET /v1/leases lists yours.")


def visible(tx: Transaction) -> list[Any]:
    return [party[0] == party[1]] if (party := tx.party_in(leases)) else []


def _filtered(tx: Transaction, wanted: Filter) -> Select[*tuple[Any, ...]]:
    filters = matching(
        (leases.c.market_id, market_service.id_if_named(tx, wanted.market)),
        *((leases.c[name], getattr(wanted, name)) for name in ("round_id", "channel_id", "bid_id", "status")),
    )
    period = [slots.c.end_s > wanted.start] if wanted.start is not None else []
    period += [slots.c.start_s < wanted.end] if wanted.end is not None else []
    if period:
        filters.append(exists().where(*_OWN_SLOTS, *period))
    return _SHOWN.where(*filters)


def _shown(tx: Transaction, row: _Joined) -> Lease:
    sealed = tx.actor.role is Role.PRIMARY
    return Lease(
        id=row.id,
        market=row.market,
        round_id=row.round_id,
        bid_id=row.bid_id,
        ref=None if sealed else row.ref,
        kind=None if sealed else row.kind,
        location=None if sealed else location_at(row.lat, row.lon),
        channel_id=row.channel_id,
        channel=row.channel,
        low_hz=row.low_hz,
        high_hz=row.high_hz,
        price=row.price,
        refunded=row.refunded,
        currency=row.currency,
        status=row.status,
        slots=tuple((start, end) for start, end in row.slots or ()),
    )
