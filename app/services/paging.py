"""Lists, a page at a time. A cursor is the last key seen, so the last page costs what the first does."""

from typing import Any, Generic, Literal, NamedTuple

from sqlalchemy import ColumnElement, Select, Uuid, any_, literal
from sqlalchemy.dialects.postgresql import array

from app.db.ids import as_id, is_id
from app.errors import Fault, Invalid
from app.services.context import T, Transaction


class PageRequest(NamedTuple):
    cursor: str | None = None
    limit: int = 100
    order: Literal["asc", "desc"] = "asc"


class Page(NamedTuple, Generic[T]):
    items: list[T]
    next_cursor: str | None


def bad_cursor() -> Invalid:
    return Invalid.of(Fault("cursor", "must be the next_cursor of an earlier page of this list"))


def fetch_page(
    tx: Transaction,
    record: type[T],
    query: Select[*tuple[Any, ...]],
    key: Any,
    page: PageRequest,
    only: tuple[Any, object] | None = None,
) -> Page[T]:
    """`only` is a (column, value) that the rows must match, with an index on that column and the key."""
    order = [key]
    if only is not None:
        query = query.where(only_of(*only))
        order.insert(0, only[0])
    if page.cursor is not None:
        if isinstance(key.type, Uuid) and not is_id(page.cursor):
            raise bad_cursor()
        query = query.where(key > page.cursor if page.order == "asc" else key < page.cursor)
    query = query.order_by(*(column if page.order == "asc" else column.desc() for column in order))
    rows = tx.all(record, query.limit(page.limit + 1))
    more = len(rows) > page.limit
    return Page(rows[: page.limit], getattr(rows[page.limit - 1], key.name) if more else None)


def only_of(column: Any, value: object) -> ColumnElement[bool]:
    """Equality, for a query that is ordered by this column and then by a key.

    With plain equality the planner may walk the key's own index, past millions of others' rows.
    """
    condition: ColumnElement[bool] = column == any_(array([literal(value, column.type)]))
    return condition


def matching(*filters: tuple[Any, object]) -> list[ColumnElement[bool]]:
    """A condition for each (column, value) whose value was given."""
    return [
        column == (as_id(str(value)) if isinstance(column.type, Uuid) else value)
        for column, value in filters
        if value is not None
    ]
