"""Buying time now, at its holders' posted prices.

A purchase is stored as a bid that has won, so its lease is like any other. It goes before a round that is
deciding: `rounds/run.py` says what the round then does.
"""

from sqlalchemy import insert

from app.db.ids import new_id
from app.db.records import values_of
from app.db.tables import bids
from app.formats.lease_export.rows import Lease
from app.formats.purchases import PurchaseInput
from app.services import credit, leases, markets
from app.services.bid_rows import Terms, terms_of
from app.services.bids import BidStatus, admit_one
from app.services.context import Transaction
from app.services.deals import Deal, Quote, make_deal, sell_in_time
from app.services.grants import Sale, grant_leases
from app.services.markets import Market
from app.services.radii import radius_of_one

_INSERT = insert(bids)


def quote(tx: Transaction, purchase: PurchaseInput) -> Quote:
    """A dry run. It does not lock the market, so it holds up no sale and waits for no round's store."""
    deal, _ = _deal_for(tx, markets.named(tx, purchase.market), purchase, tx.now())
    return deal.quote()


def buy(tx: Transaction, purchase: PurchaseInput) -> Lease:
    """The caller commits at once, since this leaves the event log locked."""
    market = markets.lock(tx, markets.id_of(tx, purchase.market))

    def sell(since: int) -> tuple[Deal, str]:
        deal, terms = _deal_for(tx, market, purchase, since)
        return deal, _store(tx, deal, terms)

    return leases.get(tx, sell_in_time(tx, sell))


def _deal_for(tx: Transaction, market: Market, purchase: PurchaseInput, since: int) -> tuple[Deal, Terms]:
    bid = purchase.as_of(since)
    admit_one(tx, bid)
    radius_m = radius_of_one(market.propagation, bid)
    deal = make_deal(tx, market, bid.to_bid("", radius_m), since)
    credit.require(tx, market.id, deal.offer.price)
    return deal, terms_of(bid, radius_m)


def _store(tx: Transaction, deal: Deal, terms: Terms) -> str:
    bid_id, buyer_id = new_id(), str(tx.actor.id)
    row = {"id": bid_id, "market_id": deal.market.id, "account_id": buyer_id, "submitted_at": tx.now()}
    # A reclaim may move a lease anywhere in its bid's window, so the window stops at the horizon.
    tx.db.execute(_INSERT, values_of(terms) | row | {"status": BidStatus.WON, "end_s": deal.until})
    sale = Sale(bid_id, buyer_id, terms.ref, terms.footprint, *deal.offer)
    (lease_id,) = grant_leases(tx, deal.supply, [sale])
    return lease_id
