"""Awards that make way for leases which were sold while their round decided."""

import json
import random
from dataclasses import replace

import pytest

from app.engine.interference.rivals import are_rivals
from app.engine.model.conflicts import ConflictList
from app.engine.model.intervals import intersect
from app.engine.model.options import Allocator, Options, Pricing
from app.engine.model.overtaken import Overtaken
from app.engine.model.problem import Bid, Channel, Kind, Lease, Location, Needs, Problem
from app.engine.model.result import Award, Reason
from app.engine.solve import make_way, solve
from app.errors import Invalid
from app.formats.scenario import read_scenario, write_scenario

HOUR = 3600
CRITICAL = Options(Allocator.GREEDY, pricing=Pricing.CRITICAL)


def channels(*reserves):
    return tuple(Channel(f"c{n}", n, n + 1, price, ((0, 10 * HOUR),)) for n, price in enumerate(reserves))


def bid(value, start_h, end_h, hours=None, **more):
    kind = Kind.WINDOW if hours else Kind.FIXED
    return Bid("", kind, value, start_h * HOUR, end_h * HOUR, (hours or end_h - start_h) * HOUR, **more)


def hours(start_h, end_h):
    return ((start_h * HOUR, end_h * HOUR),)


def test_only_the_award_that_collides_moves():
    problem = Problem(channels(0), (bid(9, 0, 5, 1), bid(5, 0, 5, 1)))
    result = solve(Overtaken.of(problem, (Lease(0, hours(0, 1)),)), Options())
    assert result.awards == (Award(0, (0,), hours(2, 3)), Award(1, (0,), hours(1, 2)))


def test_a_package_with_no_place_is_dropped_whole():
    problem = Problem(channels(0), (bid(9, 0, 1, all_of="p"), bid(9, 1, 2, all_of="p"), bid(1, 2, 3)))
    result = solve(Overtaken.of(problem, (Lease(0, hours(0, 1)),)), Options())
    assert (result.losers, result.welfare) == ({0: Reason.ALREADY_LEASED, 1: Reason.PACKAGE_INCOMPLETE}, 1)


@pytest.mark.parametrize(("value", "prices"), [(9, (4,)), (3, ())])
def test_a_moved_winner_pays_its_new_reserve_if_it_can(value, prices):
    problem = Problem(channels(7, 1, 4), (bid(value, 0, 1),))
    assert solve(problem, CRITICAL).prices == (1,)
    assert solve(Overtaken.of(problem, (Lease(1, hours(0, 1)),)), CRITICAL).prices == prices


@pytest.mark.parametrize(("end_h", "optimal"), [(2, True), (1, False)])
def test_a_proof_stands_only_if_no_welfare_is_lost(end_h, optimal):
    problem = Problem(channels(0), (bid(9, 0, end_h, 1),))
    decided = solve(problem, Options())
    proven = replace(decided, allocation=replace(decided.allocation, optimal=True, upper_bound=9))
    allocation = make_way(Overtaken.of(problem, (Lease(0, hours(0, 1)),)), proven).allocation
    assert (allocation.optimal, allocation.upper_bound) == (optimal, 9)


def random_market(rng):
    def footprint():
        return {"location": Location(47, 8 + rng.random() / 30), "site": rng.choice("abcdef")}

    bids = []
    for n in range(24):
        start_h, length_h = rng.randrange(7), rng.randint(1, 2)
        one = bid(rng.randrange(30), start_h, start_h + 3, length_h, **footprint())
        bids.append(
            one._replace(
                ref=f"b{n}",
                kind=rng.choice([Kind.WINDOW, Kind.SLICED]),
                needs=Needs(contiguous_hz=rng.choice([None, None, 2])),
                all_of=f"p{n // 2}" if n < 8 else None,
                one_of=f"g{n // 4}" if n < 12 else None,
            )
        )
    pairs = [tuple(rng.sample("abcdef", 2)) for _ in range(4)]
    listed = ConflictList(pairs, "abcdef") if rng.random() < 0.5 else None
    start = Problem(channels(0, 2, 1), tuple(bids), radius_m=500, conflicts=listed)
    late = [Lease(rng.randrange(3), hours(h, h + 1), **footprint()) for h in rng.sample(range(9), 4)]
    late[0] = late[0]._replace(site="new")
    listed = listed and ConflictList([*pairs, ("new", "a"), ("new", "b")], "abcdef")
    return start, replace(start, leases=tuple(late), conflicts=listed)


@pytest.mark.parametrize("options", [Options(), CRITICAL])
def test_a_repair_spares_what_it_can_and_replays_from_its_file(options):
    changed = 0
    for seed in range(25):
        start, end = random_market(random.Random(seed))
        overtaken, decided = Overtaken.between(start, end), solve(start, options)
        repaired = make_way(overtaken, decided)

        def collides(award, end=end):
            return any(
                lease.channel in award.channels
                and intersect(lease.slots, award.slots)
                and are_rivals(end, end.bids[award.bid], lease)
                for lease in end.leases
            )

        assert not any(map(collides, repaired.awards))
        assert repaired.losers.keys() >= decided.losers.keys()
        touched = {start.bids[award.bid].all_of for award in decided.awards if collides(award)} - {None}
        for award, price in zip(decided.awards, decided.prices, strict=True):
            if not collides(award) and start.bids[award.bid].all_of not in touched:
                assert repaired.prices[repaired.awards.index(award)] == price
        changed += repaired.awards != decided.awards
        replayed = solve(read_scenario(write_scenario(overtaken))[0], options)
        assert replace(replayed, allocate_s=0) == replace(repaired, allocate_s=0)
    assert changed > 15


@pytest.mark.parametrize(
    ("late", "field"),
    [
        ({"leases": [{"channel": "other", "slots": []}]}, "late.leases[0].channel"),
        ({"leases": [], "conflicts": [["a", "b"]]}, "late.conflicts"),
        ({}, "late.leases"),
    ],
)
def test_a_faulty_late_member_is_named(late, field):
    document = json.loads(write_scenario(Problem(channels(0), ()))) | {"late": late}
    with pytest.raises(Invalid) as refusal:
        read_scenario(json.dumps(document).encode())
    assert [fault.field for fault in refusal.value.faults] == [field]
