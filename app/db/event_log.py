"""Writing events so that a reader with a cursor can miss none."""

from enum import StrEnum
from operator import itemgetter
from typing import Any, NamedTuple

import orjson
from sqlalchemy import Connection, select

from app.db.connections import Lock, copy_rows, hold
from app.db.ids import as_ids, millisecond_of, private_tails, this_millisecond
from app.db.tables import events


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


# One transaction's events are listed stage by stage: first what somebody did, and then what came of it.
_STAGES = {
    EventType.BID_WON: 1,
    EventType.LEASE_MOVED: 1,
    EventType.LEASE_CUT: 1,
    EventType.LEASE_REVOKED: 1,
    EventType.BID_LOST: 2,
    EventType.ROUND_COMPLETED: 3,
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


def append_events(
    db: Connection, new: list[Event], at: int, actor_id: str | None, key_id: str | None
) -> None:
    """Call this last before the commit.

    The ids of one call share a millisecond, which is later than any in the log and is chosen under a lock
    that the commit releases. So they become visible in rising order, however the transactions that caused
    them began, and a cursor never passes an id that is still to appear.

    Within a stage, events for the same readers keep their order. The others are shuffled among them, since an
    event's place in the whole would tell its reader how many there were.
    """
    stages = [_STAGES.get(event.type, 0) for event in new]
    readers = [(stage, event.bidder_id, event.owner_id) for stage, event in zip(stages, new, strict=True)]
    tails = (f"{stage}{tail[:-1]}" for stage, tail in zip(stages, private_tails(readers), strict=True))
    ordered = sorted(zip(tails, new, strict=True), key=itemgetter(0))  # an index grows fastest at its end
    hold(db, Lock.EVENTS)
    latest = db.scalar(select(events.c.id).order_by(events.c.id.desc()).limit(1))
    millisecond = max(this_millisecond(), millisecond_of(latest) + 1 if latest else 0)
    ids = as_ids(millisecond, map(itemgetter(0), ordered))
    rows = (
        (
            event_id,
            at,
            actor_id,
            key_id,
            event.type.value,
            *event[1:-1],
            orjson.dumps(event.data or {}).decode(),
        )
        for event_id, (_, event) in zip(ids, ordered, strict=True)
    )
    copy_rows(db, events, ("id", "at", "actor_id", "key_id", *Event._fields), rows)
