"""Offering a channel's time, and taking it back."""

from dataclasses import replace
from typing import NamedTuple, TypeVar

from sqlalchemy import select, update

from app.db.event_log import EventType
from app.db.records import Document
from app.db.tables import channels, slots
from app.engine.model.intervals import Interval, Timetable, clip, merge, subtract
from app.errors import Conflict, Fault, Invalid
from app.formats.recurrence import Recurrence, expand
from app.formats.times import MAX_TIME, format_time
from app.services import channels as channel_service
from app.services import interval_limit, markets
from app.services.channels import ChannelRow, ShownChannel
from app.services.context import Transaction
from app.services.leases import lock_leases
from app.services.paging import Page, PageRequest, bad_cursor
from app.services.reclaim import Affected, reclaim_leases

_Row = TypeVar("_Row", bound=ChannelRow)


class When(NamedTuple):
    intervals: Timetable
    recurrence: Recurrence | None


class BlackoutReport(NamedTuple):
    channel_id: str
    dry_run: bool
    affected: list[Affected]
    also_withdrawn: Timetable
    clear_at: int


class _Slot(NamedTuple):
    lease_id: str
    start_s: int
    end_s: int
    clearing: bool


class _Overlap(NamedTuple):
    """The part of one slot that lies under a blackout."""

    lease_id: str
    clearing: bool
    time: Timetable


def add(tx: Transaction, channel_id: str, when: When) -> ShownChannel:
    intervals = _resolve(tx, channel_id, when)
    channel = channel_service.lock(tx, channel_id)
    if fault := interval_limit.offer_fault(tx, "intervals", channel.availability, intervals):
        raise Invalid.of(fault, code="over_limit")
    return extend(tx, channel, intervals)


def extend(tx: Transaction, channel: _Row, intervals: Timetable) -> _Row:
    """The caller has checked the offer against the limits."""
    channel_service.announce(tx, EventType.CHANNEL_OFFERED, channel, **_extent(intervals))
    return _save(tx, channel, merge(channel.availability + intervals))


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


def black_out(tx: Transaction, channel_id: str, when: When, reclaim: bool, dry_run: bool) -> BlackoutReport:
    """No limit on the channel refuses this: nothing may keep a licence holder from its spectrum."""
    asked = _resolve(tx, channel_id, when)
    with tx.undone_if(dry_run):
        channel = channel_service.lock(tx, channel_id)
        offered = channel.availability
        surplus = interval_limit.surplus(tx, channel_id, offered, subtract(offered, asked))
        intervals = merge(asked + surplus)
        under = [slot for slot in _slots_under(tx, channel_id, intervals) if not slot.clearing]
        live = [slot for slot in under if slot.time[-1][1] > tx.now()]
        if live and not reclaim:
            first = format_time(min(slot.time[0][0] for slot in live))
            time = "This time, with the intervals that must go to make room," if surplus else "This time"
            raise Conflict(
                "blackout_over_lease",
                f"{time} is leased, first at {first}. Set `reclaim` to take it back all the same.",
            )
        locked = lock_leases(tx, list({slot.lease_id for slot in live}))
        now = tx.now()
        # Time that a lease has already used stays on record as available.
        used = clip(merge(piece for slot in under for piece in slot.time), 0, now)
        _save(tx, channel, subtract(offered, subtract(intervals, used)))
        channel_service.announce(
            tx, EventType.CHANNEL_BLACKED_OUT, channel, reclaim=reclaim, **_extent(intervals)
        )
        affected = reclaim_leases(tx, channel, locked, clip(intervals, now, MAX_TIME), now)
        permitted = (slot.time[-1][1] for slot in _slots_under(tx, channel_id, intervals) if slot.clearing)
        return BlackoutReport(channel_id, dry_run, affected, surplus, clear_at=max([now, *permitted]))


def _resolve(tx: Transaction, channel_id: str, when: When) -> Timetable:
    intervals, recurrence = when
    if recurrence is not None:
        timezone = markets.get(tx, channel_service.get(tx, channel_id).market).timezone
        try:
            intervals = merge(intervals + expand(recurrence, timezone, tx.settings.max_intervals))
        except Invalid as error:
            faults = (fault._replace(field=f"recurrence.{fault.field}") for fault in error.faults)
            raise Invalid.of(*faults, code=error.code) from None
    if not intervals:
        raise Invalid.of(
            Fault("intervals", "must hold some time; give intervals, or a recurrence that occurs")
        )
    return intervals


def _slots_under(tx: Transaction, channel_id: str, intervals: Timetable) -> list[_Overlap]:
    near = select(slots).where(
        slots.c.channel_id == channel_id, slots.c.end_s > intervals[0][0], slots.c.start_s < intervals[-1][1]
    )
    return [
        _Overlap(slot.lease_id, slot.clearing, time)
        for slot in tx.all(_Slot, near)
        if (time := clip(intervals, slot.start_s, slot.end_s))
    ]


def _save(tx: Transaction, channel: _Row, availability: Timetable) -> _Row:
    availability = interval_limit.without_distant_past(tx, availability)
    tx.db.execute(update(channels).where(channels.c.id == channel.id).values(availability=availability))
    return replace(channel, availability=availability)


def _extent(intervals: Timetable) -> Document:
    return {
        "intervals": len(intervals),
        "start": format_time(intervals[0][0]),
        "end": format_time(intervals[-1][1]),
    }
