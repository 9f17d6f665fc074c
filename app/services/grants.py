"""Granting leases, whatever decided on them: their rows, their time, their money and their events."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from app.db import bulk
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
from app.services.lease_time import NewTime, slot_rows
from app.services.leases import LeaseRow
from app.services.shares import Share
from app.services.supply import Supply


class Sale(NamedTuple):
    """What one stored bid is to get, and to pay."""

    bid_id: str
    bidder_id: str
    ref: str | None
    footprint: Footprint
    channels: Block  # positions among the supply's channels
    slots: Timetable
    price: int


class Grant:
    """Leases for some sales. Only `store` needs the database, so a round does the rest on another thread.

    The caller holds the market's lock, has had the sales verified against the supply, and marks the bids won.
    """

    def __init__(self, supply: Supply, sales: Sequence[Sale], round_id: str | None = None) -> None:
        self._market_id, self._round_id, self._sales = supply.market_id, round_id, sales
        # Leases and entries share a millisecond, since the time between them would count the winners.
        millisecond = this_millisecond()
        holders = cache(lambda block: frozenset(supply.owner_ids[number] for number in block))
        tails = private_tails([(sale.bidder_id, holders(sale.channels)) for sale in sales])
        self.lease_ids = as_ids(millisecond, tails)  # in the order of the sales
        rows, self._times = [], []
        for lease_id, sale in zip(self.lease_ids, sales, strict=True):
            rows.append((lease_id, sale.bid_id, sale.bidder_id, sale.price))
            block = shares.divide(lease_id, supply, sale.channels, length(sale.slots), sale.price)
            self._times.append(NewTime(block, sale.footprint, sale.slots))
        self._leases = bulk.encode(leases, ("id", "bid_id", "bidder_id", "price"), rows)
        self._shares = shares.share_rows(time.block for time in self._times)
        self._slots = slot_rows(self._times)
        bidder_ids = (sale.bidder_id for sale in sales)
        self._entries = ledger.first_entries(zip(bidder_ids, self._times, strict=True), millisecond)

    def store(self, tx: Transaction) -> None:
        """Everything but the events."""
        bulk.insert(tx.db, self._leases, market_id=self._market_id, round_id=self._round_id)
        bulk.insert(tx.db, self._shares)
        bulk.insert(tx.db, self._slots)
        ledger.post_first(tx, self._market_id, self._entries)

    def events(self) -> list[Event]:
        events = []
        for lease_id, sale, time in zip(self.lease_ids, self._sales, self._times, strict=True):
            ids = lease_id, self._market_id, self._round_id, sale.bid_id, sale.bidder_id
            events += _won(LeaseRow(*ids, sale.price, 0, "active", None), time.block, sale)
        return events


def grant_leases(tx: Transaction, supply: Supply, sales: Sequence[Sale]) -> list[str]:
    """Make a lease of each sale, as a `Grant` does, and return their ids in the same order."""
    grant = Grant(supply, sales)
    grant.store(tx)
    tx.events += grant.events()
    return grant.lease_ids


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
