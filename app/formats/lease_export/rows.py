"""Leases as a table: a row a slot."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal

Lease = Mapping[str, Any]
Content = Literal["text", "time", "money", "number"]

COLUMNS: dict[str, Content] = {
    "lease_id": "text",
    "ref": "text",
    "channel": "text",
    "start": "time",
    "end": "time",
    "duration_s": "number",
    "slot": "number",
    "price": "money",
    "refunded": "money",
    "currency": "text",
    "status": "text",
    "kind": "text",
    "low_hz": "number",
    "high_hz": "number",
    "lat": "number",
    "lon": "number",
    "market": "text",
    "round_id": "text",
    "bid_id": "text",
    "channel_id": "text",
}


def lease_rows(leases: Iterable[Lease]) -> Iterator[list[Any]]:
    """Money stands only in a lease's first row, so that a column's sum is right. Empty cells are None."""
    for lease in leases:
        values = {**lease, **(lease["location"] or {}), "lease_id": lease["id"]}
        if not lease["slots"]:
            yield list(map(values.get, COLUMNS))
        for number, (start, end) in enumerate(lease["slots"], 1):
            values.update(slot=number, start=start, end=end, duration_s=end - start)
            yield list(map(values.get, COLUMNS))
            values.update(price=None, refunded=None)
