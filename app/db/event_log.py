"""Writing events so that a reader with a cursor can miss none."""

from collections.abc import Callable
from enum import StrEnum
from functools import partial
from operator import add
from secrets import SystemRandom
from typing import Any, NamedTuple

from sqlalchemy import Connection, func, select

from app.db import bulk
from app.db.connections import Lock, hold
from app.db.ids import as_ids, first_id_of, millisecond_of, private_tails, this_millisecond
from app.db.tables import events

MOST_UNDER_LOCK = 200_000  # events, which take about half a second to write
LEAD_MS_PER_EVENT = 0.01  # three times what one takes
_PER_STATEMENT = 50_000  # The driver buffers what PostgreSQL has yet to read, and is slow with much more.
_LATEST = select(events.c.id).order_by(events.c.id.desc()).limit(1)


class EventType(StrEnum):
    BID_WON = "bid.won"
    BID_LOST = "bid.lost"
    BID_AMENDED = "bid.amended"
    BID_WITHDRAWN = "bid.withdrawn"
    LEASE_MOVED = "lease.moved"
    LEASE_CUT = "lease.cut"
    LEASE_REVOKED = "lease.revoked"
    LEASE_RELINQUISHED = "lease.relinquished"
    LEASE_EXTENDED = "lease.extended"
    ROUND_QUEUED = "round.queued"
    ROUND_COMPLETED = "round.completed"
    ROUND_FAILED = "round.failed"
    CHANNEL_CREATED = "channel.created"
    CHANNEL_CHANGED = "channel.changed"
    CHANNEL_OFFERED = "channel.offered"
    CHANNEL_BLACKED_OUT = "channel.blacked_out"
    CHANNEL_RETIRED = "channel.retired"
    MARKET_CREATED = "market.created"
    MARKET_CHANGED = "market.changed"
    ACCOUNT_CREATED = "account.created"
    ACCOUNT_CHANGED = "account.changed"
    PAYMENT_RECORDED = "payment.recorded"
    KEY_CREATED = "key.created"
    KEY_ROTATED = "key.rotated"
    KEY_REVOKED = "key.revoked"
    WEBHOOK_CREATED = "webhook.created"
    WEBHOOK_DELETED = "webhook.deleted"
    WEBHOOK_TEST = "webhook.test"  # posted to one webhook on request, and never in the log
    DEVICE_ENROLLED = "device.enrolled"
    DEVICE_CHANGED = "device.changed"
    DEVICE_DELETED = "device.deleted"


# One transaction's events are listed stage by stage: first what somebody did, and then what came of it. The
# stage is the first digit of an id's tail.
_STAGES = {
    EventType.BID_WON: "1",
    EventType.LEASE_MOVED: "1",
    EventType.LEASE_CUT: "1",
    EventType.LEASE_REVOKED: "1",
    EventType.BID_LOST: "2",
    EventType.ROUND_COMPLETED: "3",
}


class Event(NamedTuple):
    type: EventType
    market_id: int | None = None
    bidder_id: str | None = None
    owner_id: str | None = None
    round_id: str | None = None
    bid_id: str | None = None
    lease_id: str | None = None
    channel_id: str | None = None
    data: dict[str, Any] | None = None


def prepare(new: list[Event]) -> bulk.Rows:
    """One transaction's events in order, complete but for their time and their actor. It needs no database.

    Within a stage, events for the same readers keep their order. The others are shuffled among them, since an
    event's place in the whole would tell its reader how many there were.
    """
    readers = [(_STAGES.get(event.type, "0"), event.bidder_id, event.owner_id) for event in new]
    tails = [reader[0] + tail[:-1] for reader, tail in zip(readers, private_tails(readers), strict=True)]
    del readers
    told = (event if event.data else event._replace(data={}) for event in new)
    rows = bulk.encode(events, ("id", *Event._fields), map(add, zip(as_ids(0, tails)), told))
    rows.encoded.sort()  # by id, since an index grows fastest at its end
    return rows


def append_events(db: Connection, rows: bulk.Rows, at: int, actor_id: str | None, key_id: str | None) -> None:
    """Call this last before the commit, with the rows of `prepare`.

    The ids of one call share a millisecond, which is later than any in the log and is settled under a lock
    that the commit releases. So they become visible in rising order, however the transactions that caused
    them began, and a cursor never passes an id that is still to appear.
    """
    write = partial(_write, db, rows, at=at, actor_id=actor_id, key_id=key_id)
    if len(rows.encoded) > MOST_UNDER_LOCK and _write_ahead(db, len(rows.encoded), write):
        return
    hold(db, Lock.EVENTS)
    write(_next_millisecond(db))


def _write_ahead(db: Connection, count: int, write: Callable[[int], None]) -> bool:
    """Write a great many events before taking the lock, for which all markets' writers would have to wait.

    They get a millisecond that is still to come. If another writer has reached it by the time that the lock
    is ours, they are taken back. Otherwise later ids follow on from it until the clock catches up. The lead
    is random so that it does not tell the count.
    """
    millisecond = _next_millisecond(db) + int(count * LEAD_MS_PER_EVENT * SystemRandom().uniform(1, 3))
    with db.begin_nested() as savepoint:
        write(millisecond)
        hold(db, Lock.EVENTS)
        if db.scalar(select(func.count()).where(events.c.id >= first_id_of(millisecond))) == count:
            return True
        savepoint.rollback()
    return False


def _next_millisecond(db: Connection) -> int:
    latest = db.scalar(_LATEST)
    return max(this_millisecond(), millisecond_of(latest) + 1 if latest else 0)


def _write(db: Connection, rows: bulk.Rows, millisecond: int, **alike: object) -> None:
    # Each row begins with its id's length, and then the six bytes of its millisecond.
    stamp = (16).to_bytes(4) + millisecond.to_bytes(6)
    for at in range(0, len(rows.encoded), _PER_STATEMENT):
        stamped = [stamp + row[10:] for row in rows.encoded[at : at + _PER_STATEMENT]]
        bulk.insert(db, rows._replace(encoded=stamped), **alike)
