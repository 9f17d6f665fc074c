"""What a purchase and an extension share: finding the offer, and storing a sale before its time passes.

A deal looks only at channels and leases, and never at open bids, so no reply can tell anything of those.
"""

from collections.abc import Callable
from dataclasses import replace
from math import ceil
from typing import NamedTuple

from app.engine.allocators.posted_price import Offer, Seller, verify_sales
from app.engine.feasibility.eligibility import Blocks, block_reserve, unmet_condition
from app.engine.model.intervals import Timetable
from app.engine.model.problem import Bid, Kind, Problem
from app.engine.model.result import Reason
from app.errors import Conflict, Unavailable
from app.formats.money import format_money
from app.formats.times import format_time
from app.services.context import T, Transaction
from app.services.markets import Market
from app.services.supply import Supply, load_supply

MAX_TRIES = 3
HELD_UP_S = 1  # A sale that took this long has waited for something, or has a great many leases to look at.
MAX_LEAD_S = 30

_MISMATCHES = {
    Reason.CHANNEL_NOT_LISTED: "is not among your `channels`",
    Reason.OUTSIDE_TUNING_RANGE: "is outside your `tuning_range`",
    Reason.BANDWIDTH_TOO_NARROW: "is too narrow",
    Reason.OUTSIDE_LICENCE_AREA: "needs a `location` inside its licence area",
    Reason.POWER_NOT_ALLOWED: "needs a `transmitter` within its `max_eirp_dbm`",
}


class Quote(NamedTuple):
    """What a dry run would have bought."""

    market: str
    channel_ids: list[str]
    channels: list[str]
    low_hz: int
    high_hz: int
    slots: Timetable
    price: int
    currency: str

    @property
    def channel_id(self) -> str:
        return self.channel_ids[0]

    @property
    def channel(self) -> str:
        return self.channels[0]


class Deal(NamedTuple):
    """An offer that the buyer can afford, verified against the supply, whose one bid is the buyer's."""

    market: Market
    supply: Supply
    offer: Offer
    until: int  # The end of the bid's window, or the market's horizon if that comes first.

    def quote(self) -> Quote:
        block = [self.supply.problem.channels[number] for number in self.offer.channels]
        return Quote(
            market=self.market.name,
            channel_ids=[self.supply.channel_ids[number] for number in self.offer.channels],
            channels=[channel.name for channel in block],
            low_hz=block[0].low_hz,
            high_hz=block[-1].high_hz,
            slots=self.offer.slots,
            price=self.offer.price,
            currency=self.market.currency,
        )


def make_deal(tx: Transaction, market: Market, bid: Bid, since: int, only: list[str] | None = None) -> Deal:
    """The best offer for a bid from a second on, on any channels or `only` on some, or else the refusal."""
    start, end = max(bid.start, since), min(bid.end, tx.now() + market.instant_horizon_s)
    if bid.end - start < bid.duration:
        cure = "Leave `start` out to begin now" if bid.kind is Kind.FIXED else "Ask for less, or end later"
        raise Conflict(
            "not_free", f"Some of this time has passed: sales begin at {format_time(since)}. {cure}."
        )
    if end - start < bid.duration:
        raise Conflict(
            "not_free",
            f"What is bought now must end by {format_time(end)}, the market's `instant_horizon_s` from now. "
            "Bid in a round for later time.",
        )
    # Nothing beats the window's first seconds at the lowest price, and they have far fewer leases to read.
    for until in sorted({start + bid.duration, end}):
        supply = load_supply(tx, market, (bid,), start, until, only, at_posted_prices=True)
        offer = Seller(supply.problem).offer(supply.problem.bids[0])
        if offer and (until == end or offer.price == _lowest_price(supply.problem)):
            break
    if offer is None:
        raise Conflict("not_free", _why_not_free(supply.problem, only))
    if offer.price > bid.value:
        price = f"{format_money(offer.price)} {market.currency}"
        raise Conflict("price_above_value", f"This time costs {price}, which is more than your `value`.")
    verify_sales(supply.problem, [(supply.problem.bids[0], offer)])
    return Deal(market, supply, offer, end)


def _lowest_price(posted: Problem) -> int:
    (bid,) = posted.bids
    return min(block_reserve(posted, block, bid.duration) for block in Blocks(posted).suitable(bid))


def _why_not_free(posted: Problem, only: list[str] | None) -> str:
    (bid,) = posted.bids
    if only and len(posted.channels) < len(only):
        return "A channel of this lease has no posted price. Bid for the time in a round."
    if not posted.channels:
        return "No channel has a posted price in this market. Bid for the time in a round."
    if mismatch := _closest_mismatch(posted, bid):
        return f"No channel with a posted price can serve this. The closest match {_MISMATCHES[mismatch]}."
    cause = (
        "is leased" if Seller(replace(posted, leases=())).offer(bid) else "is not on offer at a posted price"
    )
    return f"The time {cause}. GET /v1/availability shows what is free."


def _closest_mismatch(posted: Problem, bid: Bid) -> Reason | None:
    """What stops the bid on the block where it gets furthest, as for a round's loser. None if one suits."""
    order = [*_MISMATCHES, None]
    stops = [order.index(unmet_condition(bid, channel)) for channel in posted.channels]
    blocks = Blocks(posted).of_width(bid.needs.contiguous_hz)
    if not blocks:
        return Reason.BANDWIDTH_TOO_NARROW
    return order[max(min(stops[number] for number in block) for block in blocks)]


def sell_in_time(tx: Transaction, sell: Callable[[int], tuple[Deal, T]]) -> T:
    """Have `sell` make a deal from a given second on and store it. Returns what it gave beside the deal.

    The market is locked already, but the buyer's credit, the ledger and the event log can still keep a sale
    waiting. If its time has begun to pass meanwhile, it is undone and made afresh. The present second counts
    as still to come, or no lease could be used at once. In a crowded market every try may be too slow for
    that, so the last one sells from twice as far ahead as the one before it took.
    """
    earlier_events, took_s = list(tx.events), 0.0
    for number in range(1, MAX_TRIES + 1):
        began = tx.broker.clock()
        lead_s = min(ceil(2 * took_s), MAX_LEAD_S) if number == MAX_TRIES else 0
        with tx.db.begin_nested() as savepoint:
            deal, sold = sell(int(began) + lead_s)
            tx.write_events()
            took_s = tx.broker.clock() - began
            if deal.offer.slots[0][0] >= tx.now() or took_s < HELD_UP_S:
                return sold
            savepoint.rollback()
        tx.events[:] = earlier_events
    raise Unavailable("too_busy", "The broker was too busy to sell this time before it began. Retry shortly.")
