"""Writing events so that a reader with a cursor can miss none."""

from enum import StrEnum
from typing import Any, NamedTuple

import orjson
from sqlalchemy import Connection, select

from app.db.connections import Lock, copy_rows, hold
from app.db.ids import new_ids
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
    ROUND_QUEUED = "round.queued"
    ROUND_COMPLETED = "round.completed"
    ROUND_FAILED = "round.failed"
    CHANNEL_CREATED = "channel.created"
    CHANNEL_CHANGED = "channel.changed"
    CHANNEL_OFFERED = "channel.offered"
    CHANNEL_BLACKED_OUT = "channel.blacked_out"
    MARKET_CREATED = "market.created"
    MARKET_CHANGED = "market.changed"
    ACCOUNT_CREATED = "account.created"
    KEY_ROTATED = "key.rotated"
    KEY_REVOKED = "key.revoked"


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


def append_events(db: Connection, new: list[Event], at: int, actor_id: str | None) -> None:
    """Call this last before the commit.

    Ids are drawn under a lock that the commit releases. So they become visible in rising order, however the
    transactions that caused them began, and a cursor never passes an id that is still to appear.
    """
    hold(db, Lock.EVENTS)
    ids = new_ids(len(new), after=db.scalar(select(events.c.id).order_by(events.c.id.desc()).limit(1)))
    rows = (
        (event_id, at, actor_id, event.type.value, *event[1:-1], orjson.dumps(event.data or {}).decode())
        for event_id, event in zip(ids, new, strict=True)
    )
    copy_rows(db, events, ("id", "at", "actor_id", *Event._fields), rows)
