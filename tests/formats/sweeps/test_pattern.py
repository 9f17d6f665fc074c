import random
from datetime import date, datetime, timedelta

import numpy as np
import pytest

from app.errors import Invalid
from app.formats.sweeps import coverage, text
from app.formats.sweeps.peaks import Peaks
from tests.support.surveys import BUSY, IDLE, free_slots, hop, pattern_of, survey_of
from tests.support.sweep_logs import FREE_HOURS, TOOLS, sweep_log

HOURLY = {"slot_s": 3600}


def hourly(start, hours, busy=()):
    first = datetime.fromisoformat(start) + timedelta(seconds=3599)
    return "".join(hop(str(first + timedelta(hours=n)), BUSY if n in busy else IDLE) for n in range(hours))


@pytest.mark.parametrize("tool", TOOLS)
@pytest.mark.parametrize("first_day", [date(2031, 3, 3), date(2031, 3, 29), date(2031, 10, 25)])
def test_the_known_pattern_is_found_also_across_clock_changes(tool, first_day):
    log = sweep_log(tool, days=3, first_day=first_day, timezone="Europe/Zurich", every_s=900)
    expected = [[n for a, b in hours for n in range(4 * a, 4 * b)] for hours in FREE_HOURS.values()]
    assert free_slots(log, zone="Europe/Zurich", slot_s=900) == dict(enumerate(expected, 441))


def test_one_loud_bin_in_one_sweep_makes_the_slot_busy():
    log = hop("00:00:10", IDLE, BUSY, IDLE, IDLE, bin_hz=100_000) + hop("00:00:20", IDLE, IDLE)
    assert free_slots(log) == {1: [0]}


def test_a_level_at_the_threshold_is_busy():
    assert free_slots(hop("00:00:00", -50, -50.01)) == {1: [0]}


def test_a_channel_covered_in_part_is_not_free():
    assert list(free_slots(hop("00:00:00", *[IDLE] * 4, low_hz=100_000, bin_hz=100_000))) == [1]


@pytest.mark.parametrize(("gap", "free"), [(0, [0, 1, 2]), (1, [0, 1, 2]), (1000, [0, 2])])
def test_two_hops_cover_a_channel_only_if_they_meet(gap, free):
    log = "".join(hop("00:00:00", IDLE, low_hz=low, bin_hz=300_000) for low in (0, 300_000 + gap))
    assert list(free_slots(log)) == free


def test_a_wide_bin_speaks_for_every_channel_that_it_touches():
    assert list(free_slots(hop("00:00:00", IDLE, BUSY, IDLE, bin_hz=500_000))) == [0, 1, 5, 6]


def test_channels_start_at_low_and_end_by_high():
    log = hop("00:00:00", BUSY, IDLE, IDLE, IDLE, IDLE, IDLE, IDLE, IDLE, bin_hz=100_000)
    assert list(free_slots(log, low_hz=100_000, high_hz=650_000)) == [0, 1]


def test_a_signal_counts_since_the_stamp_before():
    assert free_slots(hop("00:00:10", IDLE) + hop("00:01:20", IDLE) + hop("00:02:35", BUSY)) == {0: [0]}


def test_a_signal_after_a_pause_does_not_count_before_it():
    assert free_slots(hop("00:00:10", IDLE) + hop("02:00:00", BUSY)) == {0: [0]}


def test_slots_between_slow_sweeps_are_not_free():
    assert free_slots(hop("00:00:00", IDLE) + hop("00:05:00", IDLE)) == {0: [0, 4]}


def test_a_slot_missed_on_one_day_is_free_only_if_asked():
    log = hourly("2031-03-03", 30, busy=[26])
    assert free_slots(log, **HOURLY) == {0: [0, 1, 3, 4, 5]}
    assert free_slots(log, min_days=1, **HOURLY) == {0: [0, 1, *range(3, 24)]}


def test_a_log_given_twice_is_no_second_day():
    morning = hourly("2031-03-03", 6)
    assert free_slots(morning, morning, hourly("2031-03-04", 2), **HOURLY) == {0: [0, 1]}


