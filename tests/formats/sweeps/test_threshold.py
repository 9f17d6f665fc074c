import pytest

from app.errors import Invalid
from app.formats.sweeps.threshold import estimate_threshold
from tests.support.surveys import hop, survey_of


def estimate(*logs):
    return estimate_threshold(survey_of(*(hop("00:00:00", *levels) for levels in logs)).logs)


def test_the_threshold_is_a_margin_above_the_quietest_twentieth():
    assert estimate([-63] * 2 + [-61] * 8 + [-20] * 90) == (-55, -61)


def test_unreadable_levels_do_not_move_the_floor():
    assert estimate([float("-inf")] * 50 + [-60, -20]).floor == -60


def test_a_few_quiet_readings_show_that_the_rest_are_signals():
    assert estimate([-60] + [-35] * 150 + [-10] * 50).floor == -60


def test_the_quietest_log_sets_the_floor():
    assert estimate([-30] * 2000, [-60]).floor == -60


def test_a_flat_log_may_be_all_signal_so_gives_no_estimate():
    with pytest.raises(Invalid, match="--threshold"):
        estimate([-21, -20, -19] * 10)


def test_a_log_without_a_readable_level_gives_no_estimate():
    with pytest.raises(Invalid, match="no readable level"):
        estimate([float("nan")])
