"""Logs as the tools write them under their less usual flags."""

import struct

import pytest

from app.errors import Invalid
from app.formats.sweeps.levels import Scale
from tests.support.surveys import BUSY, IDLE, free_slots, hop, survey_of
from tests.support.sweep_logs import rtl_power_sweep

NINE = 432  # the slot of the day
SOAPY = "2031-03-03, 09:00:00, 0.0, 400000.0, 200000.0, 8192, "


@pytest.mark.parametrize(
    ("bin_hz", "crop"), [(100, 0.2), (100, 0), (100, 0.5), (60, 0.35), (200, 0.1), (1000, 0.2), (10_000, 0.3)]
)
def test_a_cropped_sweep_has_no_gap_between_its_hops(bin_hz, crop):
    def level_at(low_hz, high_hz):
        return BUSY if low_hz <= 90_500_000 < high_hz else IDLE

    log = rtl_power_sweep(88_000_000, 93_000_000, bin_hz, crop, level_at)
    channels = range(88_000_000 // 200_000, 93_000_000 // 200_000)
    assert list(free_slots(log)) == [channel for channel in channels if channel != 90_500_000 // 200_000]


def test_the_top_channel_is_observed_though_the_hops_are_rounded_down():
    log = rtl_power_sweep(70_800_000, 76_800_000, 1000, 0.75, lambda *_: IDLE)
    assert list(free_slots(log)) == list(range(354, 384))


def test_a_hop_that_is_missing_is_still_a_gap():
    first, _, last = rtl_power_sweep(88_000_000, 93_000_000, 100, 0.2, lambda *_: IDLE).splitlines(True)
    assert list(free_slots(first + last)) == [*range(440, 448), *range(457, 465)]


@pytest.mark.parametrize(
    ("frequencies", "tool"), [("0.0, 400000.0, 20.0", "soapy_power"), ("0, 400000, 20", "rtl_power")]
)
def test_narrow_bins_with_an_exact_step_are_taken_as_they_are(frequencies, tool):
    levels = [BUSY if place == 9_999 else IDLE for place in range(20_000)]
    log = f"2031-03-03, 09:00:00, {frequencies}, 8, {', '.join(map(str, levels))}\n"
    assert (survey_of(log).logs[0].tool, free_slots(log)) == (tool, {1: [NINE]})


@pytest.mark.parametrize(
    ("levels", "scale", "free"),
    [
        ("1.1e-12, 4.2e-03\n", Scale.LINEAR, [0]),
        ("4.2e-03, 1.1e-12", Scale.LINEAR, [1]),
        ("4.2e-03, 1.1e-1", Scale.LINEAR, []),
        ("0.000001, 0.25\n", Scale.LINEAR, [0]),
        ("1,1E-12;4,2E-03\n", Scale.LINEAR, [0]),
        ("0.0, 1.1e-12\n", Scale.LINEAR, [1]),
        ("-60.12345, 1.5e-05\n", Scale.DB, [0]),
        ("0.25, 0.75\n", Scale.DB, []),
        ("12.34567, 40.12345\n", Scale.DB, []),
    ],
)
def test_the_levels_show_their_scale(levels, scale, free):
    log = (SOAPY.replace(", ", ";").replace(".", ",") if ";" in levels else SOAPY) + levels
    assert (survey_of(log).logs[0].scale, list(free_slots(log))) == (scale, free)


def test_a_signal_below_zero_hertz_closes_no_channel():
    assert list(free_slots(hop("09:00:00", BUSY, IDLE, IDLE, low_hz=-200_000, tool="soapy_power"))) == [0, 1]
    assert list(free_slots(hop("09:00:00", BUSY, IDLE, IDLE, low_hz=-100_000, tool="soapy_power"))) == [1]


def test_epoch_stamps_are_the_same_moment_in_any_zone():
    log = f"1930294800, 0, 0, 400000, 200000, 8, {IDLE:.2f}, {BUSY:.2f}\n"  # 09:00 in UTC
    assert free_slots(log, zone="Europe/Zurich") == {0: [NINE + 48]}


@pytest.mark.parametrize(
    ("slot_s", "stamps"), [(7200, ("08:00:00", "10:00:00")), (3600, ("09:00:00", "10:00:01"))]
)
def test_a_sweep_of_an_hour_or_more_counts_in_the_slot_that_it_filled(slot_s, stamps):
    log = hop(stamps[0], IDLE, IDLE) + hop(stamps[1], IDLE, BUSY)
    assert list(free_slots(log, slot_s=slot_s)) == [0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (struct.pack("<IQQf", 20, 88_000_000, 93_000_000, -60), "hackrf_sweep -B"),
        (b"SDRFF\x02" + bytes(58), "soapy_power_bin"),
        ("# soapy_power output\n#\n88000000.0 -126.1\n", "format of rtl_power_fftw"),
        (hop("09:00:00", IDLE, IDLE, low_hz=-400_000), "no bin above 0 Hz"),
        ("9999999999, 0, 0, 400000, 200000, 8, -60.00, -60.00\n", "year must be"),
    ],
)
def test_a_log_that_cannot_be_used_is_refused_by_the_flag_that_made_it(content, cause):
    with pytest.raises(Invalid, match=cause):
        survey_of(content)
