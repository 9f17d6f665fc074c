"""Offering a channel's time, and taking it back."""

from sqlalchemy import select, update

from app.db.event_log import EventType
from app.db.tables import channels, slots
from app.engine.intervals import Timetable, clip, intersect, merge, subtract
from app.errors import Conflict
from app.formats.times import MAX_TIME, format_time
from app.services import channels as channel_service
from app.services.context import Record, Transaction
from app.services.paging import PageRequest, bad_cursor


def add(tx: Transaction, channel_id: str, intervals: Timetable) -> Record:
    channel = channel_service.lock(tx, channel_id)
    channel_service.announce(tx, EventType.CHANNEL_OFFERED, channel, **_extent(intervals))
    return _save(tx, channel, merge(channel["availability"] + intervals))


def search(tx: Transaction, channel_id: str, page: PageRequest, start: int | None, end: int | None) -> Record:
    timetable = channel_service.get(tx, channel_id)["availability"]
    return page_of(clip(timetable, start or 0, MAX_TIME if end is None else end), page)


def page_of(timetable: Timetable, page: PageRequest) -> Record:
    cursor = page.cursor or "0"
    if not (cursor.isascii() and cursor.isdigit()):
        raise bad_cursor()
    rest = clip(timetable, int(cursor), MAX_TIME)
    return {
        "items": rest[: page.limit],
        "next_cursor": str(rest[page.limit][0]) if rest[page.limit :] else None,
    }


def black_out(tx: Transaction, channel_id: str, intervals: Timetable, reclaim: bool) -> Record:
    channel = channel_service.lock(tx, channel_id)
    now = tx.now()
    held = select(slots.c.start_s, slots.c.end_s).where(
        slots.c.channel_id == channel_id, slots.c.end_s > intervals[0][0], slots.c.start_s < intervals[-1][1]
    )
    leased = intersect(intervals, merge((start, end) for start, end in tx.db.execute(held)))
    if to_come := clip(leased, now, MAX_TIME):
        raise Conflict(
            "blackout_over_lease",
            f"This time is leased, first at {format_time(to_come[0][0])}. Black out other time.",
        )
    channel_service.announce(tx, EventType.CHANNEL_BLACKED_OUT, channel, **_extent(intervals))
    # Time that a lease has already used stays on record as available.
    _save(tx, channel, subtract(channel["availability"], subtract(intervals, leased)))
    return {"channel_id": channel_id}


def _save(tx: Transaction, channel: Record, availability: Timetable) -> Record:
    tx.db.execute(update(channels).where(channels.c.id == channel["id"]).values(availability=availability))
    return channel | {"availability": availability}


def _extent(intervals: Timetable) -> Record:
    return {
        "intervals": len(intervals),
        "start": format_time(intervals[0][0]),
        "end": format_time(intervals[-1][1]),
    }
