"""Reading leases. A bidder sees its own; a licence holder sees those on its channels, less the bid.

Of a lease whose block has several holders, each sees only its own channels and its own share of the money.
A radio's key sees no money, and only an operator sees whose a lease is.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import orjson
from sqlalchemy import (
    JSON,
    BigInteger,
    ColumnElement,
    Select,
    Text,
    cast,
    exists,
    func,
    literal,
    literal_column,
    select,
    true,
    update,
)
from sqlalchemy.dialects.postgresql import aggregate_order_by, array

from app.db.ids import among, as_id, millisecond_of
from app.db.tables import accounts, bids, channels, cut_packages, leases, markets, shares, slots
from app.errors import Invalid, NotFound
from app.formats.lease_export.rows import DepartedLease, Lease
from app.services import markets as market_service
from app.services.bid_rows import location_at, transmitter_of
from app.services.context import Role, Scope, Transaction
from app.services.paging import Page, PageRequest, fetch_page, matching

_OWN_SLOTS = slots.c.lease_id == leases.c.id, ~slots.c.clearing
_MINE = shares.alias("mine")  # The calling holder's lowest channel of each lease.


def _shown_with(*visible: ColumnElement[bool]) -> Select[*tuple[Any, ...]]:
    """Leases, each with the sum of its `visible` shares. Being one statement, it never sees half a move."""
    block = (
        select(
            func.array_agg(aggregate_order_by(cast(shares.c.channel_id, Text), shares.c.low_hz)).label(
                "channel_ids"
            ),
            func.array_agg(aggregate_order_by(channels.c.name, shares.c.low_hz)).label("channels"),
            func.min(shares.c.low_hz).label("low_hz"),
            func.max(shares.c.high_hz).label("high_hz"),
            cast(func.sum(shares.c.price), BigInteger).label("price"),
            cast(func.sum(shares.c.refunded), BigInteger).label("refunded"),
        )
        .join_from(shares, channels)
        .where(shares.c.lease_id == leases.c.id, *visible)
        .correlate(leases, _MINE)
        .lateral("block")
    )
    slot = array([slots.c.start_s, slots.c.end_s])
    own_slots = select(func.array_agg(aggregate_order_by(slot.distinct(), slot))).where(*_OWN_SLOTS)
    cut = select(true()).where(cut_packages.c.package_id == bids.c.package_id)
    bidder = select(accounts.c.name).where(accounts.c.id == leases.c.bidder_id)
    query = (
        select(
            leases.c.round_id,
            leases.c.bid_id,
            leases.c.status,
            leases.c.bidder_id,
            bidder.scalar_subquery().label("bidder_name"),
            bids.c.ref,
            bids.c.kind,
            bids.c.lat,
            bids.c.lon,
            bids.c.eirp_dbm,
            bids.c.height_m,
            bids.c.indoor,
            bids.c.radius_m,
            bids.c.site,
            bids.c.all_of,
            bids.c.position,
            markets.c.name.label("market"),
            markets.c.currency,
            block,
            own_slots.scalar_subquery().label("slots"),
            cut.scalar_subquery().label("package_cut"),
        )
        .join_from(leases, bids)
        .join(markets, markets.c.id == leases.c.market_id)
    )
    if visible:
        query = query.join(_MINE, (_MINE.c.lease_id == leases.c.id) & _MINE.c.lowest)
    return query.join(block, true())


class _View(NamedTuple):
    query: Select[*tuple[Any, ...]]
    key: ColumnElement[Any]  # The lease's id, in the table that has an index for the party's list.
    party: ColumnElement[Any]


_HOLDERS_KEY = _MINE.c.lease_id.label("id")
_WHOLE = _View(_shown_with().add_columns(leases.c.id), leases.c.id, leases.c.bidder_id)
_HOLDERS = _View(
    _shown_with(shares.c.owner_id == _MINE.c.owner_id).add_columns(_HOLDERS_KEY),
    _HOLDERS_KEY,
    _MINE.c.owner_id,
)


@dataclass(slots=True)
class LeaseRow:
    id: str
    market_id: int
    round_id: str | None
    bid_id: str
    bidder_id: str
    price: int
    refunded: int
    status: str
    permitted_until: int | None


class _Joined(NamedTuple):
    """A row of a view's query."""

    id: str
    round_id: str | None
    bid_id: str
    status: str
    bidder_id: str
    bidder_name: str
    ref: str | None
    kind: str
    lat: float | None
    lon: float | None
    eirp_dbm: float | None
    height_m: float | None
    indoor: bool | None
    radius_m: int | None
    site: str | None
    all_of: str | None
    position: int
    market: str
    currency: str
    channel_ids: list[str]
    channels: list[str]
    low_hz: int
    high_hz: int
    price: int
    refunded: int
    slots: list[list[int]] | None
    package_cut: bool | None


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
    if found := tx.first(_Joined, _visible(tx).where(leases.c.id == as_id(lease_id))):
        return _shown(tx, found)
    raise not_found()


