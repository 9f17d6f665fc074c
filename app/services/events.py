"""Reading events. An operator reads them all, as the audit trail; others read their own."""

from sqlalchemy import select

from app.db.event_log import EventType
from app.db.ids import first_id_of, millisecond_of
from app.db.tables import events, markets
from app.services import markets as market_service
from app.services.context import Record, Role, Transaction
from app.services.paging import PageRequest, fetch_page, matching

_SHOWN = select(
    events, select(markets.c.name).where(markets.c.id == events.c.market_id).scalar_subquery().label("market")
)


def search(tx: Transaction, page: PageRequest, market: str | None, kind: EventType | None) -> Record:
    filters = matching((events.c.market_id, market_service.id_if_named(tx, market)), (events.c.type, kind))
    found = fetch_page(tx, _SHOWN.where(*filters), events.c.id, page, only=tx.party_in(events))
    if tx.actor.role is Role.PRIMARY:
        _hide_others_blackouts(tx, found["items"])
    return found | {"items": [_shown(tx, event) for event in found["items"]]}


def follow(
    tx: Transaction, cursor: str | None, market: str | None, kind: EventType | None
) -> tuple[Record, str | None]:
    """A page, and the cursor for the next poll. That passes events that did not match, too."""
    newest = tx.db.scalar(select(events.c.id).order_by(events.c.id.desc()).limit(1))
    found = search(tx, PageRequest(cursor, limit=500), market, kind)
    passed = (cursor, newest, *(event["id"] for event in found["items"][-1:]))
    return found, found["next_cursor"] or max(filter(None, passed), default=None)


def _shown(tx: Transaction, event: Record) -> Record:
    if tx.is_operator:
        return event
    others = {name: None for name in ("actor_id", "bidder_id", "owner_id") if event[name] != tx.actor.id}
    if tx.actor.role is Role.PRIMARY:
        event["data"].pop("ref", None)
    return event | others


def _hide_others_blackouts(tx: Transaction, page: list[Record]) -> None:
    """A holder to whose channel a lease has moved is not told which time another holder took back.

    The blackout is this holder's own only if it has an event for it from the same transaction, and so with
    the same millisecond in its id. Deciding that here covers every event in the log, whichever release wrote
    it.
    """
    moves = [event for event in page if event["type"] == EventType.LEASE_MOVED]
    own = {ms for ms in {millisecond_of(event["id"]) for event in moves} if _blacked_out_in(tx, ms)}
    for event in moves:
        if millisecond_of(event["id"]) not in own:
            event["data"]["reclaimed"] = []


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
