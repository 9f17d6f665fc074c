"""Changing and retiring channels, without breaking what their live leases were promised."""

from dataclasses import replace

from shapely import intersects_xy
from sqlalchemy import exists, func, select, update

from app.db.event_log import EventType
from app.db.records import Document
from app.db.tables import bids, channels, leases, slots
from app.engine.model.intervals import clip
from app.errors import Conflict, Fault, Invalid
from app.formats.areas import read_area
from app.formats.times import format_time
from app.services import channels as channel_service
from app.services import markets as market_service
from app.services.channels import ChannelRow, ShownChannel
from app.services.context import Transaction


def change(tx: Transaction, channel_id: str, changes: Document) -> ShownChannel:
    return change_locked(tx, channel_service.lock(tx, channel_id), changes)


def change_locked(tx: Transaction, before: ShownChannel, changes: Document) -> ShownChannel:
    changes = {field: value for field, value in changes.items() if value != getattr(before, field)}
    after = replace(before, **changes)
    if not changes:
        return before
    if after.low_hz >= after.high_hz:
        raise Invalid.of(Fault("high_hz", "must be above low_hz"))
    blamed = "instant_price_per_hour" if "instant_price_per_hour" in changes else "reserve_per_hour"
    channel_service.refuse_price_below_reserve(after, blamed)
    if changes.keys() & {"low_hz", "high_hz"}:
        channel_service.refuse_too_low(market_service.get(tx, before.market), after)
        channel_service.refuse_overlap(tx, after)
    if after.name != before.name:
        channel_service.refuse_taken_names(tx, after, [after.name])
    _protect_leases(tx, before, after)
    tx.db.execute(update(channels).where(channels.c.id == before.id).values(changes))
    if after.name != before.name:
        _rename_in_bids(tx, before, after.name)
    channel_service.announce(tx, EventType.CHANNEL_CHANGED, after, fields=sorted(changes))
    return after


def retire(tx: Transaction, channel_id: str) -> ShownChannel:
    """Free a channel's name and frequencies. Its row stays, for its leases, entries and figures."""
    channel, now = channel_service.lock(tx, channel_id), tx.now()
    last = tx.db.scalar(select(func.max(slots.c.end_s)).where(slots.c.channel_id == channel.id))
    if last is not None and last > now:
        cure = "Wait until then, or reclaim its time first."
        raise Conflict("channel_leased", f"This channel is in use until {format_time(last)}. {cure}")
    changes: Document = {"retired_at": now, "availability": clip(channel.availability, 0, now)}
    tx.db.execute(update(channels).where(channels.c.id == channel.id).values(changes))
    # A bid that lists this channel did not ask for the next one to bear its name.
    _rename_in_bids(tx, channel, channel.id)
    channel_service.announce(tx, EventType.CHANNEL_RETIRED, channel, name=channel.name)
    return replace(channel, **changes)


def _rename_in_bids(tx: Transaction, channel: ChannelRow, name: str) -> None:
    """Bids list channels by name."""
    tx.db.execute(
        update(bids)
        .where(bids.c.market_id == channel.market_id, bids.c.channels.contains([channel.name]))
        .values(channels=func.array_replace(bids.c.channels, channel.name, name))
    )


def _protect_leases(tx: Transaction, before: ChannelRow, after: ChannelRow) -> None:
    """A lease is a promise of these frequencies, at its place and with its power."""
    live = slots.c.channel_id == before.id, slots.c.end_s > tx.now()
    places = tx.db.execute(select(slots.c.lon, slots.c.lat).where(*live).distinct()).all()
    cure = "Wait for them to end, or reclaim their time first."
    if places and (after.low_hz, after.high_hz) != (before.low_hz, before.high_hz):
        raise Conflict("channel_leased", f"The frequencies cannot change under live leases. {cure}")
    if after.area and after.area != before.area:
        area = read_area(after.area)
        if not all(lon is not None and intersects_xy(area, lon, lat) for lon, lat in places):
            raise Conflict("channel_leased", f"Live leases lie outside this area. {cure}")
    if after.max_eirp_dbm is not None and after.max_eirp_dbm != before.max_eirp_dbm:
        too_strong = bids.c.eirp_dbm.is_(None) | (bids.c.eirp_dbm > after.max_eirp_dbm)
        of_its_bid = leases.c.id == slots.c.lease_id, bids.c.id == leases.c.bid_id
        if tx.db.scalar(select(exists().where(*live, *of_its_bid, too_strong))):
            raise Conflict("channel_leased", f"Live leases have more power than this, or state none. {cure}")