def with_ids(tx: Transaction, lease_ids: list[str]) -> list[Lease]:
    """Those of these leases that the caller may see."""
    return [_shown(tx, row) for row in tx.all(_Joined, _visible(tx).where(among(leases.c.id, lease_ids)))]


def search(tx: Transaction, page: PageRequest, wanted: Filter) -> Page[Lease]:
    found = _search(tx, page, wanted)
    return Page([_shown(tx, row) for row in found.items], found.next_cursor)


def for_export(tx: Transaction, wanted: Filter) -> Export:
    """Round by round, and within a round in the order of the bids. A round's ids share their millisecond."""
    found = _search(tx, PageRequest(limit=tx.settings.max_export), wanted)
    if found.next_cursor:
        raise too_many_to_export(tx)
    rows = sorted(found.items, key=lambda row: (millisecond_of(row.id), row.position))
    timezone = market_service.named(tx, wanted.market).timezone if wanted.market else "UTC"
    return Export([_shown(tx, row) for row in rows], timezone)


def too_many_to_export(tx: Transaction) -> Invalid:
    limit = tx.settings.limit("max_export", "leases")
    return Invalid(
        "over_limit", f"An export holds at most {limit}. Narrow it with start and end, or round_id."
    )


def lock_leases(tx: Transaction, lease_ids: list[str]) -> list[LeaseRow]:
    """No heartbeat renews the leases until the commit. Lock their market first."""
    query = select(leases).where(among(leases.c.id, lease_ids)).order_by(leases.c.id)
    return tx.all(LeaseRow, query.with_for_update(key_share=True))


def save_changes(tx: Transaction, changed: Sequence[LeaseRow]) -> None:
    """One statement for them all, since their heartbeats wait from here to the commit."""
    rows = orjson.dumps([{"id": one.id, "refunded": one.refunded, "status": one.status} for one in changed])
    table = func.json_populate_recordset(literal_column("NULL::leases"), cast(literal(rows.decode()), JSON))
    new = table.table_valued("id", "refunded", "status")
    tx.db.execute(
        update(leases).where(leases.c.id == new.c.id).values(refunded=new.c.refunded, status=new.c.status)
    )


def not_found() -> NotFound:
    return NotFound("lease_not_found", "You have no lease with this id. GET /v1/leases lists yours.")


def _search(tx: Transaction, page: PageRequest, wanted: Filter) -> Page[_Joined]:
    view = _view(tx)
    only = None if tx.is_operator else (view.party, tx.actor.id)
    return fetch_page(tx, _Joined, view.query.where(*_filters(tx, wanted)), view.key, page, only)


def _view(tx: Transaction) -> _View:
    return _HOLDERS if tx.actor.role is Role.PRIMARY else _WHOLE


def _visible(tx: Transaction) -> Select[*tuple[Any, ...]]:
    view = _view(tx)
    return view.query if tx.is_operator else view.query.where(view.party == tx.actor.id)


def _filters(tx: Transaction, wanted: Filter) -> list[ColumnElement[bool]]:
    filters = matching(
        (leases.c.market_id, market_service.id_if_named(tx, wanted.market)),
        (leases.c.round_id, wanted.round_id),
        (leases.c.bid_id, wanted.bid_id),
        (leases.c.status, wanted.status),
    )
    if wanted.channel_id is not None:
        # A holder must not learn, by trying ids, which of the others' channels a lease has.
        holder = tx.actor.id if tx.actor.role is Role.PRIMARY else None
        on_channel = matching((shares.c.channel_id, wanted.channel_id), (shares.c.owner_id, holder))
        filters.append(exists().where(shares.c.lease_id == leases.c.id, *on_channel))
    period = [slots.c.end_s > wanted.start] if wanted.start is not None else []
    period += [slots.c.start_s < wanted.end] if wanted.end is not None else []
    if period:
        filters.append(exists().where(*_OWN_SLOTS, *period))
    return filters


def _shown(tx: Transaction, row: _Joined) -> Lease:
    sealed, priced = tx.actor.role is Role.PRIMARY, tx.actor.scope is not Scope.RADIO
    return Lease(
        id=row.id,
        market=row.market,
        round_id=row.round_id,
        bid_id=row.bid_id,
        ref=None if sealed else row.ref,
        kind=None if sealed else row.kind,
        location=None if sealed else location_at(row.lat, row.lon),
        all_of=None if sealed else row.all_of,
        package_cut=None if sealed else bool(row.package_cut),
        channel_id=row.channel_ids[0],
        channel=row.channels[0],
        channel_ids=row.channel_ids,
        channels=row.channels,
        low_hz=row.low_hz,
        high_hz=row.high_hz,
        price=row.price if priced else None,
        refunded=row.refunded if priced else None,
        currency=row.currency,
        status=row.status,
        slots=tuple((start, end) for start, end in row.slots or ()),
        transmitter=None if sealed else transmitter_of(row.eirp_dbm, row.height_m, row.indoor),
        radius_m=None if sealed else row.radius_m,
        site=None if sealed else row.site,
        account_id=row.bidder_id if tx.is_operator else None,
        account_name=row.bidder_name if tx.is_operator else None,
    )
