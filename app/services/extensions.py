"""Making a lease longer: buying the time after its last slot, on its channels, at their posted prices.

The lease stays the same lease, and its bid grows with it, since a lease never leaves its bid's window. Only a
lease with time to come can be extended. One that has ended is held to no later change of its market's rule or
of its channels' edges, and its radio has been told to stop.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from sqlalchemy import select, update

from app.db.event_log import Event, EventType
from app.db.ids import as_id
from app.db.records import Document
from app.db.tables import bids, cut_packages, leases
from app.engine.model.intervals import Timetable, clip, merge
from app.engine.model.problem import MAX_VALUE, Kind, Needs
from app.errors import Conflict, Invalid
from app.formats.lease_export.rows import Lease
from app.formats.money import format_money
from app.formats.times import MAX_TIME, format_intervals
from app.services import credit, lease_parts, ledger, markets, shares
from app.services import leases as lease_service
from app.services.bid_rows import StoredBid, as_bid, bids_by_id
from app.services.context import Actor, Role, Transaction
from app.services.deals import Deal, Quote, make_deal, sell_in_time
from app.services.lease_events import events_for, whereabouts
from app.services.lease_time import lengthen_slot, slots_of
from app.services.leases import LeaseRow
from app.services.markets import Market
from app.services.quotas import horizon_fault
from app.services.shares import Share

_ENDINGS = {"active": "has ended", "relinquished": "was given back", "revoked": "was revoked"}


class _Held(NamedTuple):
    """A lease as its extension finds it."""

    lease: LeaseRow
    bid: StoredBid
    block: list[Share]
    slots: Timetable


def quote(tx: Transaction, lease_id: str, duration_s: int, value: int) -> Quote:
    """A dry run, which locks neither the market nor the lease."""
    market = markets.with_id(tx, _own_lease(tx, lease_id).market_id)
    return _deal_for(tx, market, _load(tx, lease_id), duration_s, value).quote()


def extend(tx: Transaction, lease_id: str, duration_s: int, value: int) -> Lease:
    """The caller commits at once, since this leaves the event log and the lease locked."""
    market = markets.lock(tx, _own_lease(tx, lease_id).market_id)
    held = _load(tx, lease_id)

    def sell(_since: int) -> tuple[Deal, int]:
        deal = _deal_for(tx, market, held, duration_s, value)
        _store(tx, held, deal, value)
        return deal, deal.offer.price

    price = sell_in_time(tx, sell)
    # This locks the lease against its heartbeats, so it comes when there is nothing left to wait for.
    tx.db.execute(update(leases).where(leases.c.id == lease_id).values(price=leases.c.price + price))
    return lease_service.get(tx, lease_id)


def _own_lease(tx: Transaction, lease_id: str) -> LeaseRow:
    mine = [] if tx.is_operator else [leases.c.bidder_id == tx.actor.id]
    if lease := tx.first(LeaseRow, select(leases).where(leases.c.id == as_id(lease_id), *mine)):
        return lease
    raise lease_service.not_found()


def _load(tx: Transaction, lease_id: str) -> _Held:
    lease = _own_lease(tx, lease_id)
    bid, block = bids_by_id(tx, [lease.bid_id])[lease.bid_id], shares.shares_of(tx, [lease_id])[lease_id]
    return _Held(lease, bid, block, slots_of(tx, [lease_id])[lease_id])


def _deal_for(tx: Transaction, market: Market, held: _Held, duration_s: int, value: int) -> Deal:
    now = tx.now()
    _refuse_unless_extendable(tx, held, now)
    start = held.slots[-1][1]
    if too_far := horizon_fault("duration_s", start + duration_s, now, tx.settings):
        raise Invalid.of(too_far)
    # Its channels are settled, so of its needs only the width still matters.
    needs = Needs(contiguous_hz=held.bid.contiguous_hz)
    bid = as_bid(held.bid)._replace(kind=Kind.FIXED, value=value, needs=needs, all_of=None, one_of=None)
    bid = bid._replace(start=start, end=start + duration_s, duration=duration_s)
    deal = make_deal(tx, market, bid, now, only=[share.channel_id for share in held.block])
    if held.lease.price + deal.offer.price > MAX_VALUE:
        most = f"{format_money(MAX_VALUE)} {market.currency}"
        raise Conflict("price_above_value", f"No lease may cost more than {most} in all. Buy a new one.")
    # The lease's bidder pays, even if an operator asks.
    payer = replace(tx, actor=Actor(held.lease.bidder_id, Role.SECONDARY))
    credit.require(payer, market.id, deal.offer.price)
    return deal


def _refuse_unless_extendable(tx: Transaction, held: _Held, now: int) -> None:
    if held.lease.status != "active" or not clip(held.slots, now, MAX_TIME):
        ending = _ENDINGS[held.lease.status]
        raise Conflict("lease_over", f"This lease {ending}. POST /v1/purchases buys a new one.")
    package_id = held.bid.package_id
    if package_id and tx.db.scalar(select(cut_packages).where(cut_packages.c.package_id == package_id)):
        # The added time could be given up for a refund at any moment, which would make it a free option.
        raise Conflict(
            "package_cut", "A reclaim has cut this lease's package. POST /v1/purchases buys more time."
        )


def _store(tx: Transaction, held: _Held, deal: Deal, value: int) -> None:
    """Everything but the lease's own row."""
    lease, ((start, end),), price = held.lease, deal.offer.slots, deal.offer.price
    added = shares.divide(lease.id, deal.supply, deal.offer.channels, end - start, price)
    lease_parts.append(tx, held.block, held.slots, added, deal.offer.slots)
    _grow_bid(tx, held.bid, end, end - start, value)
    lengthen_slot(tx, lease.id, held.slots[-1], end)
    shares.add_to_prices(tx, added)
    ledger.post(tx, lease.market_id, ledger.sale(lease.id, lease.bidder_id, shares.earnings(added)))
    tx.events += _extended(held, added, deal.offer.slots)


def _grow_bid(tx: Transaction, bid: StoredBid, end: int, added_s: int, value: int) -> None:
    """After a cut the added time may lie inside the window, whose length a duration cannot pass."""
    end = max(end, bid.end_s)
    grown = {
        "end_s": end,
        "duration_s": min(bid.duration_s + added_s, end - bid.start_s),
        "value": min(bid.value + value, MAX_VALUE),
    }
    tx.db.execute(update(bids).where(bids.c.id == bid.id).values(grown))


def _extended(held: _Held, added: Sequence[Share], time: Timetable) -> list[Event]:
    def describe(visible: Sequence[Share]) -> Document:
        return {
            "ref": held.bid.ref,
            **whereabouts(visible),
            "price": format_money(sum(share.price for share in visible)),
            "added": format_intervals(time),
            "slots": format_intervals(merge(held.slots + time)),
        }

    return events_for(EventType.LEASE_EXTENDED, held.lease, added, describe)
