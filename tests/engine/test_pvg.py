from fractions import Fraction

import pytest

from app.engine.interference.rivals import are_rivals
from app.engine.model.options import Allocator, Options
from app.engine.model.problem import HOUR_S, Kind, Lease, Problem
from app.engine.solve import solve
from tests.support.markets import BETAS, bid, brute_force, channel, losers_that_fit, random_market

DAY = channel((0, 24))


def winners(*bids, channels=(DAY,), beta=2, **market):
    result = solve(Problem(channels, bids, **market), Options(beta=Fraction(beta)))
    return {award.bid: award.slots for award in result.awards}


def test_touching_bids_both_win():
    assert winners(bid(5, 10, 11), bid(5, 11, 12)).keys() == {0, 1}


def test_a_bid_inside_another_has_one_winner():
    assert winners(bid(5, 10, 12), bid(5, 10, 11)).keys() == {1}


def test_a_tie_goes_to_the_earlier_submission():
    assert winners(bid(6, 0, 3), bid(4, 0, 2)).keys() == {0}


def test_ranks_that_a_float_cannot_tell_apart_are_told_apart():
    long = 30_000_001
    lower, higher = bid(10**15 - 1, 0, long), bid(10**15 - 1 - 33_333_332, 0, long - 1)
    assert lower.value / lower.duration == pytest.approx(higher.value / higher.duration, rel=1e-15)
    assert winners(lower, higher, channels=(channel((0, long)),)).keys() == {1}


@pytest.mark.parametrize(("value", "winner"), [(20, 0), (21, 1)])
def test_pre_emption_takes_strictly_more_than_beta_times_the_victims(value, winner):
    assert winners(bid(10, 0, 1), bid(value, 0, 10)).keys() == {winner}


@pytest.mark.parametrize(("value", "wins"), [(2, False), (3, True)])
def test_the_reserve_is_compared_exactly(value, wins):
    costly = channel((0, 24), reserve_per_hour=HOUR_S + 1)
    assert bool(winners(bid(value, 0, 2), channels=(costly,))) is wins


def test_an_earlier_lease_is_never_pre_empted():
    assert winners(bid(10**15, 0, 6, 3), leases=(Lease(0, ((0, 3),)),)) == {0: ((3, 6),)}


@pytest.mark.parametrize(("radius_m", "rivals"), [(111, False), (112, True)])
def test_places_across_the_date_line_are_222_metres_apart(radius_m, rivals):
    west, east = (bid(1, 0, 1, at=(0, lon)) for lon in (179.999, -179.999))
    assert are_rivals(Problem((), (), radius_m=radius_m), west, east) is rivals


def test_every_kind_gets_spatial_reuse():
    bids = [bid(5, 0, 4, 4, kind, at=(0, number)) for number, kind in enumerate(Kind)]
    assert winners(*bids, radius_m=500) == dict.fromkeys(range(3), ((0, 4),))


@pytest.mark.parametrize("allocator", [Allocator.PVG, Allocator.PVG_PAPER])
def test_every_result_is_valid(allocator):
    for seed in range(300):
        problem = random_market(seed, bids=14, horizon=30)
        result = solve(problem, Options(allocator, BETAS[seed % 4]))  # verifies
        assert len(result.awards) + len(result.losers) == len(problem.bids)


def test_no_loser_fits_anywhere():
    for seed in range(300):
        problem = random_market(seed, bids=14, horizon=30)
        result = solve(problem, Options(beta=BETAS[seed % 4]))
        assert not losers_that_fit(problem, result), seed


@pytest.mark.parametrize(
    ("kind", "reuse", "factor"),
    [
        (Kind.SLICED, False, lambda beta: 2 * beta * (beta + 1) / (beta - 1)),
        (Kind.WINDOW, False, lambda beta: 2 * beta * (beta + 1) / (beta - 1)),
        (Kind.FIXED, True, lambda beta: beta * (10 * beta + 6) / (beta - 1)),
    ],
)
def test_the_guarantee_holds_against_brute_force(kind, reuse, factor):
    for seed in range(150):
        problem = random_market(seed, kinds=(kind,), reuse=reuse, extras=False)
        beta = BETAS[1 + seed % 3]
        welfare = solve(problem, Options(beta=beta)).welfare
        assert welfare <= brute_force(problem) <= factor(beta) * welfare, seed
