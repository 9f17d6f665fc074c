"""Writing the ledger. Entries are only ever added, and those of a lease cancel. No money is moved."""

from collections.abc import Iterable, Mapping, Sequence
from enum import StrEnum
from operator import add
from typing import NamedTuple

from sqlalchemy import text

from app.db import bulk
from app.db.ids import as_ids, private_tails, this_millisecond
from app.db.tables import entries
from app.engine.model.intervals import length
from app.services.closing import entry_date
from app.services.context import Transaction
from app.services.lease_time import NewTime
from app.services.shares import earnings

ByHolder = Mapping[str, int]  # an amount for each licence holder's account


class EntryKind(StrEnum):
    CHARGE = "charge"
    EARNING = "earning"
    REFUND = "refund"
    PAYMENT = "payment"


class Entry(NamedTuple):
    lease_id: str
    account_id: str
    kind: EntryKind
    amount: int


# Each entry is stored with its lease's channels and time: all of them for the bidder, and for a holder only
# its own. Where the party has none left, the entry repeats those of the party's last one. An operator can be
# both parties, so they are told apart by the way in which the money runs.
#
# Each look-up is by the lease alone, and OFFSET keeps its other conditions out. Given the choice,
# a planner that has not seen a large round's rows may search by channel or account, in quadratic time.
_POST = text("""
    INSERT INTO entries
        (id, lease_id, account_id, kind, amount, market_id, at, channels, start_s, end_s, airtime_s)
    SELECT id, lease_id, account_id, kind, amount, :market_id, :at,
           coalesce(block.channels, last.channels),
           coalesce(held.start_s, last.start_s),
           coalesce(held.end_s, last.end_s),
           coalesce(held.airtime_s, 0) - coalesce(last.airtime_s, 0)
    FROM unnest(
        CAST(:id AS uuid[]), CAST(:lease_id AS uuid[]), CAST(:account_id AS uuid[]),
        CAST(:kind AS text[]), CAST(:amount AS bigint[])
    ) AS new (id, lease_id, account_id, kind, amount)
    CROSS JOIN LATERAL (SELECT kind = 'charge' OR kind = 'refund' AND amount > 0 AS is_bidder) AS party
    CROSS JOIN LATERAL (
        SELECT array_agg((SELECT name FROM channels WHERE id = channel_id) ORDER BY low_hz) AS channels,
               (array_agg(channel_id))[1] AS any_channel_id
        FROM shares WHERE lease_id = new.lease_id AND (is_bidder OR owner_id = new.account_id)
    ) AS block
    CROSS JOIN LATERAL (
        SELECT min(start_s) AS start_s, max(end_s) AS end_s, sum(end_s - start_s) AS airtime_s
        FROM (SELECT * FROM slots WHERE lease_id = new.lease_id OFFSET 0) AS of_lease
        WHERE channel_id = any_channel_id AND NOT clearing
    ) AS held
    LEFT JOIN LATERAL (
        SELECT channels, start_s, end_s, sum(airtime_s) OVER () AS airtime_s
        FROM (SELECT * FROM entries WHERE lease_id = new.lease_id OFFSET 0) AS of_lease
        WHERE account_id = new.account_id AND (kind = 'charge' OR kind = 'refund' AND amount > 0) = is_bidder
        ORDER BY at DESC, id DESC LIMIT 1
    ) AS last ON true
""")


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


def first_entries(sold: Iterable[tuple[str, NewTime]], millisecond: int) -> bulk.Rows:
    """What `post` would store for the sale of new leases, given each one's bidder, with no look-ups."""
    rows = []
    for bidder_id, (block, _, slots, _) in sold:
        lease_id, held = block[0].lease_id, (slots[0][0], slots[-1][1], length(slots))
        names, price = tuple([share.channel for share in block]), sum([share.price for share in block])
        rows.append((bidder_id, lease_id, EntryKind.CHARGE, -price, names, *held))
        for holder, amount in earnings(block).items():
            own = names if len(block) == 1 else tuple(s.channel for s in block if s.owner_id == holder)
            rows.append((holder, lease_id, EntryKind.EARNING, amount, own, *held))
    ids = as_ids(millisecond, private_tails([row[0] for row in rows]))
    columns = ("id", "account_id", "lease_id", "kind", "amount", "channels", "start_s", "end_s", "airtime_s")
    return bulk.encode(entries, columns, map(add, zip(ids), rows))


def post_first(tx: Transaction, market_id: int, rows: bulk.Rows) -> None:
    """Call it under the market's lock, once the leases are stored."""
    bulk.insert(tx.db, rows, market_id=market_id, at=entry_date(tx))


def post(tx: Transaction, market_id: int, new: Sequence[Entry]) -> None:
    """Call it under the market's lock, once the leases have their new shares and slots."""
    if not new:
        return
    ids = as_ids(this_millisecond(), private_tails([entry.account_id for entry in new]))
    columns = dict(zip(Entry._fields, zip(*new, strict=True), strict=True), id=tuple(ids))
    # None of the values is a user's text, and array literals bind far faster than lists.
    arrays = {name: "{" + ",".join(map(str, values)) + "}" for name, values in columns.items()}
    tx.db.execute(_POST, {"market_id": market_id, "at": entry_date(tx), **arrays})
