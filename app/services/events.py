"""Reading events. An operator reads them all, as the audit trail; others read their own."""

from typing import Any, NamedTuple

from sqlalchemy import Column, select

from app.db.event_log import Event, EventType
from app.db.ids import first_id_of, millisecond_of
from app.db.records import Document
from app.db.tables import accounts, events, markets
from app.services import markets as market_service
from app.services.context import Role, Transaction
from app.services.paging import Page, PageRequest, fetch_page, matching

_SHOWN = select(
    events, select(markets.c.name).where(markets.c.id == events.c.market_id).scalar_subquery().label("market")
)


class ShownEvent(NamedTuple):
    id: str
    type: str
    at: int
    actor_id: str | None
    key_id: str | None
    bidder_id: str | None
    owner_id: str | None
    market: str | None
    round_id: str | None
    bid_id: str | None
    lease_id: str | None
    channel_id: str | None
    data: Document


def reader(tx: Transaction) -> tuple[Column[Any], str | None] | None:
    """The column, and its value, that make an event the caller's. None for an operator."""
    column = events.c.owner_id if tx.actor.role is Role.PRIMARY else events.c.bidder_id
    return None if tx.is_operator else (column, tx.actor.id)


def account_event(tx: Transaction, kind: EventType, account_id: str, data: Document) -> Event:
    """An event about an account itself, which that account may read."""
    role = tx.db.scalar(select(accounts.c.role).where(accounts.c.id == account_id))
    event = Event(kind, data={"account_id": account_id, **data})
    return (
        event._replace(owner_id=account_id) if role == Role.PRIMARY else event._replace(bidder_id=account_id)
    )


def search(
    tx: Transaction, page: PageRequest, market: str | None, kind: EventType | None
) -> Page[ShownEvent]:
    filters = matching((events.c.market_id, market_service.id_if_named(tx, market)), (events.c.type, kind))
    found = fetch_page(tx, ShownEvent, _SHOWN.where(*filters), events.c.id, page, only=reader(tx))
    if tx.actor.role is Role.PRIMARY:
        _hide_others_blackouts(tx, found.items)
    return Page([_shown(tx, event) for event in found.items], found.next_cursor)


def follow(
    tx: Transaction, cursor: str | None, market: str | None, kind: EventType | None
) -> tuple[Page[ShownEvent], str | None]:
    """A page, and the cursor for the next poll. That passes events that did not match, too."""
    newest = tx.db.scalar(select(events.c.id).order_by(events.c.id.desc()).limit(1))
    found = search(tx, PageRequest(cursor, limit=500), market, kind)
    passed = (cursor, newest, *(event.id for event in found.items[-1:]))
    return found, found.next_cursor or max(filter(None, passed), default=None)


def _shown(tx: Transaction, event: ShownEvent) -> ShownEvent:
    if tx.is_operator:
        return event
    if tx.actor.role is Role.PRIMARY:
        event.data.pop("ref", None)
    me = tx.actor.id
    return event._replace(
        actor_id=me if event.actor_id == me else None,
        key_id=event.key_id if event.actor_id == me else None,
        bidder_id=me if event.bidder_id == me else None,
        owner_id=me if event.owner_id == me else None,
    )


def _hide_others_blackouts(tx: Transaction, page: list[ShownEvent]) -> None:
    """A holder to whose channel a lease has moved is not told which time another holder took back.

    The blackout is this holder's own only if it has an event for it from the same transaction, and so with
    the same millisecond in its id. Deciding that here covers every event in the log, whichever release wrote
    it.
    """
    moves = [event for event in page if event.type == EventType.LEASE_MOVED]
    own = {ms for ms in {millisecond_of(event.id) for event in moves} if _blacked_out_in(tx, ms)}
    for event in moves:
        if millisecond_of(event.id) not in own:
            event.data["reclaimed"] = []


def _blacked_out_in(tx: Transaction, millisecond: int) -> bool:
    """A blackout's event comes before those of its leases, so only the caller's first need be read."""
    first = (
        select(events.c.type)
        .where(events.c.owner_id == tx.actor.id)
        .where(events.c.id >= first_id_of(millisecond), events.c.id < first_id_of(millisecond + 1))
        .order_by(events.c.id)
        .limit(1)
    )
    return bool(tx.db.scalar(first) == EventType.CHANNEL_BLACKED_OUT)
