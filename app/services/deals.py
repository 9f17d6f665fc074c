"""What a purchase and an extension share: finding the offer, and storing a sale before its time passes.

A deal looks only at channels and leases, and never at open bids, so no reply can tell anything of those.
"""

from collections.abc import Callable
from typing import NamedTuple

from app.engine.allocators.posted_price import Offer, Seller, verify_sales
from app.engine.feasibility.eligibility import Blocks
from app.engine.model.intervals import Timetable
from app.engine.model.problem import Bid, Kind
from app.errors import Conflict, Unavailable
from app.formats.money import format_money
from app.formats.times import format_time
from app.services.context import T, Transaction
from app.services.markets import Market
from app.services.supply import Supply, load_supply

MAX_TRIES = 3
HELD_UP_S = 1  # A sale that took this long has waited for something.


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
    priced_at: float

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


def make_deal(tx: Transaction, market: Market, bid: Bid, at: float, only: list[str] | None = None) -> Deal:
    """The best offer for a bid at a moment, on any channels or `only` on some, or else the refusal."""
    now = int(at)
    start, end = max(bid.start, now), min(bid.end, now + market.instant_horizon_s)
    if bid.end - start < bid.duration:
        cure = "Leave `start` out to begin now" if bid.kind is Kind.FIXED else "Ask for less, or end later"
        raise Conflict("not_free", f"Some of this time has passed: it is {format_time(now)}. {cure}.")
    if end - start < bid.duration:
        raise Conflict(
            "not_free",
            f"What is bought now must end by {format_time(end)}, the market's `instant_horizon_s` from now. "
            "Bid in a round for later time.",
        )
    supply = load_supply(tx, market, (bid,), start, end, only, at_posted_prices=True)
    (bid,) = supply.problem.bids
    if (offer := Seller(supply.problem).offer(bid)) is None:
        raise Conflict("not_free", _why_not_free(supply, bid))
    if offer.price > bid.value:
        price = f"{format_money(offer.price)} {market.currency}"
        raise Conflict("price_above_value", f"This time costs {price}, which is more than your `value`.")
    verify_sales(supply.problem, [(bid, offer)])
    return Deal(market, supply, offer, at)


def _why_not_free(supply: Supply, bid: Bid) -> str:
    if not Blocks(supply.problem).suitable(bid):
        return "No channel that could serve this has a posted price. Bid for the time in a round."
    return "The time is leased, or not on offer. GET /v1/availability shows what is free."


def sell_in_time(tx: Transaction, sell: Callable[[], tuple[Deal, T]]) -> T:
    """Have `sell` make a deal and store it, write its events, and return what `sell` gave beside the deal.

    The market is locked already, but the buyer's credit, the ledger and the event log can still keep a sale
    waiting. If its time has begun to pass meanwhile, it is undone and made afresh. The present second counts
    as still to come, or no lease could be used at once.
    """
    earlier_events = list(tx.events)
    for _ in range(MAX_TRIES):
        with tx.db.begin_nested() as savepoint:
            deal, sold = sell()
            tx.write_events()
            if deal.offer.slots[0][0] >= tx.now() or tx.broker.clock() - deal.priced_at < HELD_UP_S:
                return sold
            savepoint.rollback()
        tx.events[:] = earlier_events
    raise Unavailable("too_busy", "The broker was too busy to sell this time before it began. Retry shortly.")
