"""Rows in the binary format of COPY, which spares PostgreSQL the parsing of each id and number.

Encoding needs no connection, so one thread can do it while another waits for the database. In this format a
row is its number of fields, and then each field as its length and its bytes. A NULL has the length -1.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import islice, repeat
from struct import Struct
from typing import Any, NamedTuple

import numpy as np
import orjson
from sqlalchemy import (
    ARRAY,
    JSON,
    BigInteger,
    Boolean,
    Column,
    Connection,
    Double,
    Integer,
    Table,
    Text,
    Uuid,
)

from app.db.connections import copying

_Encoder = Callable[[Sequence[Any]], Iterable[bytes]]  # from a column's values, none of them None, to fields

_HEADER, _TRAILER = b"PGCOPY\n\xff\r\n\0" + bytes(8), b"\xff\xff"
_length = Struct(">i").pack
_NULL = _length(-1)
_TEXT_OID = 25
_BATCH = 2000  # rows, which are few enough to stay in the processor's cache


class Rows(NamedTuple):
    table: Table
    columns: Sequence[str]
    encoded: list[bytes]  # each row's fields


def encode(table: Table, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> Rows:
    encoders, left = [_encoder(table.c[name]) for name in columns], iter(rows)
    encoded: list[bytes] = []
    while batch := list(islice(left, _BATCH)):
        fields = map(_fields, encoders, zip(*batch, strict=True))
        encoded += map(b"".join, zip(*fields, strict=True))
    return Rows(table, columns, encoded)


def insert(db: Connection, rows: Rows, **alike: object) -> None:
    """Insert the rows in one statement. `alike` are further columns, with one value for all the rows."""
    columns = (*alike, *rows.columns)
    start = len(columns).to_bytes(2) + b"".join(encode(rows.table, [*alike], [[*alike.values()]]).encoded)
    with copying(db, rows.table, columns, binary=True) as copy:
        copy.write(_HEADER)
        for at in range(0, len(rows.encoded), _BATCH):
            copy.write(start + start.join(rows.encoded[at : at + _BATCH]))
        copy.write(_TRAILER)


def _fields(encoder: _Encoder, values: Sequence[Any]) -> Iterable[bytes]:
    first = values[0]
    if first is values[-1] and values.count(first) == len(values):
        (field,) = [_NULL] if first is None else encoder([first])
        return repeat(field, len(values))
    given = [value for value in values if value is not None]
    fields = iter(encoder(given))
    return fields if len(given) == len(values) else [_NULL if v is None else next(fields) for v in values]


def _ids(ids: Sequence[str]) -> list[bytes]:
    digits = _length(16).hex().join(["", *ids]).replace("-", "")
    fields: list[bytes] = np.frombuffer(bytes.fromhex(digits), "V20").tolist()
    return fields


def _numbers(code: str, numbers: Sequence[float]) -> Iterator[bytes]:
    field = Struct(f">i{code}")
    return map(field.pack, repeat(field.size - 4), numbers)


def _sized(values: Iterable[bytes]) -> list[bytes]:
    return [_length(len(value)) + value for value in values]


def _texts(texts: Sequence[str]) -> list[bytes]:
    return _sized(map(str.encode, texts))


def _documents(documents: Sequence[object]) -> list[bytes]:
    return _sized(map(orjson.dumps, documents))


def _text_arrays(arrays: Sequence[tuple[str, ...]]) -> Iterator[bytes]:
    def field(texts: tuple[str, ...]) -> bytes:
        # One dimension, no NULLs, the elements' type, their number, and the index of the first.
        head = map(_length, (1, 0, _TEXT_OID, len(texts), 1))
        return _sized([b"".join([*head, *_texts(texts)])])[0]

    return map(cache(field), arrays)


_ENCODERS: dict[type, _Encoder] = {
    Uuid: _ids,
    BigInteger: partial(_numbers, "q"),
    Integer: partial(_numbers, "i"),
    Double: partial(_numbers, "d"),
    Boolean: partial(_numbers, "?"),
    Text: _texts,
    JSON: _documents,
    ARRAY: _text_arrays,
}


def _encoder(column: Column[Any]) -> _Encoder:
    return _ENCODERS[type(column.type)]
