from datetime import date

import pytest

from app.formats.sweeps.clock import day_number
from app.formats.sweeps.pattern import find_pattern
from app.formats.sweeps.sheet import measure_sheet
from app.formats.sweeps.summary import warnings, why_nothing_is_free
from tests.support.surveys import BUSY, IDLE, THRESHOLD, hop, pattern_of, survey_of

ONE, TWO = hop("00:00:00", IDLE), hop("2031-03-04 00:00:00", IDLE)


def warned(log, days=1):
    survey, start = survey_of(log, zone="Europe/Zurich"), day_number(date(2031, 3, 10))
    pattern, dates = find_pattern(survey, THRESHOLD), range(start, start + days)
    return "\n".join(warnings(survey, pattern, dates, measure_sheet(pattern, dates)))


def test_a_sound_survey_gives_no_warning():
    assert warned(ONE + TWO) == ""


@pytest.mark.parametrize(
    ("log", "days", "warning"),
    [
        (ONE, 1, "One measured day"),
        (ONE + TWO[:20], 1, "last line is cut"),
        (f"{ONE}Tuning\n", 1, "1 line without readings passed over, from line 2"),
        (hop("00:00:00", IDLE, float("nan")), 1, "1 unreadable level counted as busy"),
        (hop("00:00:00", IDLE, bin_hz=10**6), 1, "Bins of 1000 kHz"),
        (ONE + hop("00:05:00", IDLE), 1, "--slot 300"),
        (ONE + hop("00:01:15", IDLE) + TWO, 1, "--min-days 1"),
        (ONE, 30, "Clocks change"),
        (hop("00:00:00", IDLE, bin_hz=10**8), 201, "100,500 rows"),
        (hop("00:00:00", *[IDLE] * 21, bin_hz=10**8), 1, "10,500 channels"),
    ],
)
def test_each_doubt_is_told(log, days, warning):
    assert warning in warned(log, days)


@pytest.mark.parametrize(
    ("log", "reason"),
    [
        (hop("00:00:00", BUSY, -42.5), "peaked at -42.50 dB"),
        (hop("09:00:00", IDLE) + TWO, "--min-days 1"),
        (hop("09:00:00", BUSY) + hop("2031-03-04 00:00:00", BUSY), "No slot was observed on 2 days"),
        (hop("00:00:00", float("nan")), "unreadable"),
    ],
)
def test_when_nothing_is_free_the_reason_is_told(log, reason):
    assert reason in why_nothing_is_free(pattern_of(log))
