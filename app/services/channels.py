"""Publishing and reading channels. `channel_changes` changes and retires them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from sqlalchemy import func, insert, select

from app.db.event_log import Event, EventType
from app.db.ids import among, as_id, new_id, new_ids
from app.db.records import Document, values_of
from app.db.tables import CHANNEL_IS_LIVE, channels, markets
from app.engine.model.intervals import Timetable
from app.engine.model.problem import Channel
from app.errors import Conflict, Fault, Invalid, NotFound
from app.formats.areas import read_area, write_area
from app.formats.money import format_money
from app.formats.names import Names
from app.services import markets as market_service
from app.services.context import Role, Transaction
from app.services.interval_limit import offer_fault
from app.services.names import may_spell
from app.services.paging import Page, PageRequest, fetch_page, matching

PAGE_BYTES = 1_000_000
_SHOWN = select(channels, markets.c.name.label("market")).join(markets)
_STORED_BYTES = func.pg_column_size(channels.c.availability) + func.coalesce(
    func.pg_column_size(channels.c.area), 0
)
_SIZED = select(channels.c.id, channels.c.low_hz, channels.c.high_hz, _STORED_BYTES.label("stored_bytes"))
_NAMED = select(channels.c.id, channels.c.market_id, channels.c.name)


@dataclass(frozen=True, slots=True)
class ChannelRow:
    id: str
    market_id: int
    owner_id: str
    name: str
    low_hz: int
    high_hz: int
    reserve_per_hour: int
    availability: Timetable
    area: Document | None  # a GeoJSON geometry
    created_at: int
    max_eirp_dbm: float | None
    instant_price_per_hour: int | None
    retired_at: int | None

    @property
    def availability_count(self) -> int:
        return len(self.availability)


@dataclass(frozen=True, slots=True)
class ShownChannel(ChannelRow):
    market: str


class Band(NamedTuple):
    low_hz: int
    high_hz: int


class _Named(NamedTuple):
    id: str
    market_id: int
    name: str


class Sized(NamedTuple):
    """A channel without its intervals and its area, which may be large."""

    id: str
    low_hz: int
    high_hz: int
    stored_bytes: int


def create(tx: Transaction, market: str, channel: Channel, instant_price: int | None = None) -> ShownChannel:
    return create_run(tx, market, [channel], instant_price)[0]


def create_run(
    tx: Transaction, market: str, run: Sequence[Channel], instant_price: int | None
) -> list[ShownChannel]:
    """Publish channels that follow one another with no gap, and differ only in their names and edges."""
    found = market_service.lock(tx, market_service.named(tx, market).id)
    first = new_row(tx, new_id(), found.id, run[0], instant_price)
    if fault := offer_fault(tx, "availability", (), first.availability):
        raise Invalid.of(fault, code="over_limit")
    refuse_price_below_reserve(first, "instant_price_per_hour")
    refuse_too_low(found, first)
    refuse_overlap(tx, replace(first, high_hz=run[-1].high_hz))
    rows = [
        replace(first, id=channel_id, name=channel.name, low_hz=channel.low_hz, high_hz=channel.high_hz)
        for channel_id, channel in zip(new_ids(len(run)), run, strict=True)
    ]
    refuse_taken_names(tx, first, [row.name for row in rows])
    store_new(tx, found.id, rows)
    return [ShownChannel(**values_of(row), market=found.name) for row in rows]


def new_row(
    tx: Transaction, channel_id: str, market_id: int, channel: Channel, instant_price: int | None = None
) -> ChannelRow:
    return ChannelRow(
        id=channel_id,
        market_id=market_id,
        owner_id=str(tx.actor.id),
        name=channel.name,
        low_hz=channel.low_hz,
        high_hz=channel.high_hz,
        reserve_per_hour=channel.reserve_per_hour,
        availability=channel.availability,
        area=None if channel.area is None else write_area(channel.area),
        created_at=tx.now(),
        max_eirp_dbm=channel.max_eirp_dbm,
        instant_price_per_hour=instant_price,
        retired_at=None,
    )


def store_new(tx: Transaction, market_id: int, rows: list[ChannelRow]) -> None:
    in_market = channels.c.market_id == market_id, CHANNEL_IS_LIVE
    present = tx.db.execute(select(func.count()).where(*in_market)).scalar_one()
    if present + len(rows) > tx.settings.max_channels:
        limit = tx.settings.limit("max_channels", "channels")
        raise Invalid.of(Fault("market", f"would have more than {limit}; use another"), code="over_limit")
    if rows:
        tx.db.execute(insert(channels), list(map(values_of, rows)))
    for row in rows:
        announce(tx, EventType.CHANNEL_CREATED, row, name=row.name)


def get(tx: Transaction, channel_id: str) -> ShownChannel:
    if found := tx.first(ShownChannel, _SHOWN.where(channels.c.id == as_id(channel_id), *_visible(tx))):
        return found
    raise NotFound("channel_not_found", "You have no channel with this id. GET /v1/channels lists them.")


def lock(tx: Transaction, channel_id: str) -> ShownChannel:
    """The channel, as it stands once its market is locked. A retired one can no longer change."""
    market_service.lock(tx, get(tx, channel_id).market_id)
    if (channel := get(tx, channel_id)).retired_at is not None:
        raise Conflict("channel_retired", "This channel is retired. Publish a new one in its place.")
    return channel


def with_ids(tx: Transaction, ids: list[str]) -> list[ShownChannel]:
    found = {row.id: row for row in tx.all(ShownChannel, _SHOWN.where(among(channels.c.id, ids)))}
    return [found[channel_id] for channel_id in ids]


def search(
    tx: Transaction, page: PageRequest, market: str | None, name: str | None, retired: bool = False
) -> Page[ShownChannel]:
    filters = matching((channels.c.market_id, market_service.id_if_named(tx, market)))
    if name is not None:
        filters.append(among(channels.c.id, _ids_named(tx, name, *filters, _retired_is(retired))))
    ids, next_cursor = page_of_ids(tx, page, *filters, retired=retired)
    return Page(with_ids(tx, ids), next_cursor)


def _ids_named(tx: Transaction, name: str, *filters: Any) -> list[str]:
    """The channel that the name finds in each market, or the retired ones, which may share a name."""
    alike = _NAMED.where(may_spell(channels.c.name, name), *filters)
    by_market: dict[int, dict[str, list[str]]] = defaultdict(dict)
    for row in tx.all(_Named, alike):
        by_market[row.market_id].setdefault(row.name, []).append(row.id)
    return [one for ids in by_market.values() if (found := Names(ids).find(name)) for one in ids[found]]


class ChannelNames:
    """The stored name behind each way to list a market's channel: its id, or any spelling of its name."""

    def __init__(self, tx: Transaction, market_id: int) -> None:
        rows = tx.all(_Named, _NAMED.where(channels.c.market_id == market_id, CHANNEL_IS_LIVE))
        self._by_id: dict[str, str] = {row.id: row.name for row in rows}
        self._names = Names(self._by_id.values())

    def find(self, written: str) -> str | None:
        return self._names.find(written) or self._by_id.get(written)


