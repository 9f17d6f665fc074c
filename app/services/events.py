"""Reading events. An operator reads them all, as the audit trail; others read their own."""

from sqlalchemy import select

from app.db.event_log import EventType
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
