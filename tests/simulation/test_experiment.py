import pytest

from app.engine.model.problem import HOUR_S, Kind, Problem
from app.errors import Invalid
from app.simulation.experiment import plan, points
from app.simulation.supply import draw, supply_of
from app.simulation.tables import verdicts
from app.simulation.trials import Setting, Trial, run_trial, spatial_only_utilisation
from app.simulation.workload import DAY_S, Workload
from tests.support.markets import bid, channel


def trial(pvg, best_known, upper_bound):
    setting = Setting(Kind.WINDOW, 1, 10)
    return Trial(setting, 0, pvg, pvg, best_known, best_known, upper_bound, 0.5, 0.6, None, None)


def test_a_seed_decides_the_trials_and_more_trials_keep_the_first():
    few, many = plan([10, 20], 2, seed=1), plan([10, 20], 3, seed=1)
    assert len(set(few)) == 3 * 2 * 2 * 2
    assert many[: len(few)] == few
    assert not set(few) & set(plan([10, 20], 2, seed=2))


def test_an_unproven_trial_is_divided_by_its_bound_and_counted():
    [point] = points([trial(90, 100, 100), trial(70, 80, 100), trial(0, 0, 0)], Kind.WINDOW)
    assert (point.trials, point.proven, point.pvg_least_ratio) == (3, 2, 0.7)
    assert point.pvg_ratio == pytest.approx((0.9 + 0.7 + 1) / 3)
    assert point.pvg_ratio_to_best_known == pytest.approx((0.9 + 0.875 + 1) / 3)


def test_only_an_allocation_refutes_the_claim_and_only_a_bound_confirms_it():
    verdict = verdicts([trial(80, 90, 100), trial(60, 100, 110), trial(65, 70, 100), trial(65, 70, 99)])[0]
    assert "in 1 of 4 trials, not in 1, undecided in 2" in verdict


@pytest.mark.parametrize("kind", Kind)
def test_a_small_trial_is_proven_and_no_allocator_passes_the_optimum(kind):
    done = run_trial(Setting(kind, 2, 12), 4, None, time_limit_s=20)
    assert done.proven
    assert 0 < done.pvg <= done.best <= done.best_known
    assert (done.spatial_only_utilisation is None) == (kind is not Kind.FIXED)


def test_with_spatial_reuse_alone_rivals_never_share_a_channel():
    here, there = (0, 0), (1, 1)
    bids = (bid(9, 0, 2, at=here), bid(5, 4, 8, at=here), bid(1, 0, 3, at=there), bid(50, 9, 12, at=there))
    assert spatial_only_utilisation(Problem((channel((0, 10)),), bids, radius_m=500)) == (2 + 3) / 10


def test_given_channels_are_used_on_their_freest_day_and_without_reserves():
    given = channel((DAY_S - 60, DAY_S + 5 * HOUR_S), (3 * DAY_S, 3 * DAY_S + HOUR_S), reserve_per_hour=9)
    problem = draw(Workload(30), 0, supply_of((given,), days=1))
    assert problem.channels == (channel((DAY_S, DAY_S + 5 * HOUR_S)),)
    assert all(DAY_S <= one.start < one.end <= 2 * DAY_S for one in problem.bids)


@pytest.mark.parametrize("channels", [(), (channel(),)])
def test_channels_with_no_availability_are_refused(channels):
    with pytest.raises(Invalid, match="no availability"):
        supply_of(channels, days=1)