def test_other_hours_on_other_dates_confirm_nothing():
    assert free_slots(hourly("2031-03-03 12:00", 2), hourly("2031-03-04 08:00", 2), **HOURLY) == {}


def test_days_of_an_unbroken_survey_count_from_its_start():
    pattern = pattern_of(hourly("2031-03-03 14:00", 48), **HOURLY)
    assert (pattern.days, pattern.free.sum()) == (2, 24)


def test_an_hour_that_clocks_skipped_needs_another_day():
    log = sweep_log(days=1, first_day=date(2031, 3, 30), timezone="Europe/Zurich", every_s=3600)
    assert free_slots(log, zone="Europe/Zurich", **HOURLY)[443] == [0, 1, *range(3, 24)]


def test_a_stamp_that_clocks_skipped_shows_the_zone_to_be_wrong():
    with pytest.raises(Invalid, match="--timezone"):
        survey_of(hop("2031-03-30 02:30:00", IDLE), zone="Europe/Zurich")


@pytest.mark.parametrize(
    ("day", "before", "after"),
    [("2031-03-30", "01:59:50", "03:00:10"), ("2031-10-26", "02:59:50", "02:00:10")],
)
def test_a_sweep_across_a_clock_change_counts_on_both_sides(day, before, after):
    log = hop(f"{day} {before}", IDLE, IDLE) + hop(f"{day} {after}", BUSY, IDLE)
    assert {channel: len(slots) for channel, slots in free_slots(log, zone="Europe/Zurich").items()} == {1: 2}


@pytest.mark.parametrize("seed", range(10))
def test_folding_agrees_with_a_plain_count(seed, monkeypatch):
    monkeypatch.setattr(text, "BLOCK", 300)
    monkeypatch.setattr(coverage, "_MERGE_EVERY", 5)
    chance, rows, seen, busy = random.Random(seed), [], set(), set()
    for _ in range(150):  # in units of 50 kHz, in no order, and too far apart in time to be one sweep
        day, hour = chance.choice((3, 5)), chance.choice((4, 8, 12))
        low, width = chance.randrange(60), chance.choice((1, 3, 7))
        levels = chance.choices((IDLE, BUSY), (50, 1), k=chance.randint(1, 4))
        rows.append(hop(f"2031-03-0{day} {hour:02d}:00", *levels, low_hz=low * 50_000, bin_hz=width * 50_000))
        for step in range(width * len(levels)):
            seen.add((day, hour, low + step))
            if levels[step // width] == BUSY:
                busy.add((hour, (low + step) // 4))
    expected = {
        (hour, channel)
        for hour in (4, 8, 12)
        for channel in range(30)
        if all((day, hour, 4 * channel + part) in seen for day in (3, 5) for part in range(4))
    }
    found = free_slots("".join(rows[:70]), "".join(rows[70:]), **HOURLY)
    assert {(hour, channel) for channel in found for hour in found[channel]} == expected - busy != set()


def test_a_bounded_plane_keeps_every_peak_as_it_grows():
    chance, peaks, added = random.Random(0), Peaks((8, 4)), []
    for reach in range(1, 200):
        slot, channel, level = (1000 + chance.randint(-reach, reach) for _ in range(3))
        peaks.include(range(slot, slot + 1), range(channel, channel + 1))
        peaks.add(np.array([slot]), np.array([channel]), np.array([channel]), np.array([level], np.uint16))
        added.append((slot, channel, level))
    expected = np.zeros_like(peaks.levels)
    for *place, level in added:
        cell = tuple((place[axis] - peaks.extent(axis).start) >> peaks.shift[axis] for axis in (0, 1))
        expected[cell] = max(expected[cell], level)
    assert peaks.levels.tolist() == expected.tolist()
    assert np.less_equal(expected.shape, (8, 4)).all()


def test_a_survey_too_large_to_hold_names_the_flags(monkeypatch):
    with pytest.raises(Invalid, match="--low and --high"):
        survey_of(hop("00:00:00", IDLE) + hop("00:00:00", IDLE, low_hz=10**11))
    monkeypatch.setattr(coverage, "MAX_RANGES", 5)
    with pytest.raises(Invalid, match="Lengthen --slot"):
        pattern_of(hourly("2031-03-03", 6))
