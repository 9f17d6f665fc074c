from dataclasses import replace
from itertools import combinations

import pytest

from app.engine.allocators.exact.components import candidates, components
from app.engine.interference.rivals import are_rivals
from app.engine.model.intervals import clip, length
from app.engine.model.problem import Needs, Problem
from tests.support.interfering_markets import MODELS
from tests.support.markets import bid, blocks_for, channel, random_market


def parts_of(problem):
    return components(problem, [members for _, members in candidates(problem)])


def parts_by_every_pair(problem):
    usable = [
        {
            number
            for (number,) in blocks_for(problem, one)
            if length(clip(problem.channels[number].availability, one.start, one.end)) >= one.duration
        }
        for one in problem.bids
    ]
    part = {j: {j} for j, channels in enumerate(usable) if channels}
    for (j, one), (k, other) in combinations(enumerate(problem.bids), 2):
        overlap = one.start < other.end and other.start < one.end
        if overlap and usable[j] & usable[k] and are_rivals(problem, one, other):
            part.update(dict.fromkeys(joined := part[j] | part[k], joined))
    return sorted(map(list, {tuple(sorted(bids)) for bids in part.values()}))


@pytest.mark.parametrize("radius_m", [None, 100, 500])
def test_parts_are_the_bids_linked_by_time_place_and_channel(radius_m):
    for seed in range(200):
        drawn = random_market(seed, bids=3 + seed % 20, horizon=40)
        problem = Problem(drawn.channels, drawn.bids, radius_m=radius_m)
        assert parts_of(problem) == parts_by_every_pair(problem), seed


@pytest.mark.parametrize("model", MODELS)
def test_parts_follow_unequal_discs_and_conflict_lists(model):
    for seed in range(100):
        problem = model(replace(random_market(seed, bids=3 + seed % 20, horizon=40), leases=()), seed)
        assert parts_of(problem) == parts_by_every_pair(problem), seed


def test_touching_windows_and_different_channels_are_apart():
    first, second = (Needs(channels=(name,)) for name in ("ch0", "ch1"))
    bids = (bid(1, 0, 5, needs=first), bid(1, 5, 9, needs=first), bid(1, 0, 9, needs=second))
    assert parts_of(Problem((channel((0, 9)), channel((0, 9), number=1)), bids)) == [[0], [1], [2]]


def test_a_bid_that_fits_nowhere_joins_nothing():
    bids = (bid(1, 0, 4), bid(1, 0, 10), bid(1, 6, 10))
    assert parts_of(Problem((channel((0, 4), (6, 10)),), bids)) == [[0], [2]]


def test_a_rival_hidden_among_many_is_still_joined():
    crowd = [bid(1, 0, 9, at=(n * 1e-8, 0)) for n in range(200)]
    bids = (*crowd, bid(1, 1, 9, at=(0, 0.0001)), bid(1, 2, 9, at=(0, 0.00905)))
    assert parts_of(Problem((channel((0, 9)),), bids, radius_m=500)) == [list(range(202))]
