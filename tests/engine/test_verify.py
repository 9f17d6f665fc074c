import random
from contextlib import nullcontext
from dataclasses import replace
from itertools import combinations

import pytest
from shapely import box

from app.engine.interference.rivals import are_rivals
from app.engine.model.problem import HOUR_S, Lease, Location, Needs, Problem
from app.engine.model.result import Allocation, Award, Reason, Result
from app.engine.verify import InvalidResult, apart, verify
from app.engine.verify.on_air import Use
from tests.support.grouped_markets import asking, band
from tests.support.markets import bid, channel

SPLIT = channel((0, 10), (12, 20))


def claim(problem, *awards, **changes):
    prices = tuple(problem.bids[award.bid].value for award in awards)
    losers = dict.fromkeys(set(range(len(problem.bids))) - {award.bid for award in awards}, Reason.OUTBID)
    verify(problem, replace(Result(Allocation(awards), prices, losers, sum(prices), 0, 0), **changes))


@pytest.mark.parametrize(
    ("winner", "slots", "fault"),
    [
        (bid(9, 0, 8, 4), [(0, 3)], "its duration"),
        (bid(9, 0, 8, 4), [], "its duration"),
        (bid(9, 0, 8, 4), [(0, 2), (3, 5)], "cut into pieces"),
        (bid(9, 0, 8, 4), [(5, 9)], "outside its window"),
        (bid(9, 0, 20, 4), [(9, 13)], "not available"),
        (bid(9, 0, 8, 4, "sliced"), [(0, 2), (2, 4)], "not merged"),
        (bid(9, 0, 8, 4, "sliced"), [(0, 2), (0, 2)], "out of order"),
        (bid(9, 0, 4, needs=Needs(channels=("other",))), [(0, 4)], "did not list"),
        (bid(9, 0, 4, needs=Needs(tuning_hz=(1, 10))), [(0, 4)], "tuning range"),
        (bid(9, 0, 4, needs=Needs(min_bandwidth_hz=11)), [(0, 4)], "too narrow"),
    ],
)
def test_an_award_against_the_bids_terms_is_caught(winner, slots, fault):
    with pytest.raises(InvalidResult, match=fault):
        claim(Problem((SPLIT,), (winner,)), Award(0, (0,), tuple(slots)))


@pytest.mark.parametrize(
    ("market", "changes", "fault"),
    [
        ({}, {"prices": (10,)}, "more than its value"),
        ({}, {"prices": ()}, "one price"),
        ({}, {"welfare": 8}, "welfare"),
        ({}, {"losers": {0: Reason.OUTBID}}, "exactly once"),
        ({}, {"allocation": Allocation((Award(0, (0,), ((0, 4),)),), upper_bound=8)}, "upper bound"),
        ({"channels": ()}, {}, "does not exist"),
        ({"channels": (channel((0, 9), reserve_per_hour=3 * HOUR_S),)}, {}, "reserve"),
        ({"channels": (channel((0, 9), area=box(1, 1, 2, 2)),)}, {}, "licence area"),
        ({"not_before": 1}, {}, "past"),
        ({"leases": (Lease(0, ((3, 5),)),)}, {}, "earlier lease"),
    ],
)
def test_a_result_against_the_markets_rules_is_caught(market, changes, fault):
    problem = replace(Problem((SPLIT,), (bid(9, 0, 4, at=(0, 0)),)), **market)
    with pytest.raises(InvalidResult, match=fault):
        claim(problem, Award(0, (0,), ((0, 4),)), **changes)


@pytest.mark.parametrize(
    ("width_hz", "block", "market", "fault"),
    [
        (None, (0, 1), {}, "not wide"),
        (20, (), {}, "does not exist"),
        (20, (0, 2), {}, "do not touch"),
        (20, (1, 0), {}, "do not touch"),
        (21, (0, 1), {}, "too narrow a block"),
        (20, (0, 1, 2), {}, "more than it needs"),
        (20, (0, 1), {"channels": band(2, (0, 9), reserve_per_hour=HOUR_S + 1)}, "reserve"),
        (20, (0, 1), {"channels": (*band(1, (0, 9)), band(2, (1, 9))[1])}, "not available"),
        (20, (0, 1), {"leases": (Lease(1, ((3, 5),)),)}, "earlier lease"),
    ],
)
def test_a_wrong_block_is_caught(width_hz, block, market, fault):
    problem = replace(Problem(band(3, (0, 9)), (asking(9, 0, 4, hz=width_hz),)), **market)
    with pytest.raises(InvalidResult, match=fault):
        claim(problem, Award(0, block, ((0, 4),)))


@pytest.mark.parametrize(
    ("winners", "fault"),
    [([0], "its package"), ([0, 1, 2], "both win"), ([2, 3], "both win"), ([0, 1], None)],
)
def test_a_split_package_or_two_alternatives_are_caught(winners, fault):
    bids = tuple(asking(1, j, j + 1, all_of="p" if j < 2 else None, one_of="g") for j in range(4))
    with pytest.raises(InvalidResult, match=fault) if fault else nullcontext():
        claim(Problem(band(1, (0, 9)), bids), *(Award(j, (0,), ((j, j + 1),)) for j in winners))


def test_interference_is_found_exactly_when_some_pair_of_rivals_overlaps():
    verdicts = []
    for seed in range(1500):
        rng = random.Random(seed)
        lat, lon = rng.choice([(0, 179.98), (89.98, 0), (-37, 144)])
        bids = [
            bid(1, start, start + rng.randint(1, 5))._replace(
                location=Location(lat + rng.uniform(0, 0.02), lon + rng.uniform(0, 0.02))
                if rng.random() < 0.9
                else None
            )
            for start in rng.choices(range(20), k=4)
        ]
        leased = rng.randrange(3)
        leases = tuple(Lease(0, ((b.start, b.end),), b.location) for b in bids[:leased])
        problem = Problem((channel((0, 30)),), tuple(bids[leased:]), leases, rng.choice([None, 300, 500]))
        clash = any(
            j >= leased and a.start < b.end and b.start < a.end and are_rivals(problem, a, b)
            for (_, a), (j, b) in combinations(enumerate(bids), 2)
        )
        try:
            claim(problem, *(Award(j, (0,), ((b.start, b.end),)) for j, b in enumerate(problem.bids)))
            verdicts.append(False)
        except InvalidResult:
            verdicts.append(True)
        assert verdicts[-1] is clash, seed
    assert 300 < sum(verdicts) < 1200


@pytest.mark.parametrize("centre", [(47, 8), (0, 180), (89.98, 0)])
def test_the_quick_proof_clears_just_the_circles_that_do_not_meet(centre, monkeypatch):
    monkeypatch.setattr(apart, "FEWEST_USES", 0)
    rng, problem, answers = random.Random(1), Problem((), (), radius_m=100), set()
    for _ in range(200):
        uses = []
        for _ in range(8):
            lat, lon = (degrees + rng.uniform(-0.015, 0.015) for degrees in centre)
            lon = rng.uniform(-180, 180) if centre[0] > 89 else (lon + 180) % 360 - 180
            start, user = rng.randrange(4), Lease(0, (), Location(lat, lon), rng.choice([None, 20, 600]))
            uses.append(Use(start, start + rng.randint(1, 2), None, user))
        meet = any(
            a.start < b.end and b.start < a.end and are_rivals(problem, a.user, b.user)
            for a, b in combinations(uses, 2)
        )
        assert apart.are_surely_apart(problem, uses) != meet
        assert not apart.are_surely_apart(problem, [*uses, Use(0, 9, None, Lease(0, ()))])
        answers.add(meet)
    assert answers == {True, False}
