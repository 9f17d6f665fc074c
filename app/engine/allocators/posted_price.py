"""Selling on arrival at posted prices, first come, first served.

A buyer gets the cheapest block that is free for it and, among equally cheap ones, the earliest time. Its
value decides only whether it buys, and never where, when or at what price. That makes the sale truthful.

Here a channel's reserve is its posted price, so the verifier holds a sale to that price as it holds an award
to the reserve. All of this is plain Python, since a buyer must not wait for a compiler.
"""

from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from app.engine.feasibility.eligibility import Blocks, block_reserve
from app.engine.feasibility.occupancy import Occupancy
from app.engine.model.intervals import Timetable
from app.engine.model.problem import Bid, Block, Problem, leases_for
from app.engine.model.result import Allocation, Award, Reason, Result, welfare_of
from app.engine.verify import verify


class Offer(NamedTuple):
    """What a buyer can have now, and what that costs."""

    channels: Block
    slots: Timetable
    price: int


class Seller:
    """A supply whose time is sold to one buyer after another."""

    def __init__(self, supply: Problem) -> None:
        self._supply, self._blocks, self._occupancy = supply, Blocks(supply), Occupancy(supply)

    def offer(self, bid: Bid) -> Offer | None:
        """None if nothing is free. Ties go to the earlier end, and then to the older channel."""
        prices = {b: block_reserve(self._supply, b, bid.duration) for b in self._blocks.suitable(bid)}
        for price, alike in groupby(sorted(prices, key=prices.__getitem__), prices.__getitem__):
            free = [Offer(b, slots, price) for b in alike if (slots := self._occupancy.fit(bid, b))]
            if free:
                return min(free, key=lambda offer: (offer.slots[0][0], offer.slots[-1][1]))
        return None

    def sell(self, bid: Bid, offer: Offer) -> None:
        self._occupancy.add(leases_for(bid, offer.channels, offer.slots))


def verify_sales(supply: Problem, sales: list[tuple[Bid, Offer]]) -> Result:
    """Put sales before the verifier, as the result of a round that had just these bids."""
    problem = replace(supply, bids=tuple(bid for bid, _ in sales))
    awards = tuple(Award(j, offer.channels, offer.slots) for j, (_, offer) in enumerate(sales))
    prices, losers = tuple(offer.price for _, offer in sales), dict[int, Reason]()
    result = Result(Allocation(awards), prices, losers, welfare_of(problem, awards), 0, 0)
    verify(problem, result)
    return result
