"""Statements and balances as tables. Each record has attributes that are named as the columns are."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from app.formats.table_export import Content, Table

_ACCOUNT: dict[str, Content] = {"account_id": "text", "name": "text"}
_FIGURES: dict[str, Content] = {
    "currency": "text",
    "opening": "money",
    "charges": "money",
    "earnings": "money",
    "refunds": "money",
    "payments": "money",
    "closing": "money",
}
_LINES: dict[str, Content] = {
    "id": "text",
    "at": "time",
    "kind": "text",
    "amount": "money",
    "currency": "text",
    "market": "text",
    "lease_id": "text",
    "ref": "text",
    "channels": "text",
    "start": "time",
    "end": "time",
    "airtime_s": "number",
    "note": "text",
}


def statement_tables(account_id: str, name: str, lines: Iterable[Any], totals: Iterable[Any]) -> list[Table]:
    account = {"account_id": account_id, "name": name}
    by_market: dict[str, Content] = {"market": "text", **_FIGURES}
    rows = (row | account | {"channels": "; ".join(row["channels"]) or None} for row in _rows(lines, _LINES))
    return [
        Table("Statement", {**_LINES, **_ACCOUNT, "timezone": "zone"}, rows),
        Table("Totals", by_market, _rows(totals, by_market)),
    ]


def balance_tables(balances: Iterable[Any]) -> list[Table]:
    columns: dict[str, Content] = {**_ACCOUNT, **_FIGURES, "due": "money"}
    return [Table("Balances", columns, _rows(balances, columns))]


def _rows(records: Iterable[Any], columns: Mapping[str, Content]) -> Iterator[dict[str, Any]]:
    return ({name: getattr(record, name) for name in columns} for record in records)
