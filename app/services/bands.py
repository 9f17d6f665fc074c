"""A holder's channels in a range of frequencies, handled in one step: all of them or none."""

from typing import NamedTuple

from shapely import get_num_coordinates
from sqlalchemy import select

from app.db.records import Document
from app.db.tables import CHANNEL_IS_LIVE, channels
from app.engine.model.intervals import merge
from app.engine.model.problem import Channel
from app.errors import Fault, Invalid, NotFound
from app.formats.areas import read_area
from app.formats.recurrence import Recurrence
from app.services import availability, blackouts, channel_changes, markets
from app.services import channels as channel_service
from app.services.availability import When
from app.services.blackouts import BlackoutReport
from app.services.channels import ShownChannel
from app.services.context import Transaction

_VALUES_EACH = 3  # An interval or a point is a JSON object or list that holds two values.


class Range(NamedTuple):
    market: str
    low_hz: int
    high_hz: int


class Channels(NamedTuple):
    channels: list[ShownChannel]  # in rising frequency


def create(
    tx: Transaction,
    market: str,
    whole: Channel,
    width_hz: int,
    recurrence: Recurrence | None,
    instant_price: int | None,
) -> Channels:
    """Divide `whole` into channels of one width, numbered upwards from 1."""
    count, rest_hz = divmod(whole.high_hz - whole.low_hz, width_hz)
    if rest_hz:
        cause = f"must divide the band's {whole.high_hz - whole.low_hz:,} Hz, but leaves {rest_hz:,} Hz over"
        raise Invalid.of(Fault("channel_width_hz", cause))
    if count > tx.settings.max_channels:
        limit = tx.settings.limit("max_channels", "channels")
        cause = f"gives {count:,} channels, and a market has at most {limit}"
        raise Invalid.of(Fault("channel_width_hz", f"{cause}; is it in hertz?"), code="over_limit")
    if len(f"{whole.name}-{count}") > tx.settings.max_text_length:
        limit = tx.settings.limit("max_text_length", "characters")
        raise Invalid.of(Fault("name", f"is longer than {limit} with a channel's number"), code="over_limit")
    if recurrence is not None:
        repeated = availability.expand_in(tx, market, recurrence)
        if not repeated:
            raise Invalid.of(Fault("recurrence", "never occurs; check its start and its end"))
        whole = whole._replace(availability=merge(whole.availability + repeated))
    _refuse_too_much(tx, count, len(whole.availability) + int(get_num_coordinates(whole.area)))
    run = [
        whole._replace(name=f"{whole.name}-{number}", low_hz=low_hz, high_hz=low_hz + width_hz)
        for number, low_hz in enumerate(range(whole.low_hz, whole.high_hz, width_hz), 1)
    ]
    return Channels(channel_service.create_run(tx, market, run, instant_price))


def offer(tx: Transaction, band: Range, when: When) -> Channels:
    intervals = availability.resolve(tx, band.market, when)
    locked = _lock_whole(tx, band, copied=len(intervals))
    return Channels([availability.offer(tx, channel, intervals) for channel in locked])


def change(tx: Transaction, band: Range, changes: Document) -> Channels:
    points = int(get_num_coordinates(read_area(changes["area"]))) if changes.get("area") else 0
    locked = _lock_whole(tx, band, copied=points)
    return Channels([channel_changes.change_locked(tx, channel, changes) for channel in locked])


def black_out(tx: Transaction, band: Range, when: When, reclaim: bool, dry_run: bool) -> BlackoutReport:
    """A channel that lies partly in the range is taken too, or those frequencies would not be clear."""
    asked = availability.resolve(tx, band.market, when)
    return blackouts.black_out_all(tx, _lock(tx, band, copied=len(asked)), asked, reclaim, dry_run)


def _lock(tx: Transaction, band: Range, copied: int) -> list[ShownChannel]:
    """The caller's own channels that reach into the range, even if the caller is an operator."""
    market = markets.lock(tx, markets.named(tx, band.market).id)
    own = channels.c.market_id == market.id, channels.c.owner_id == tx.actor.id, CHANNEL_IS_LIVE
    within = channels.c.low_hz < band.high_hz, band.low_hz < channels.c.high_hz
    ids = list(tx.db.scalars(select(channels.c.id).where(*own, *within).order_by(channels.c.low_hz)))
    if not ids:
        where = f"between {band.low_hz:,} and {band.high_hz:,} Hz in market {market.name!r}"
        raise NotFound("channel_not_found", f"You have no channel of your own {where}.")
    _refuse_too_much(tx, len(ids), copied)
    return channel_service.with_ids(tx, ids)


def _lock_whole(tx: Transaction, band: Range, copied: int) -> list[ShownChannel]:
    """To act on a channel that the range cuts would be too much, and to skip it too little."""
    locked = _lock(tx, band, copied)
    for field, edge, channel in (("low_hz", band.low_hz, locked[0]), ("high_hz", band.high_hz, locked[-1])):
        if channel.low_hz < edge < channel.high_hz:
            cure = f"give {channel.low_hz} or {channel.high_hz}"
            raise Invalid.of(Fault(field, f"lies inside your channel {channel.name!r}; {cure}"))
    return locked


def _refuse_too_much(tx: Transaction, count: int, copied: int) -> None:
    """Each channel stores a copy of the intervals and points. Together they must fit in one request."""
    if count * copied * _VALUES_EACH > tx.settings.max_json_values:
        cause = f"takes in {count:,} channels, which would each get {copied:,} intervals and points"
        limit = tx.settings.limit("max_json_values", "values")
        raise Invalid.of(
            Fault("high_hz", f"{cause}. That is more than {limit}; send the band in parts"), code="over_limit"
        )
