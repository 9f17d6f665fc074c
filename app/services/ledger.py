"""Who owes whom. Entries are only ever added, in pairs that cancel. No money is moved."""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from app.db.connections import copy_rows
from app.db.ids import new_ids
from app.db.tables import entries
from app.services.context import Transaction


class Kind(StrEnum):
    CHARGE = "charge"
    EARNING = "earning"
    REFUND = "refund"


class Entry(NamedTuple):
    lease_id: str
    account_id: str
    kind: Kind
    amount: int


def sale(lease_id: str, bidder_id: str, owner_id: str, price: int) -> list[Entry]:
    return [Entry(lease_id, bidder_id, Kind.CHARGE, -price), Entry(lease_id, owner_id, Kind.EARNING, price)]


def post(tx: Transaction, market_id: int, new: Sequence[Entry]) -> None:
    now = tx.now()
    rows = (
        (entry_id, market_id, now, entry.lease_id, entry.account_id, entry.kind.value, entry.amount)
        for entry_id, entry in zip(new_ids(len(new)), new, strict=True)
    )
    copy_rows(tx.db, entries, ("id", "market_id", "at", *Entry._fields), rows)
