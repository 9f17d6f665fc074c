"""One account's entries, line by line, with their totals."""

from collections import Counter
from typing import NamedTuple

from sqlalchemy import ColumnElement, func, select, text, tuple_

from app.db.ids import is_id, millisecond_of
from app.db.tables import bids, entries, leases, markets
from app.errors import Invalid, NotFound
from app.services import accounts, balances
from app.services import markets as market_service
from app.services.balances import Filter, Totals
from app.services.context import Transaction
from app.services.paging import Page, PageRequest, bad_cursor, matching

# A holder's lines have no label even when an operator reads them, since it may send them on to the holder.
_OWN_LABEL = (
    select(bids.c.ref)
    .join_from(leases, bids)
    .where(leases.c.id == entries.c.lease_id, leases.c.bidder_id == entries.c.account_id)
)
_LINES = select(
    *entries.c["id", "at", "kind", "amount", "lease_id", "airtime_s", "note"],
    func.coalesce(entries.c.channels, []).label("channels"),
    entries.c.start_s.label("start"),
    entries.c.end_s.label("end"),
    _OWN_LABEL.scalar_subquery().label("ref"),
    markets.c.name.label("market"),
    markets.c.currency,
).join_from(entries, markets, markets.c.id == entries.c.market_id)
_ORDER = entries.c.account_id, entries.c.at, entries.c.id


class Line(NamedTuple):
    id: str
    at: int
    kind: str
    amount: int
    currency: str
    market: str
    lease_id: str | None
    ref: str | None
    channels: list[str]
    start: int | None
    end: int | None
    airtime_s: int | None
    note: str | None


class Statement(NamedTuple):
    account_id: str
    name: str
    items: list[Line]
    next_cursor: str | None
    totals: list[Totals]

    @property
    def due(self) -> dict[str, int]:
        """Markets that share a currency are added up first, so that the amount is rounded once."""
        closing: Counter[str] = Counter()
        for totals in self.totals:
            closing[totals.currency] += totals.closing
        return {currency: balances.amount_due(amount, currency) for currency, amount in closing.items()}


def read(tx: Transaction, page: PageRequest, wanted: Filter, lease_id: str | None) -> Statement:
    """The caller's statement. An operator may name another account.

    Call it first in its transaction, which then sees one moment, so that the totals are those of the lines.
    """
    tx.db.execute(text("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"))
    if wanted.account_id not in (None, tx.actor.id) and not tx.is_operator:
        raise NotFound("account_not_found", "You can read only your own statement. Leave account_id out.")
    account = accounts.get(tx, wanted.account_id or str(tx.actor.id))
    wanted = wanted._replace(account_id=account.id)
    lines = _lines(tx, page, wanted, lease_id)
    return Statement(account.id, account.name, *lines, balances.totals_by_market(tx, wanted))


def for_export(tx: Transaction, wanted: Filter, lease_id: str | None) -> Statement:
    statement = read(tx, PageRequest(limit=tx.settings.max_export), wanted, lease_id)
    if statement.next_cursor:
        limit = tx.settings.limit("max_export", "rows")
        raise Invalid("over_limit", f"An export holds at most {limit}. Narrow it with start and end.")
    return statement


def _lines(tx: Transaction, page: PageRequest, wanted: Filter, lease_id: str | None) -> Page[Line]:
    """In the order of their dates, so that a period is one stretch of the account's index."""
    market_id, (start, end) = market_service.id_if_named(tx, wanted.market), wanted.period
    filters = matching((entries.c.market_id, market_id), (entries.c.lease_id, lease_id))
    filters.append(entries.c.account_id == wanted.account_id)
    filters += [entries.c.at >= start] if start is not None else []
    filters += [entries.c.at < end] if end is not None else []
    filters += _beyond_cursor(tx, page, wanted)
    order = (column if page.order == "asc" else column.desc() for column in _ORDER)
    rows = tx.all(Line, _LINES.where(*filters).order_by(*order).limit(page.limit + 1))
    return Page(rows[: page.limit], rows[page.limit - 1].id if len(rows) > page.limit else None)


def _beyond_cursor(tx: Transaction, page: PageRequest, wanted: Filter) -> list[ColumnElement[bool]]:
    """A cursor is an id. One that is not of this account's entries stands for the time that it holds."""
    if page.cursor is None:
        return []
    if not is_id(page.cursor):
        raise bad_cursor()
    found = tx.db.execute(
        select(entries.c.account_id, entries.c.at).where(entries.c.id == page.cursor)
    ).first()
    at = found.at if found and found.account_id == wanted.account_id else millisecond_of(page.cursor) // 1000
    key, last = tuple_(entries.c.at, entries.c.id), (at, page.cursor)
    return [key > last if page.order == "asc" else key < last]
