from dataclasses import replace

import pytest
from shapely import Polygon

from app.engine.bulk_reasons import reasons_for_all
from app.engine.options import Options
from app.engine.problem import HOUR_S, Lease, Needs, Problem
from app.engine.reasons import reason_for
from app.engine.result import Reason
from app.engine.solve import solve
from tests.support.hard_markets import varied_market
from tests.support.markets import bid, channel

RING = Polygon([(0, 0), (9, 0), (9, 9), (0, 9)], holes=[[(4, 4), (6, 4), (6, 6), (4, 6)]])
FREE, COSTLY = channel((10, 20)), channel((10, 40), number=1, reserve_per_hour=5 * HOUR_S)


@pytest.mark.parametrize(
    ("loser", "channels", "reason"),
    [
        (bid(9, 8, 12), [FREE], "expired"),
        (bid(9, 0, 12, 3), [FREE], "expired"),
        (bid(9, 10, 12), [], "no_availability"),
        (bid(999, 10, 30), [FREE], "no_availability"),
        (bid(1, 10, 12), [COSTLY], "below_reserve"),
        (bid(1, 30, 32), [FREE, COSTLY], "below_reserve"),
        (bid(1, 50, 52), [FREE, COSTLY], "no_availability"),
        (bid(1, 18, 20), [FREE, COSTLY], "already_leased"),
        (bid(1, 10, 12), [FREE, COSTLY], "outbid"),
        (bid(9, 14, 15, needs=Needs(channels=("other",))), [FREE], "channel_not_listed"),
        (bid(9, 14, 15, needs=Needs(tuning_hz=(0, 9))), [FREE], "outside_tuning_range"),
        (bid(9, 14, 15, needs=Needs(min_bandwidth_hz=11)), [FREE], "bandwidth_too_narrow"),
        (bid(9, 14, 15), [channel((10, 20), area=RING)], "outside_licence_area"),
        (bid(9, 14, 15, at=(5, 5)), [channel((10, 20), area=RING)], "outside_licence_area"),
    ],
)
def test_a_loser_is_told_what_stopped_it(loser, channels, reason):
    leases = (Lease(0, ((18, 20),)),) if channels else ()
    problem = Problem(tuple(channels), (loser, bid(100, 10, 12, at=(1, 1))), leases, not_before=10)
    assert solve(problem, Options()).losers[0] == reason


def test_reasons_found_in_bulk_are_the_plain_ones():
    seen = set()
    for seed in range(600):
        problem = replace(varied_market(seed, bids=20), not_before=3 if seed % 2 else None)
        problem = replace(problem, channels=(), leases=()) if seed == 1 else problem
        expected = [reason_for(problem, each) for each in problem.bids]
        assert reasons_for_all(problem) == expected, seed
        seen.update(expected)
    assert seen == set(Reason)
