"""Selling on arrival at a posted price, against a round that sees the same requests all at once.

Requests arrive in the order in which they were drawn, which is a random order. Each is served by the code
that serves a purchase, or goes away. The round is the default one: `pvg`, with no reserve.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

from app.engine.allocators.posted_price import Seller, verify_sales
from app.engine.model.options import Options
from app.engine.model.problem import Problem
from app.engine.model.result import Result
from app.engine.solve import solve
from app.simulation.experiment import ratio
from app.simulation.supply import Supply, draw
from app.simulation.trials import Setting


class Comparison(NamedTuple):
    """One market at one price."""

    setting: Setting
    seed: int
    price_per_hour: int
    round_welfare: int
    posted_welfare: int
    posted_revenue: int


def sell_on_arrival(problem: Problem, price_per_hour: int) -> Result:
    """The verified sales, with every channel at one price."""
    posted = tuple(channel._replace(reserve_per_hour=price_per_hour) for channel in problem.channels)
    supply = replace(problem, channels=posted)
    seller, sales = Seller(supply), []
    for bid in problem.bids:
        if (offer := seller.offer(bid)) and offer.price <= bid.value:
            seller.sell(bid, offer)
            sales.append((bid, offer))
    return verify_sales(supply, sales)


def compare(setting: Setting, seed: int, supply: Supply | None, prices: Sequence[int]) -> list[Comparison]:
    problem = draw(setting.workload(), seed, supply)
    in_round = solve(problem, Options()).welfare
    sold = ((price, sell_on_arrival(problem, price)) for price in prices)
    return [Comparison(setting, seed, price, in_round, sales.welfare, sales.revenue) for price, sales in sold]


def mean_ratios(comparisons: Iterable[Comparison]) -> dict[tuple[int, int], float]:
    """Posted welfare over the round's, for each number of requests and each price."""
    ratios = defaultdict(list)
    for one in comparisons:
        ratios[one.setting.bids, one.price_per_hour].append(ratio(one.posted_welfare, one.round_welfare))
    return {point: fmean(found) for point, found in ratios.items()}
