import io
from datetime import date

import pytest

from app.errors import Invalid
from app.formats.sweeps import sheet
from app.formats.sweeps.clock import day_number
from tests.support.surveys import IDLE, hop, pattern_of


def written(half_hours, zone, first, days=1):
    log = "".join(hop(f"{n // 2:02d}:{n % 2 * 30:02d}:00", IDLE) for n in half_hours)
    out, start = io.BytesIO(), day_number(date.fromisoformat(first))
    sheet.write_sheet(out, pattern_of(log, zone=zone, slot_s=1800), range(start, start + days), 1_500_000)
    return out.getvalue().decode().splitlines()


def test_a_night_is_one_row():
    assert written([0, 47], "Asia/Kolkata", "2031-06-01", days=2) == [
        "name,low_hz,high_hz,reserve_per_hour,start,end",
        "0-0.2 MHz,0,200000,1.5,2031-06-01T00:00:00+05:30,2031-06-01T00:30:00+05:30",
        "0-0.2 MHz,0,200000,1.5,2031-06-01T23:30:00+05:30,2031-06-02T00:30:00+05:30",
        "0-0.2 MHz,0,200000,1.5,2031-06-02T23:30:00+05:30,2031-06-03T00:00:00+05:30",
    ]


@pytest.mark.parametrize(
    ("half_hours", "zone", "day", "expected"),
    [
        ([4, 5], "Europe/Zurich", "2031-03-30", []),
        ([3, 4], "Europe/Zurich", "2031-03-30", ["01:30+01:00 03:00+02:00"]),
        ([5, 6], "Europe/Zurich", "2031-03-30", ["03:00+02:00 03:30+02:00"]),
        ([4], "Europe/Zurich", "2031-10-26", ["02:00+02:00 02:30+02:00", "02:00+01:00 02:30+01:00"]),
        ([5, 6], "Europe/Zurich", "2031-10-26", ["02:30+02:00 02:00+01:00", "02:30+01:00 03:30+01:00"]),
        (range(48), "Europe/Zurich", "2031-10-26", ["00:00+02:00 00:00+01:00"]),
        ([0, 1, 2], "America/Santiago", "2022-09-11", ["01:00-03:00 01:30-03:00"]),
        ([46], "America/Santiago", "2022-04-02", ["23:00-03:00 23:30-03:00", "23:00-04:00 23:30-04:00"]),
        ([3, 4, 5], "Australia/Lord_Howe", "2022-10-02", ["01:30+10:30 03:00+11:00"]),
        (range(48), "Pacific/Apia", "2011-12-30", []),
    ],
)
def test_the_pattern_follows_the_wall_clock_through_a_change(half_hours, zone, day, expected):
    rows = [line.split(",")[4:] for line in written(half_hours, zone, day)[1:]]
    assert [" ".join(time[11:16] + time[19:] for time in row) for row in rows] == expected


def test_a_sheet_is_measured_and_an_absurd_one_refused(monkeypatch):
    pattern = pattern_of(hop("00:00:00", IDLE, IDLE))
    assert sheet.measure_sheet(pattern, range(20_000, 20_003)) == (6, 2, 6 * 75)
    monkeypatch.setattr(sheet, "MAX_ROWS", 5)
    with pytest.raises(Invalid, match="fewer --days"):
        sheet.measure_sheet(pattern, range(20_000, 20_003))
