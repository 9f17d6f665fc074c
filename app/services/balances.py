"""Where accounts stood as a period began and ended, and what moved between.

No entry is read. An account's figures in a market are the difference of two rows of `running_totals`, so they
cost the same however long the period is, and however much came before or after it.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, FromClause, Select, Subquery, func, select, true, tuple_

from app.db.ids import is_id
from app.db.tables import accounts, balances, markets
from app.db.tables.ledger import running_totals
from app.errors import Invalid
from app.formats.money import round_to_minor_unit
from app.services import accounts as account_service
from app.services import markets as market_service
from app.services.closing import Period
from app.services.context import Transaction
from app.services.paging import Page, PageRequest, bad_cursor, matching

_MOVEMENTS = ("charges", "earnings", "refunds", "payments")


class Filter(NamedTuple):
    period: Period
    market: str | None = None
    account_id: str | None = None


@dataclass(frozen=True, slots=True)
class Figures:
    """Each is above zero where the account is owed it."""

    currency: str
    opening: int
    charges: int
    earnings: int
    refunds: int
    payments: int

    @property
    def balance(self) -> int:
        return self.charges + self.earnings + self.refunds + self.payments

    @property
    def closing(self) -> int:
        return self.opening + self.balance


@dataclass(frozen=True, slots=True)
class Totals(Figures):
    """One account's figures in one market."""

    market: str


@dataclass(frozen=True, slots=True)
class Balance(Figures):
    """One account's figures in all the markets that have one currency."""

    account_id: str
    name: str

    @property
    def due(self) -> int:
        return amount_due(self.closing, self.currency)


def amount_due(closing: int, currency: str) -> int:
    return round_to_minor_unit(-closing, currency)


def totals_by_market(tx: Transaction, wanted: Filter) -> list[Totals]:
    return tx.all(Totals, _by_market(tx, wanted).order_by(markets.c.name))


def search(tx: Transaction, page: PageRequest, wanted: Filter) -> Page[Balance]:
    """By account and then by currency. Being one statement, a page never has half of a sale."""
    if wanted.account_id is not None:
        account_service.get(tx, wanted.account_id)  # No rows for a mistyped id would read as nothing due.
    parts = _by_market(tx, wanted).subquery("parts")
    key = parts.c.account_id, parts.c.currency
    name = select(accounts.c.name).where(accounts.c.id == parts.c.account_id).scalar_subquery()
    sums = (func.sum(parts.c[figure]).label(figure) for figure in ("opening", *_MOVEMENTS))
    query = (
        select(*key, name.label("name"), *sums)
        .where(*_beyond_cursor(parts, page))
        .group_by(*key)
        .order_by(*(column if page.order == "asc" else column.desc() for column in key))
    )
    rows = tx.all(Balance, query.limit(page.limit + 1))
    items = rows[: page.limit]
    return Page(items, f"{items[-1].account_id}.{items[-1].currency}" if len(rows) > page.limit else None)


def for_export(tx: Transaction, wanted: Filter) -> list[Balance]:
    found = search(tx, PageRequest(limit=tx.settings.max_export), wanted)
    if found.next_cursor:
        limit = tx.settings.limit("max_export", "rows")
        raise Invalid("over_limit", f"An export holds at most {limit}. Read GET /v1/balances page by page.")
    return found.items


def _by_market(tx: Transaction, wanted: Filter) -> Select[*tuple[Any, ...]]:
    """A row for each account in each market where it has an entry before the period's end."""
    chosen = matching(
        (balances.c.account_id, wanted.account_id),
        (balances.c.market_id, market_service.id_if_named(tx, wanted.market)),
    )
    books = select(balances.c.account_id, balances.c.market_id).distinct().where(*chosen).subquery("books")
    first = _totals_before(books, wanted.period.start or 0, "at_start")
    last = _totals_before(books, wanted.period.end, "at_end")
    before = {name: func.coalesce(first.c[name], 0) for name in _MOVEMENTS}
    return (
        select(
            books.c.account_id,
            markets.c.name.label("market"),
            markets.c.currency,
            (before["charges"] + before["earnings"] + before["refunds"] + before["payments"]).label(
                "opening"
            ),
            *((last.c[name] - before[name]).cast(last.c[name].type).label(name) for name in _MOVEMENTS),
        )
        .join_from(books, markets, markets.c.id == books.c.market_id)
        .join(last, true())
        .outerjoin(first, true())
    )


def _totals_before(books: Subquery, time: int | None, name: str) -> FromClause:
    query = select(running_totals).where(
        running_totals.c.account_id == books.c.account_id, running_totals.c.market_id == books.c.market_id
    )
    if time is not None:
        query = query.where(running_totals.c.at < time)
    return query.order_by(running_totals.c.at.desc()).limit(1).correlate(books).lateral(name)


def _beyond_cursor(parts: Subquery, page: PageRequest) -> list[ColumnElement[bool]]:
    """The condition on the account alone is implied by the other, but it is the one that an index serves."""
    if page.cursor is None:
        return []
    account_id, _, currency = page.cursor.partition(".")
    if not (is_id(account_id) and currency):
        raise bad_cursor()
    key, last = tuple_(parts.c.account_id, parts.c.currency), (account_id, currency)
    if page.order == "asc":
        return [parts.c.account_id >= account_id, key > last]
    return [parts.c.account_id <= account_id, key < last]
