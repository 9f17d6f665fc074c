"""Offering a channel's time."""

from dataclasses import replace
from typing import NamedTuple, TypeVar

from sqlalchemy import update

from app.db.event_log import EventType
from app.db.records import Document
from app.db.tables import channels
from app.engine.model.intervals import Interval, Timetable, clip, merge
from app.errors import Fault, Invalid
from app.formats.recurrence import Recurrence, expand
from app.formats.times import MAX_TIME, format_time
from app.services import channels as channel_service
from app.services import interval_limit, markets
from app.services.channels import ChannelRow, ShownChannel
from app.services.context import Transaction
from app.services.paging import Page, PageRequest, bad_cursor

_Row = TypeVar("_Row", bound=ChannelRow)


class When(NamedTuple):
    intervals: Timetable
    recurrence: Recurrence | None


def add(tx: Transaction, channel_id: str, when: When) -> ShownChannel:
    intervals = resolve(tx, channel_service.get(tx, channel_id).market, when)
    return offer(tx, channel_service.lock(tx, channel_id), intervals)


def offer(tx: Transaction, channel: _Row, intervals: Timetable) -> _Row:
    """The caller holds the market's lock."""
    if fault := interval_limit.offer_fault(tx, "intervals", channel.availability, intervals):
        raise Invalid.of(fault, code="over_limit")
    return extend(tx, channel, intervals)


def extend(tx: Transaction, channel: _Row, intervals: Timetable) -> _Row:
    """The caller has checked the offer against the limits."""
    channel_service.announce(tx, EventType.CHANNEL_OFFERED, channel, **extent(intervals))
    return save(tx, channel, merge(channel.availability + intervals))


def search(
    tx: Transaction, channel_id: str, page: PageRequest, start: int | None, end: int | None
) -> Page[Interval]:
    timetable = channel_service.get(tx, channel_id).availability
    return page_of(clip(timetable, start or 0, MAX_TIME if end is None else end), page)


def page_of(timetable: Timetable, page: PageRequest) -> Page[Interval]:
    cursor = page.cursor or "0"
    if not (cursor.isascii() and cursor.isdigit()):
        raise bad_cursor()
    rest = clip(timetable, int(cursor), MAX_TIME)
    return Page(list(rest[: page.limit]), str(rest[page.limit][0]) if rest[page.limit :] else None)


def expand_in(tx: Transaction, market: str, recurrence: Recurrence) -> Timetable:
    """The recurrence's intervals, in the market's time zone unless it names another."""
    timezone = markets.named(tx, market).timezone
    try:
        return expand(recurrence, timezone, tx.settings.max_intervals)
    except Invalid as error:
        faults = (fault._replace(field=f"recurrence.{fault.field}") for fault in error.faults)
        raise Invalid.of(*faults, code=error.code) from None


def resolve(tx: Transaction, market: str, when: When) -> Timetable:
    intervals, recurrence = when
    if recurrence is not None:
        intervals = merge(intervals + expand_in(tx, market, recurrence))
    if not intervals:
        raise Invalid.of(
            Fault("intervals", "must hold some time; give intervals, or a recurrence that occurs")
        )
    return intervals


def save(tx: Transaction, channel: _Row, availability: Timetable) -> _Row:
    availability = interval_limit.without_distant_past(tx, availability)
    tx.db.execute(update(channels).where(channels.c.id == channel.id).values(availability=availability))
    return replace(channel, availability=availability)


def extent(intervals: Timetable) -> Document:
    return {
        "intervals": len(intervals),
        "start": format_time(intervals[0][0]),
        "end": format_time(intervals[-1][1]),
    }
