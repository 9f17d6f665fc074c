import os
import subprocess
import sys
from importlib.resources import files
from zoneinfo import available_timezones

import pytest

from app.formats.cron import next_firing
from app.formats.recurrence import Recurrence, expand
from app.formats.times import check_timezone, format_time
from tests.support.cases import ROOT
from tests.support.sheets import as_text, bid_rows, bids, faults

OUTLOOK = "(UTC+01:00) Amsterdam, Berlin, Bern, Rome, Stockholm, Vienna"


def test_the_hosts_rules_are_never_used(tmp_path):
    """On this host Tokyo is on UTC, and there is a zone that no other host has."""
    (tmp_path / "Asia").mkdir()
    for name in ("Tokyo", "Atlantis"):
        (tmp_path / "Asia" / name).write_bytes((files("tzdata") / "zoneinfo" / "UTC").read_bytes())
    program = """
from datetime import datetime
from zoneinfo import ZoneInfo, available_timezones
hosts = ZoneInfo("Asia/Tokyo")
import app
from dateutil.tz import gettz
zones = (hosts, ZoneInfo("Asia/Tokyo"), gettz("Asia/Tokyo"))
print(*(f"{datetime(2031, 1, 1, tzinfo=z):%z}" for z in zones), "Asia/Atlantis" in available_timezones())
"""
    env = os.environ | {"PYTHONTZPATH": str(tmp_path)}
    shown = subprocess.check_output([sys.executable, "-c", program], env=env, cwd=ROOT, text=True)
    assert shown.split() == ["+0000", "+0900", "+0900", "False"]


def test_an_iana_name_stays_as_it_is():
    assert [name for name in available_timezones() if check_timezone(name) != name] == []


@pytest.mark.parametrize(
    ("written", "name"),
    [
        (" europe/zurich ", "Europe/Zurich"),
        ("utc", "UTC"),
        ("America/New York", "America/New_York"),
        ("W. Europe Standard Time", "Europe/Berlin"),
        ("GMT Standard Time", "Europe/London"),
        ("Pacific Standard Time (Mexico)", "America/Tijuana"),
        ("Eastern Time (US & Canada)", "America/New_York"),
        ("tzone://Microsoft/Utc", "UTC"),
        (OUTLOOK, "Europe/Berlin"),
        ("(GMT+01.00) Amsterdam, Berlin, Bern, Rom, Stockholm, Wien", "Europe/Berlin"),
        ("(UTC) Dublin, Edinburgh, Lisbon, London", "Europe/London"),
        ("(UTC-08:00) Pacific Time (US & Canada)", "America/Los_Angeles"),
        ("(UTC-07:00) Arizona", "America/Phoenix"),
        ("(UTC-07:00) Chihuahua, La Paz, Mazatlán", "America/Mazatlan"),
        ("(UTC+05:30) Chennai, Kolkata, Mumbai, New Delhi", "Asia/Kolkata"),
        ("(UTC-11:00) Coordinated Universal Time-11", "Etc/GMT+11"),
        ("/mozilla.org/20050126_1/America/Argentina/Salta", "America/Argentina/Salta"),
        ("/freeassociation.sourceforge.net/Tzfile/Europe/Paris", "Europe/Paris"),
    ],
)
def test_a_zone_is_known_as_other_programs_write_it(written, name):
    assert check_timezone(written) == name


@pytest.mark.parametrize(
    "written",
    [
        *("", "localtime", "Zurich", "+01:00", "(UTC+01:00)", "Central Time", "../Europe/Zurich"),
        *("(UTC+05:00) Berlin", "(UTC+01:00) Berlin, Lagos", "(UTC+01:00) Customized Time Zone"),
    ],
)
def test_what_names_no_one_zone_is_refused(written):
    with pytest.raises(ValueError, match="must be an IANA time zone"):
        check_timezone(written)


def start_of(cells, title="start", **options):
    (bid,) = bids(as_text(bid_rows(cells, start=title)), **options).items
    return format_time(bid.start)


@pytest.mark.parametrize("zone", ["W. Europe Standard Time", OUTLOOK])
def test_a_sheet_in_a_windows_zone_keeps_summer_time(zone):
    nine = {"start": "2031-07-01 09:00"}
    found = {
        start_of(nine, timezone=zone),
        start_of(nine | {"Time zone": zone}),
        start_of({"start": f"2031-07-01 09:00 {zone}"}),
    }
    assert found == {"2031-07-01T07:00:00Z"}


@pytest.mark.parametrize("stored", ["US/Pacific-New", "SystemV/PST8PDT", "posix/America/Los_Angeles"])
def test_a_stored_name_that_only_an_old_host_had_keeps_its_clock(stored):
    nightly = Recurrence(rrule="FREQ=DAILY", start="2031-07-01T09:00", duration_s=60, until="2031-07-02")
    [(start, _)] = expand(nightly, stored, 1)
    assert format_time(start) == "2031-07-01T16:00:00Z"
    assert next_firing("0 9 * * *", stored, start - 60) == start
    assert start_of({"start": "2031-07-01 09:00"}, timezone=stored) == format_time(start)


def test_a_title_may_name_a_windows_zone():
    assert start_of({"start": "2031-07-01 09:00"}, "Start (Pacific Standard Time)") == "2031-07-01T16:00:00Z"


@pytest.mark.parametrize(
    "cell",
    [
        "2031-07-01T09:00+02:00[Europe/Zurich]",
        "2031-07-01T07:00Z[UTC]",
        "2031-07-01 09:00:00 +0200 CEST",
        "1 Jul 2031 09:00:00 +0200 (CEST)",
        "Jul 01 2031 09:00:00 GMT+0200 (Central European Summer Time)",
        "2031-07-01 00:00 (UTC-08:00) Pacific Time (US & Canada)",
        "2031-07-01 03:00 EST5EDT",
    ],
)
def test_a_cell_may_end_as_a_programming_language_prints_it(cell):
    assert start_of({"start": cell}) == "2031-07-01T07:00:00Z"


@pytest.mark.parametrize("zone", ["(UTC+01:00) Customized Time Zone", "UTC+1 summer", "+01:00 pm"])
def test_an_offset_beside_an_unknown_name_is_not_taken_alone(zone):
    (fault,) = faults(bids, as_text(bid_rows({"Time zone": zone})))
    assert "must be a time zone" in fault
