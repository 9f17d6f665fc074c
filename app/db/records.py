"""Rows as typed records. A record is a dataclass or a NamedTuple whose fields are named as columns are."""

from itertools import starmap
from operator import itemgetter
from typing import Any, TypeVar

from sqlalchemy import Column, Connection, Executable, Table

R = TypeVar("R")

Document = dict[str, Any]  # A JSON object, such as an event's details or a request's body.


def fields_of(record: Any) -> tuple[str, ...]:
    """The names of the fields of a record or of its class, in the order in which the class takes them."""
    names: tuple[str, ...] = record.__match_args__
    return names


def values_of(record: object) -> dict[str, Any]:
    """Unlike `dataclasses.asdict`, this copies none of the values."""
    return {name: getattr(record, name) for name in fields_of(record)}


def columns_of(record: type, table: Table) -> list[Column[Any]]:
    return [table.c[name] for name in fields_of(record)]


def read(db: Connection, record: type[R], query: Executable) -> list[R]:
    """The query must have a column for each field. They are matched by name, and any others are ignored."""
    result = db.execute(query)
    pick = itemgetter(*map(list(result.keys()).index, fields_of(record)))
    return list(starmap(record, map(pick, result.fetchall())))
