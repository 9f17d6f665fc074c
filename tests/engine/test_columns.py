from dataclasses import replace

from app.engine.columns import columns_of, eligible_for
from app.engine.eligibility import unmet_condition
from app.engine.interference import unit_vector
from app.engine.problem import HOUR_S, Problem
from tests.support.markets import bid, channel, random_market


def test_eligibility_in_columns_is_the_plain_rule():
    for seed in range(100):
        problem = random_market(seed, bids=12)
        problem = replace(problem, channels=problem.channels * (50 if seed % 10 == 0 else 1))
        columns = columns_of(problem)
        for number, offered in enumerate(problem.channels):
            expected = [unmet_condition(each, offered) is None for each in problem.bids]
            assert eligible_for(columns, number).tolist() == expected, seed


def test_a_reserve_whose_total_passes_int64_is_compared_exactly():
    bids = (bid(10**15, 0, HOUR_S), bid(10**15 - 1, 0, HOUR_S), bid(10**15, 0, 2**38))
    columns = columns_of(Problem((channel((0, 2**38), reserve_per_hour=10**15),), bids))
    assert eligible_for(columns, 0).tolist() == [True, False, False]


def test_points_are_the_plain_allocators_to_the_last_bit():
    problem = random_market(1, bids=500, reuse=True)
    expected = [list(unit_vector(each.location)) if each.location else [0, 0, 0] for each in problem.bids]
    assert columns_of(problem).bids.point.tolist() == expected


def test_leases_are_grouped_by_channel_in_order_of_start():
    for seed in range(50):
        problem = random_market(seed)
        first, start, end, *_ = columns_of(problem).leases
        for number in range(len(problem.channels)):
            rows = range(first[number], first[number + 1])
            slots = [slot for lease in problem.leases if lease.channel == number for slot in lease.slots]
            assert [(start[row], end[row]) for row in rows] == sorted(slots, key=lambda slot: slot[0])
