"""Granting leases, whatever decided on them: their rows, their time, their money and their events."""

from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

from app.db.connections import copy_rows
from app.db.event_log import Event, EventType
from app.db.ids import as_ids, private_tails, this_millisecond
from app.db.records import Document
from app.db.tables import leases
from app.engine.model.intervals import Timetable, length
from app.engine.model.problem import Block
from app.formats.money import format_money
from app.formats.times import format_intervals
from app.services import ledger, shares
from app.services.bid_rows import Footprint
from app.services.context import Transaction
from app.services.lease_events import events_for, whereabouts
from app.services.lease_time import NewTime, add_slots
from app.services.leases import LeaseRow
from app.services.shares import Share
from app.services.supply import Supply

_COLUMNS = ("id", "market_id", "round_id", "bid_id", "bidder_id", "price")


class Sale(NamedTuple):
    """What one stored bid is to get, and to pay."""

    bid_id: str
    bidder_id: str
    ref: str | None
    footprint: Footprint
    channels: Block  # positions among the supply's channels
    slots: Timetable
    price: int


def grant_leases(
    tx: Transaction, supply: Supply, sales: Sequence[Sale], round_id: str | None = None
) -> list[str]:
    """Make a lease of each sale, and return their ids in the same order.

    The caller holds the market's lock, has had the sales verified against the supply, and marks the bids won.
    """
    # Leases and entries share a millisecond, since the time between them would measure the number of winners.
    millisecond = this_millisecond()
    audiences = [
        (sale.bidder_id, frozenset(supply.owner_ids[number] for number in sale.channels)) for sale in sales
    ]
    lease_ids = as_ids(millisecond, private_tails(audiences))
    rows, times, entries = [], [], []
    for lease_id, sale in zip(lease_ids, sales, strict=True):
        lease = LeaseRow(
            id=lease_id,
            market_id=supply.market_id,
            round_id=round_id,
            bid_id=sale.bid_id,
            bidder_id=sale.bidder_id,
            price=sale.price,
            refunded=0,
            status="active",
            permitted_until=None,
        )
        rows.append(lease)
        block = shares.divide(lease_id, supply, sale.channels, length(sale.slots), sale.price)
        times.append(NewTime(block, sale.footprint, sale.slots))
        entries += ledger.sale(lease_id, sale.bidder_id, shares.earnings(block))
        tx.events += _won(lease, block, sale)
    copy_rows(tx.db, leases, _COLUMNS, map(attrgetter(*_COLUMNS), rows))
    shares.add_shares(tx, (time.block for time in times))
    add_slots(tx, times)
    ledger.post(tx, supply.market_id, entries, millisecond)
    return lease_ids


def _won(lease: LeaseRow, block: Sequence[Share], sale: Sale) -> list[Event]:
    def describe(visible: Sequence[Share]) -> Document:
        price = format_money(sum(share.price for share in visible))
        return {
            "ref": sale.ref,
            **whereabouts(visible),
            "price": price,
            "slots": format_intervals(sale.slots),
        }

    return events_for(EventType.BID_WON, lease, block, describe)
