from dataclasses import replace

import numpy as np

from app.engine.feasibility.columns import columns_of, has_any
from app.engine.model.arrays import END_OF_TIME
from app.engine.model.intervals import subtract
from app.engine.model.problem import HOUR_S, Problem
from tests.support.markets import bid, blocks_for, channel, random_market


def eligible_for(columns, channel):
    return has_any(columns.eligible, np.arange(len(columns.eligible)), np.array([channel]))


def test_eligibility_in_columns_is_the_plain_rule():
    for seed in range(100):
        problem = random_market(seed, bids=12)
        problem = replace(problem, channels=problem.channels * (50 if seed % 10 == 0 else 1))
        columns = columns_of(problem)
        for number in range(len(problem.channels)):
            expected = [(number,) in blocks_for(problem, each) for each in problem.bids]
            assert eligible_for(columns, number).tolist() == expected, seed


def test_a_reserve_whose_total_passes_int64_is_compared_exactly():
    bids = (bid(10**15, 0, HOUR_S), bid(10**15 - 1, 0, HOUR_S), bid(10**15, 0, 2**38))
    columns = columns_of(Problem((channel((0, 2**38), reserve_per_hour=10**15),), bids))
    assert eligible_for(columns, 0).tolist() == [True, False, False]


def test_closed_time_is_all_that_is_leased_or_not_offered():
    for seed in range(50):
        problem = random_market(seed)
        closed, holders = columns_of(problem).closed, len(problem.bids) + len(problem.leases)
        rows = list(zip(closed.channel, closed.start, closed.end, closed.user, strict=True))
        assert [row[:2] for row in rows] == sorted(row[:2] for row in rows)
        for number, offered in enumerate(problem.channels):
            kept = [(start, end) for c, start, end, user in rows if (c, user) == (number, holders)]
            assert subtract(((0, END_OF_TIME),), kept) == offered.availability
        leased = [
            (c, ((start, end),), user - len(problem.bids)) for c, start, end, user in rows if user < holders
        ]
        assert sorted(leased) == sorted((*lease[:2], n) for n, lease in enumerate(problem.leases))
