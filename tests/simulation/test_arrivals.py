"""Selling on arrival, and the sense in which that is truthful."""

from dataclasses import replace

import pytest

from app.engine.model.problem import HOUR_S, Kind, Problem
from app.formats.money import UNIT
from app.simulation.arrivals import sell_on_arrival
from app.simulation.workload import Workload, generate
from tests.support.markets import bid, channel


@pytest.mark.parametrize(("price", "welfare", "revenue"), [(0, 2, 0), (2, 2, 2), (3, 9, 3), (10, 0, 0)])
def test_the_first_buyer_who_meets_the_price_gets_the_time(price, welfare, revenue):
    problem = Problem((channel((0, HOUR_S)),), (bid(2, 0, HOUR_S), bid(9, 0, HOUR_S)))
    sold = sell_on_arrival(problem, price)
    assert (sold.welfare, sold.revenue) == (welfare, revenue)


@pytest.mark.parametrize("kind", Kind)
def test_no_buyer_gains_by_misstating_its_value(kind):
    problem, price = generate(Workload(20, (kind,), channels=1), seed=1), UNIT // 4

    def gain(j, stated):
        """What comes after a buyer cannot change its sale, so it is the last here."""
        before = replace(problem, bids=problem.bids[:j])
        with_it = replace(before, bids=(*before.bids, problem.bids[j]._replace(value=stated)))
        sold, sold_before = sell_on_arrival(with_it, price), sell_on_arrival(before, price)
        return problem.bids[j].value - sold.prices[-1] if len(sold.awards) > len(sold_before.awards) else 0

    honest = [gain(j, one.value) for j, one in enumerate(problem.bids)]
    assert min(honest) == 0 < max(honest)
    for j, best in enumerate(honest):
        assert all(gain(j, stated) <= best for stated in range(0, 2 * UNIT, UNIT // 4))
