"""Which bids lost only to a reserve, and to whose."""

from dataclasses import replace

import pytest

from app.engine.model.options import Options
from app.engine.model.problem import HOUR_S, Lease, Problem
from app.engine.model.result import after_awards
from app.engine.pricing import near_misses as module
from app.engine.pricing.near_misses import near_misses
from app.engine.solve import solve
from tests.support.grouped_markets import asking, band, grouped_market


def priced(*rates, time=(0, 10)):
    """Channels of 10 Hz, side by side, with these reserves for a second."""
    channels = band(len(rates), time)
    return tuple(c._replace(reserve_per_hour=rate * HOUR_S) for c, rate in zip(channels, rates, strict=True))


def missed(channels, *bids, holders=None, leases=()):
    problem = Problem(channels, bids, leases)
    return near_misses(problem, solve(problem, Options()), holders or "a" * len(channels))


def test_it_is_put_down_to_the_cheapest_channel_that_had_room():
    assert missed(priced(9, 5, 7), asking(4, 0, 1)) == {0: 1}
    assert missed(priced(9, 5, 7), asking(4, 0, 1), leases=(Lease(1, ((0, 1),)),)) == {0: 2}


def test_a_bid_under_the_reserve_whose_time_was_not_to_be_had_is_none():
    assert missed(priced(5), asking(4, 10, 11)) == {}
    assert missed(priced(5), asking(4, 0, 1), leases=(Lease(0, ((0, 1),)),)) == {}
    assert missed(priced(5), asking(4, 0, 1), asking(6, 0, 1)) == {}


def test_a_bid_that_was_outbid_while_a_costlier_channel_stood_idle_is_one():
    assert missed(priced(1, 5), asking(4, 0, 1), asking(3, 0, 1)) == {1: 1}


@pytest.mark.parametrize(
    ("value", "holders", "expected"),
    [(0, "aaa", {0: 1}), (5, "aba", {0: 1}), (4, "aba", {}), (4, "bba", {0: 1}), (1, "bba", {})],
)
def test_a_wide_bid_must_cover_what_the_other_holders_ask(value, holders, expected):
    assert missed(priced(3, 6, 2), asking(value, 0, 1, hz=30), holders=holders) == expected


def test_a_package_counts_once_and_only_if_nothing_else_stopped_it():
    cheap, also_cheap = asking(1, 0, 1, all_of="p"), asking(1, 1, 2, all_of="p")
    assert missed(priced(5), asking(9, 2, 3, all_of="p"), cheap, also_cheap) == {0: 0}
    assert missed(priced(5), cheap, asking(9, 10, 11, all_of="p")) == {}
    assert missed(priced(5), cheap, asking(9, 2, 3, all_of="p"), asking(99, 2, 3)) == {}
    early, late = priced(5, 5)
    apart = early._replace(availability=((0, 1),)), late._replace(availability=((1, 2),))
    assert (missed(apart, cheap, also_cheap), missed(apart, cheap, also_cheap, holders="ab")) == ({0: 0}, {})


def test_alternatives_count_once_and_not_if_one_won():
    cheap = asking(1, 0, 1, one_of="g")
    assert missed(priced(5), cheap, asking(1, 1, 2, one_of="g")) == {0: 0}
    assert missed(priced(5), cheap, asking(5, 1, 2, one_of="g")) == {}


def test_each_would_have_fitted_without_that_reserve_and_compiled_code_finds_the_same(monkeypatch):
    count = 0
    for seed in range(120):
        problem = grouped_market(seed)
        result, holders = solve(problem, Options()), "a" * len(problem.channels)
        found = near_misses(problem, result, holders)
        with monkeypatch.context() as patched:
            patched.setattr(module, "is_small", lambda _: False)
            assert near_misses(problem, result, holders) == found
        left = after_awards(problem, result.awards)
        free = replace(left, channels=tuple(c._replace(reserve_per_hour=0) for c in left.channels))
        for j in (j for j in found if problem.bids[j].all_of is None):
            alone = (problem.bids[j]._replace(one_of=None),)
            assert not solve(replace(left, bids=alone), Options()).awards
            assert solve(replace(free, bids=alone), Options()).awards
            count += 1
    assert count > 10
