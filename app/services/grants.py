"""Granting leases, whatever decided on them: their rows, their time, their money and their events."""

from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

from app.db.connections import copy_rows
from app.db.event_log import EventType
from app.db.ids import as_ids, private_tails, this_millisecond
from app.db.tables import leases
from app.engine.model.intervals import Timetable
from app.engine.model.problem import Location
from app.formats.money import format_money
from app.formats.times import format_intervals
from app.services import leases as lease_service
from app.services import ledger
from app.services.context import Transaction
from app.services.lease_time import NewTime, add_slots
from app.services.leases import LeaseRow
from app.services.supply import Supply

_COLUMNS = ("id", "market_id", "round_id", "bid_id", "bidder_id", "owner_id", "channel_id", "price")


class Sale(NamedTuple):
    """What one stored bid is to get, and to pay."""

    bid_id: str
    bidder_id: str
    ref: str | None
    location: Location | None
    channel: int  # a position among the supply's channels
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
    audiences = [(sale.bidder_id, supply.owner_ids[sale.channel]) for sale in sales]
    lease_ids = as_ids(millisecond, private_tails(audiences))
    rows, times, entries = [], [], []
    for lease_id, sale in zip(lease_ids, sales, strict=True):
        lease = LeaseRow(
            id=lease_id,
            market_id=supply.market_id,
            round_id=round_id,
            bid_id=sale.bid_id,
            bidder_id=sale.bidder_id,
            owner_id=supply.owner_ids[sale.channel],
            channel_id=supply.channel_ids[sale.channel],
            price=sale.price,
            refunded=0,
            status="active",
            permitted_until=None,
        )
        rows.append(lease)
        times.append(NewTime(lease_id, lease.channel_id, sale.location, sale.slots))
        entries += ledger.sale(lease_id, sale.bidder_id, lease.owner_id, sale.price)
        won = lease_service.event(
            EventType.BID_WON,
            lease,
            ref=sale.ref,
            channel=supply.problem.channels[sale.channel].name,
            price=format_money(sale.price),
            slots=format_intervals(sale.slots),
        )
        tx.events.append(won)
    copy_rows(tx.db, leases, _COLUMNS, map(attrgetter(*_COLUMNS), rows))
    add_slots(tx, times)
    ledger.post(tx, supply.market_id, entries, millisecond)
    return lease_ids