def page_of_ids(tx: Transaction, page: PageRequest, *filters: Any, retired: bool = False) -> Page[str]:
    """A page ends early once its channels' intervals and areas add up to much."""
    wanted = _SIZED.where(*filters, _retired_is(retired), *_visible(tx))
    found, ids, total = fetch_page(tx, Sized, wanted, channels.c.id, page), list[str](), 0
    for row in found.items:
        if ids and (total + row.stored_bytes) > PAGE_BYTES:
            return Page(ids, ids[-1])
        ids.append(row.id)
        total += row.stored_bytes
    return Page(ids, found.next_cursor)


def sizes_in(tx: Transaction, market_id: int) -> list[Sized]:
    """All the market's channels that the caller may see, in rising frequency."""
    wanted = _SIZED.where(channels.c.market_id == market_id, CHANNEL_IS_LIVE, *_visible(tx))
    return tx.all(Sized, wanted.order_by(channels.c.low_hz))


def announce(tx: Transaction, event: EventType, channel: ChannelRow, **data: Any) -> None:
    tx.events.append(
        Event(event, channel.market_id, owner_id=channel.owner_id, channel_id=channel.id, data=data)
    )


def as_channel(row: ChannelRow) -> Channel:
    area = read_area(row.area) if row.area else None
    return Channel(
        row.name, row.low_hz, row.high_hz, row.reserve_per_hour, row.availability, area, row.max_eirp_dbm
    )


def overlap_with(other: Band | ChannelRow) -> str:
    band = f"{other.low_hz:,} to {other.high_hz:,} Hz"
    return f"overlaps a channel of this market at {band}; choose free frequencies or another market"


def _visible(tx: Transaction) -> list[Any]:
    return [channels.c.owner_id == tx.actor.id] if tx.actor.role is Role.PRIMARY else []


def _neighbours(channel: ChannelRow) -> tuple[Any, ...]:
    return channels.c.market_id == channel.market_id, channels.c.id != channel.id, CHANNEL_IS_LIVE


def _retired_is(retired: bool) -> Any:
    return ~CHANNEL_IS_LIVE if retired else CHANNEL_IS_LIVE


def refuse_price_below_reserve(channel: ChannelRow, field: str) -> None:
    price, reserve = channel.instant_price_per_hour, channel.reserve_per_hour
    if price is not None and price < reserve:
        prices = f"an instant price of {format_money(price)} and a reserve of {format_money(reserve)}"
        cure = "the instant price must be at least the reserve"
        raise Invalid.of(Fault(field, f"would give channel {channel.name!r} {prices}; {cure}"))


def refuse_too_low(market: market_service.Market, channel: ChannelRow) -> None:
    if fault := market_service.frequency_fault(market, channel.low_hz):
        raise Invalid.of(fault)


def refuse_overlap(tx: Transaction, channel: ChannelRow) -> None:
    """A constraint would refuse this too, but could not say which channel is in the way."""
    same_band = channels.c.low_hz < channel.high_hz, channel.low_hz < channels.c.high_hz
    edges = select(channels.c.low_hz, channels.c.high_hz)
    if other := tx.first(Band, edges.where(*_neighbours(channel), *same_band).limit(1)):
        cause = overlap_with(other)
        raise Conflict("frequency_overlap", f"The band {cause}.", [Fault("low_hz", cause)])


def refuse_taken_names(tx: Transaction, channel: ChannelRow, names: list[str]) -> None:
    others = Names(tx.db.scalars(select(channels.c.name).where(*_neighbours(channel))))
    if (name := next(filter(others.is_taken, names), None)) is not None:
        cause = "is taken by another channel of this market; choose another"
        raise Conflict("channel_exists", f"The name {name!r} {cause}.", [Fault("name", cause)])
