"""The radii of transmitters. They are worked out as a bid is stored, and again if the propagation changes.

New bids do not wait for their market's lock. So a second lock keeps a bid from being stored with a radius of
the old propagation just after a change has renewed the others. Bids share it, and a change takes it alone.
"""

from collections.abc import Callable
from functools import cache

from sqlalchemy import ARRAY, CTE, ColumnElement, Integer, func, literal, select, union, update

from app.db.connections import fetch_tuples
from app.db.ids import id_rows
from app.db.records import Document
from app.db.tables import BID_IS_OPEN, bids, channels, leases, markets, slots
from app.engine.model.problem import Transmitter
from app.errors import Conflict
from app.formats.inputs import BidInput, PropagationInput
from app.propagation.radius import radius_m
from app.services.context import Transaction

RadiusOf = Callable[[Transmitter], int | None]

_TRANSMITTER = bids.c.eirp_dbm, bids.c.height_m, bids.c.indoor
# A million radii by Longley-Rice take longer than a transaction may stand idle.
_RENEWED_AT_ONCE = 50_000


def radii_under(propagation: Document | None) -> RadiusOf:
    """Without a propagation no transmitter has a radius of its own."""
    if propagation is None:
        return lambda _: None
    model = PropagationInput.model_validate(propagation).to_propagation()
    return cache(lambda transmitter: radius_m(model, *transmitter))


def radius_of_one(propagation: Document | None, bid: BidInput) -> int | None:
    """Unlike `Radii` this takes no lock. Store the radius only while holding the market's."""
    return radii_under(propagation)(bid.transmitter.to_transmitter()) if bid.transmitter else None


class Radii:
    """The radii of bids that this transaction is about to store."""

    def __init__(self, tx: Transaction) -> None:
        self._tx = tx
        self._by_market: dict[int, RadiusOf] = {}

    def of(self, market_id: int, bid: BidInput) -> int | None:
        if bid.transmitter is None:
            return None
        if market_id not in self._by_market:
            self._tx.db.execute(select(func.pg_advisory_xact_lock_shared(*_lock_of(market_id))))
            propagation = self._tx.db.scalar(select(markets.c.propagation).where(markets.c.id == market_id))
            self._by_market[market_id] = radii_under(propagation)
        return self._by_market[market_id](bid.transmitter.to_transmitter())


def renew(tx: Transaction, market_id: int, propagation: Document | None, now: int) -> CTE:
    """Give new radii to the open bids and to those of live leases. The caller holds the market's lock.

    Returns the update that copies them to the live slots. The caller makes it part of the statement that
    changes the market, so that the database checks the slots under the whole of the new rule.
    """
    tx.db.execute(select(func.pg_advisory_xact_lock(*_lock_of(market_id))))
    live = _is_live(market_id, now)
    to_come = union(
        select(bids.c.id).where(bids.c.market_id == market_id, BID_IS_OPEN),
        select(leases.c.bid_id).join(slots, slots.c.lease_id == leases.c.id).where(live),
    )
    with_transmitter = select(bids.c.id, *_TRANSMITTER).where(bids.c.eirp_dbm.is_not(None))
    found = fetch_tuples(tx.db, with_transmitter.where(bids.c.id.in_(to_come)))
    radius_of = radii_under(propagation)
    for first in range(0, len(found), _RENEWED_AT_ONCE):
        part = found[first : first + _RENEWED_AT_ONCE]
        _save_radii(tx, {bid_id: radius_of(Transmitter(*transmitter)) for bid_id, *transmitter in part})
    of_its_bid = select(bids.c.radius_m).join(leases).where(leases.c.id == slots.c.lease_id).scalar_subquery()
    outdated = slots.c.radius_m.is_distinct_from(of_its_bid)
    return update(slots).where(live, outdated).values(radius_m=of_its_bid).cte()


def refuse_shrinking(tx: Transaction, market_id: int, market_radius_m: float, now: int) -> None:
    """Without a propagation every lease has the market's radius, but a mast carries as far as before."""
    largest = tx.db.scalar(select(func.max(slots.c.radius_m)).where(_is_live(market_id, now)))
    if largest is not None and largest > market_radius_m:
        raise Conflict(
            "radius_conflicts_with_leases",
            f"A live lease's transmitter has a radius of {largest:,} m, and would be left with the market's. "
            "Raise interference_radius_m to that in the same request, or wait for such leases to end.",
        )


def _is_live(market_id: int, now: int) -> ColumnElement[bool]:
    """Whether a slot is in this market and has not ended."""
    in_market = select(channels.c.id).where(channels.c.market_id == market_id)
    return slots.c.channel_id.in_(in_market) & (slots.c.end_s > now)


def _save_radii(tx: Transaction, by_bid: dict[str, int | None]) -> None:
    radii = func.unnest(literal(list(by_bid.values()), ARRAY(Integer)))
    new = select(id_rows(by_bid).label("bid_id"), radii.label("radius_m")).subquery()
    tx.db.execute(update(bids).where(bids.c.id == new.c.bid_id).values(radius_m=new.c.radius_m))


def _lock_of(market_id: int) -> tuple[ColumnElement[int], ColumnElement[int]]:
    return func.hashtext("radii"), literal(market_id, Integer)
