"""Leases as a table: a row a slot."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from app.engine.model.intervals import Timetable
from app.engine.model.problem import Location, Transmitter
from app.formats.table_export import Content


class Lease(NamedTuple):
    """A lease as one reader is shown it. A licence holder is not shown the bid's own fields.

    Of a wide lease it is shown only its own channels, with their edges and their share of the money. A
    radio's key is shown no money, and only an operator is shown the bidder's account.
    """

    id: str
    market: str
    round_id: str | None
    bid_id: str
    ref: str | None
    kind: str | None
    location: Location | None
    channel_id: str
    channel: str
    low_hz: int
    high_hz: int
    price: int | None
    refunded: int | None
    currency: str
    status: str
    slots: Timetable
    channels: Sequence[str]  # In rising frequency. `channel` is the first.
    channel_ids: Sequence[str] = ()
    all_of: str | None = None
    package_cut: bool | None = None
    earlier: Sequence[Timetable] = ()  # For a calendar: its slots before each change, oldest first.
    transmitter: Transmitter | None = None
    radius_m: int | None = None  # Its own, and not the market's.
    site: str | None = None
    account_id: str | None = None
    account_name: str | None = None


class DepartedLease(NamedTuple):
    """All that a licence holder's calendar knows of a lease that has left its channels."""

    id: str
    channel: str
    channels: Sequence[str]
    earlier: Sequence[Timetable]
    ref: None = None
    slots: Timetable = ()


# Programs may find a column by its place, so a new one goes at the end.
COLUMNS: dict[str, Content] = {
    "lease_id": "text",
    "ref": "text",
    "channel": "text",
    "start": "time",
    "end": "time",
    "duration_s": "number",
    "slot": "number",
    "price": "money as number",
    "refunded": "money as number",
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
    "timezone": "zone",
    "channels": "text",
    "eirp_dbm": "number",
    "height_m": "number",
    "indoor": "text",
    "radius_m": "number",
    "site": "text",
}
OPERATORS_COLUMNS: dict[str, Content] = COLUMNS | {"account_id": "text", "account_name": "text"}


def lease_rows(leases: Iterable[Lease]) -> Iterator[dict[str, Any]]:
    """Money stands only in a lease's first row, so that a column's sum is right."""
    for lease in leases:
        place = lease.location._asdict() if lease.location else {}
        values = {**lease._asdict(), **place, "lease_id": lease.id, "channels": "; ".join(lease.channels)}
        if radio := lease.transmitter:
            values.update(radio._asdict(), indoor="yes" if radio.indoor else "no")
        if not lease.slots:
            yield values
        for number, (start, end) in enumerate(lease.slots, 1):
            yield values | {"slot": number, "start": start, "end": end, "duration_s": end - start}
            values.update(price=None, refunded=None)
