from dataclasses import replace

import pytest
from shapely import Polygon

from app.engine.allocators.pvg import allocator
from app.engine.feasibility.eligibility import unmet_condition
from app.engine.feasibility.occupancy import earliest_fit
from app.engine.model.intervals import clip
from app.engine.model.options import Options
from app.engine.model.problem import HOUR_S, Lease, Needs, Problem
from app.engine.model.result import Reason
from app.engine.reasons import loser_reasons
from app.engine.solve import solve
from tests.support.grouped_markets import grouped_market
from tests.support.hard_markets import varied_market
from tests.support.markets import bid, channel, feasible_time, random_market, reserve_of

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


def reason_for(problem, loser):
    """The rule as the manual states it: what stopped the bid on the channel where it got furthest."""
    if problem.not_before is not None and loser.end - problem.not_before < loser.duration:
        return Reason.EXPIRED
    found, a_higher_bid_would_fit = set(), False
    for number, offered in enumerate(problem.channels):
        too_low = reserve_of(problem, loser, [number]) > loser.value
        unmet = unmet_condition(loser, offered) or (Reason.BELOW_RESERVE if too_low else None)
        fits_alone = earliest_fit(
            loser.kind, loser.duration, clip(offered.availability, loser.start, loser.end)
        )
        if unmet is not None:
            found.add(unmet)
            a_higher_bid_would_fit |= unmet is Reason.BELOW_RESERVE and bool(fits_alone)
        elif not fits_alone:
            found.add(Reason.NO_AVAILABILITY)
        elif not earliest_fit(loser.kind, loser.duration, feasible_time(problem, loser, [number])):
            found.add(Reason.ALREADY_LEASED)
        else:
            return Reason.OUTBID
    reason = max(found, key=list(Reason).index, default=Reason.NO_AVAILABILITY)
    return Reason.BELOW_RESERVE if reason is Reason.NO_AVAILABILITY and a_higher_bid_would_fit else reason


@pytest.mark.parametrize("small", [True, False], ids=["plain", "compiled"])
def test_reasons_follow_the_stated_rule(monkeypatch, small):
    monkeypatch.setattr(allocator, "is_small", lambda problem: small)
    seen = set()
    for seed in range(500):
        problem = replace(varied_market(seed, bids=20), not_before=3 if seed % 2 else None)
        problem = replace(problem, channels=(), leases=()) if seed == 1 else problem
        expected = [reason_for(problem, each) for each in problem.bids]
        assert list(loser_reasons(problem, ()).values()) == expected, seed
        seen.update(expected)
    assert seen == set(Reason) - {Reason.POWER_NOT_ALLOWED, Reason.PACKAGE_INCOMPLETE, Reason.ALTERNATIVE_WON}


@pytest.mark.parametrize("seed", range(60))
def test_passing_over_the_plain_cases_changes_no_reason(seed, monkeypatch):
    problem = grouped_market(seed, bids=20) if seed % 2 else random_market(seed, bids=30)
    expected = loser_reasons(problem, ())
    monkeypatch.setattr("app.engine.reasons._MANY", 0)
    assert loser_reasons(problem, ()) == expected
