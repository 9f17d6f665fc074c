"""Who owes whom. Entries are only ever added, in sets that cancel. No money is moved."""

from collections.abc import Mapping, Sequence
from enum import StrEnum
from typing import NamedTuple

from sqlalchemy import func, select

from app.db.connections import copy_rows
from app.db.ids import as_ids, private_tails, this_millisecond
from app.db.tables import balances, entries, markets
from app.errors import NotFound
from app.services import accounts
from app.services import markets as market_service
from app.services.context import Transaction
from app.services.paging import PageRequest, fetch_page, matching

ByHolder = Mapping[str, int]  # an amount for each licence holder's account


class EntryKind(StrEnum):
    CHARGE = "charge"
    EARNING = "earning"
    REFUND = "refund"


class Entry(NamedTuple):
    lease_id: str
    account_id: str
    kind: EntryKind
    amount: int


class ShownEntry(NamedTuple):
    id: str
    at: int
    kind: str
    amount: int
    currency: str
    market: str
    lease_id: str


class Totals(NamedTuple):
    market: str
    currency: str
    charges: int
    earnings: int
    refunds: int
    balance: int


class Statement(NamedTuple):
    items: list[ShownEntry]
    next_cursor: str | None
    totals: list[Totals]


def sale(lease_id: str, bidder_id: str, earned: ByHolder) -> list[Entry]:
    return [
        Entry(lease_id, bidder_id, EntryKind.CHARGE, -sum(earned.values())),
        *(Entry(lease_id, holder, EntryKind.EARNING, amount) for holder, amount in earned.items()),
    ]


def refund(lease_id: str, bidder_id: str, borne: ByHolder) -> list[Entry]:
    paid = [Entry(lease_id, holder, EntryKind.REFUND, -amount) for holder, amount in borne.items() if amount]
    return [Entry(lease_id, bidder_id, EntryKind.REFUND, sum(borne.values())), *paid] if paid else []


def handover(lease_id: str, before: ByHolder, after: ByHolder) -> list[Entry]:
    """A lease that moves takes its earnings along. A holder of both blocks settles only the difference."""
    new = []
    for holder in {**before, **after}:
        gain = after.get(holder, 0) - before.get(holder, 0)
        if gain < 0 or holder not in after:
            new.append(Entry(lease_id, holder, EntryKind.REFUND, gain))
        elif gain > 0 or holder not in before:
            new.append(Entry(lease_id, holder, EntryKind.EARNING, gain))
    return new


def post(tx: Transaction, market_id: int, new: Sequence[Entry], millisecond: int | None = None) -> None:
    """`millisecond` is for the entries' ids, and is the present one unless given."""
    now, tails = tx.now(), private_tails([entry.account_id for entry in new])
    ids = as_ids(millisecond or this_millisecond(), tails)
    rows = (
        (entry_id, market_id, now, entry.lease_id, entry.account_id, entry.kind.value, entry.amount)
        for entry_id, entry in zip(ids, new, strict=True)
    )
    copy_rows(tx.db, entries, ("id", "market_id", "at", *Entry._fields), rows)


def statement(
    tx: Transaction, page: PageRequest, market: str | None, account_id: str | None, lease_id: str | None
) -> Statement:
    """The caller's entries and totals. An operator may name another account."""
    if account_id not in (None, tx.actor.id) and not tx.is_operator:
        raise NotFound("account_not_found", "You can read only your own statement. Leave account_id out.")
    account_id = accounts.get(tx, account_id or str(tx.actor.id)).id
    market_id = market_service.id_if_named(tx, market)
    in_market = markets.c.name.label("market"), markets.c.currency
    mine = select(entries, *in_market).join(markets, markets.c.id == entries.c.market_id)
    filters = matching((entries.c.market_id, market_id), (entries.c.lease_id, lease_id))
    found = fetch_page(
        tx, ShownEntry, mine.where(*filters), entries.c.id, page, only=(entries.c.account_id, account_id)
    )
    return Statement(found.items, found.next_cursor, _totals(tx, account_id, market_id))


def _totals(tx: Transaction, account_id: str, market_id: int | None) -> list[Totals]:
    total = func.sum(balances.c.amount)
    sums = select(
        markets.c.name.label("market"),
        markets.c.currency,
        *(func.coalesce(total.filter(balances.c.kind == kind), 0).label(f"{kind}s") for kind in EntryKind),
        total.label("balance"),
    ).join_from(balances, markets)
    wanted = matching((balances.c.account_id, account_id), (markets.c.id, market_id))
    return tx.all(Totals, sums.where(*wanted).group_by(markets.c.id).order_by(markets.c.name))
