import json
import random
from datetime import UTC, date, datetime, timedelta
from itertools import islice
from pathlib import Path

import pytest
from dateutil.rrule import rrulestr

from app.engine.model.intervals import merge
from app.errors import Invalid
from app.formats.documents import validate
from app.formats.recurrence import Recurrence, expand
from app.formats.times import format_time


def timetable(rrule, start="2031-03-03T22:00", until="2031-06-01", duration_s=8 * 3600, most=10_000, **more):
    given = {"rrule": rrule, "start": start, "until": until, "duration_s": duration_s, **more}
    return expand(validate(Recurrence, given), "Europe/Zurich", most)


def spans(*args, **kwargs):
    return [f"{format_time(a)[5:16]} {format_time(b)[5:16]}" for a, b in timetable(*args, **kwargs)]


def test_weekday_nights_follow_the_local_clock():
    nights = spans("RRULE:FREQ=WEEKLY;BYDAY=MO,TU,WE,TH,FR")
    assert (len(nights), nights[0], nights[-1]) == (65, "03-03T21:00 03-04T05:00", "05-30T20:00 05-31T04:00")


def test_a_night_in_which_the_clocks_change_still_ends_at_six():
    assert spans("FREQ=DAILY;COUNT=1", "2031-03-29T22:00") == ["03-29T21:00 03-30T04:00"]
    assert spans("FREQ=DAILY;COUNT=1", "2031-10-25T22:00", "2032-01-01") == ["10-25T20:00 10-26T05:00"]


def test_skipped_time_is_left_out_and_a_repeated_time_is_its_first():
    assert spans("FREQ=DAILY;COUNT=1", "2031-03-30T02:30", duration_s=3600) == ["03-30T01:00 03-30T01:30"]
    assert spans("FREQ=DAILY", "2031-10-26T02:30", "2031-10-27", 600) == ["10-26T00:30 10-26T00:40"]


@pytest.mark.parametrize(("rule", "duration_s"), [("FREQ=DAILY", 86_400), ("FREQ=HOURLY", 3600)])
def test_time_that_touches_on_the_clock_has_no_gap_at_either_change(rule, duration_s):
    assert spans(rule, "2031-03-01", "2031-11-01", duration_s) == ["02-28T23:00 10-31T23:00"]


def test_the_horizon_cuts_time_while_the_rules_own_end_only_stops_starts():
    assert spans("FREQ=DAILY", until="2031-03-04") == ["03-03T21:00 03-03T23:00"]
    for end in ("20310304", "20310304T220000", "20310304T210000Z"):
        assert spans(f"FREQ=DAILY;UNTIL={end}")[1:] == ["03-04T21:00 03-05T05:00"]


def test_excepted_dates_count_as_occurrences():
    found = spans("FREQ=DAILY;COUNT=3", except_dates=["2031-03-04"], timezone="UTC")
    assert found == ["03-03T22:00 03-04T06:00", "03-05T22:00 03-06T06:00"]


def test_a_start_with_an_offset_is_put_on_the_local_clock():
    assert spans("FREQ=DAILY", "2031-03-03T21:00:00Z") == spans("FREQ=DAILY")


def test_a_start_on_another_clock_than_the_markets_needs_its_zone():
    sample = json.loads((Path(__file__).parent / "samples/recurrence-offset.json").read_text())["recurrence"]
    with pytest.raises(Invalid, match=r"^timezone: is required.*\(UTC\)"):
        expand(validate(Recurrence, sample), "UTC", 10)
    for named, market in (("America/Los_Angeles", "UTC"), (None, "America/Los_Angeles")):
        found = expand(validate(Recurrence, sample | {"timezone": named}), market, 10)
        assert [format_time(start) for start, _ in found] == ["2040-06-05T03:00:00Z", "2040-06-12T03:00:00Z"]


@pytest.mark.parametrize(
    ("rule", "start"),
    [
        ("FREQ=WEEKLY;BYDAY=MO,TU,WE,TH,FR;COUNT=5", "2031-03-03T20:00-08:00"),
        ("FREQ=MONTHLY;BYMONTHDAY=-1;COUNT=1", "2031-01-31T20:00-08:00"),
        ("FREQ=WEEKLY;BYDAY=MO", "2031-03-03T23:30Z"),
    ],
)
def test_days_that_depend_on_the_starts_clock_are_not_guessed(rule, start):
    with pytest.raises(Invalid, match=r"^timezone: is required"):
        timetable(rule, start)


@pytest.mark.parametrize(
    ("rule", "start", "local"),
    [
        ("FREQ=DAILY", "2031-01-15T09:00:00+02:00", "2031-01-15T08:00"),
        ("FREQ=DAILY", "2031-01-15T20:00:00-08:00", "2031-01-16T05:00"),
        ("FREQ=DAILY;BYHOUR=22", "2031-01-15T22:00:00Z", "2031-01-15T23:00"),
        ("FREQ=WEEKLY;BYDAY=MO,TU,WE;BYHOUR=0,12", "2031-01-13T00:00:00Z", "2031-01-13T01:00"),
    ],
)
def test_a_start_is_converted_unless_that_puts_the_rules_days_in_doubt(rule, start, local):
    assert timetable(rule, start, "2031-06-01", 60) == timetable(rule, local, "2031-06-01", 60)


@pytest.mark.parametrize(
    ("rule", "start"),
    [
        ("FREQ=WEEKLY;COUNT=2", "2031-03-03T15:30-08:00"),
        ("FREQ=WEEKLY;BYDAY=TU", "2031-03-03T23:30:00.000Z"),
        ("FREQ=WEEKLY;BYDAY=TU", "2031-03-04T00:30:00+0100"),
        ("FREQ=WEEKLY;BYDAY=TU", "2031-03-04T00:30:00.0000000"),
        ("FREQ=WEEKLY;BYDAY=TU", "20310304T003000"),
    ],
)
def test_a_start_that_leaves_no_doubt_needs_no_zone(rule, start):
    assert timetable(rule, start) == timetable(rule, "2031-03-04T00:30")


def days(rule, start, until):
    return [format_time(first)[:10] for first, _ in timetable(rule, start, until, 60, timezone="UTC")]


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("FREQ=YEARLY;BYWEEKNO=20", ["2031-05-14", "2032-05-12"]),
        ("FREQ=WEEKLY;BYWEEKNO=20", ["2031-05-14", "2032-05-12"]),
        ("FREQ=YEARLY;BYMONTH=6", ["2031-06-14", "2032-06-14"]),
        ("FREQ=YEARLY;BYDAY=FR;BYMONTHDAY=13", ["2031-06-13", "2032-02-13", "2032-08-13"]),
        ("FREQ=MONTHLY;BYDAY=02WE;BYSECOND=0,60;COUNT=2", ["2031-05-14", "2031-06-11"]),
    ],
)
def test_what_a_rule_leaves_open_is_as_in_its_start(rule, expected):
    assert days(rule, "2031-05-14T09:00", "2033-01-01") == expected


@pytest.mark.parametrize(("week", "weekday"), [(1, 1), (1, 7), (52, 7), (53, 6)])
@pytest.mark.parametrize("interval", [1, 2, 3])
def test_a_week_that_straddles_new_year_belongs_to_the_year_that_numbers_it(week, weekday, interval):
    years = [year for year in range(2020, 2060, interval) if date(year, 12, 28).isocalendar().week >= week]
    expected = [date.fromisocalendar(year, week, weekday).isoformat() for year in years]
    rule = f"FREQ=YEARLY;BYWEEKNO={week};INTERVAL={interval};COUNT={len(years)}"
    assert days(rule, expected[0], "2070-01-01") == expected


def test_a_yearly_rule_that_names_a_day_of_the_month_fires_in_every_month():
    expected = [f"2031-{month:02d}-15" for month in range(1, 13)]
    assert days("FREQ=YEARLY;BYMONTHDAY=15", "2031-01-15T09:00", "2032-01-01") == expected


def test_weeks_count_from_the_end_and_from_any_weekday():
    assert days("FREQ=YEARLY;BYWEEKNO=-1;BYDAY=SU", "2031-06-01", "2033-06-01") == [
        "2031-12-28",
        "2033-01-02",
    ]
    assert days("FREQ=YEARLY;BYWEEKNO=1;BYDAY=SU;WKST=SU", "2031-06-01", "2032-06-01") == ["2032-01-04"]


def test_plain_and_numbered_weekdays_add_up():
    days = [span[:5] for span in spans("FREQ=MONTHLY;BYDAY=MO,-1FR", until="2031-04-01")]
    assert days == ["03-03", "03-10", "03-17", "03-24", "03-28", "03-31"]


@pytest.mark.parametrize(
    "rule",
    [
        *("FREQ=YEARLY", "FREQ=YEARLY;BYWEEKNO=2,20;BYDAY=MO", "FREQ=YEARLY;BYDAY=20MO", "FREQ=MONTHLY"),
        "FREQ=YEARLY;BYMONTHDAY=15",
        *("FREQ=YEARLY;BYYEARDAY=1,-100", "FREQ=MONTHLY;BYDAY=MO,TU,WE,TH,FR;BYSETPOS=1,-1", "FREQ=WEEKLY"),
        *("FREQ=MONTHLY;BYMONTHDAY=-1,15", "FREQ=MONTHLY;BYDAY=2TU,-1FR", "FREQ=WEEKLY;BYDAY=SU,TU;WKST=SU"),
        *("FREQ=DAILY;BYHOUR=9,17;BYMINUTE=0,30;BYSETPOS=2", "FREQ=HOURLY;BYDAY=SA;BYMINUTE=5,10"),
        *("FREQ=MINUTELY;BYHOUR=3;BYSECOND=1,9;BYSETPOS=-1", "FREQ=SECONDLY;BYMINUTE=7"),
    ],
)
def test_rules_fire_when_dateutil_says(rule):
    chance = random.Random(rule)
    for interval in (1, 2, 7):
        start = datetime(2031, 1, 1, tzinfo=UTC) + timedelta(seconds=chance.randrange(10**8))
        text = f"{rule};INTERVAL={interval}"
        fired = [int(time.timestamp()) for time in islice(rrulestr(text, dtstart=start), 12)]
        found = timetable(text, start.isoformat(), format_time(fired[-1] + 1), 1, timezone="UTC")
        assert found == merge((time, time + 1) for time in fired)


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ("FREQ=SECONDLY;BYMONTH=2;BYMONTHDAY=30", "gives no time"),
        ("FREQ=SECONDLY;BYSETPOS=2", "gives no time"),
        ("FREQ=SECONDLY;INTERVAL=2;BYSECOND=1", "gives no time"),
        ("FREQ=DAILY;BYSETPOS=366", "gives no time"),
        ("FREQ=DAILY;UNTIL=00010101", "gives no time"),
        ("FREQ=SECONDLY;UNTIL=99991231", "more than 10,000 times"),
        ("FREQ=DAILY;INTERVAL=0", "INTERVAL from 1"),
        ("FREQ=MONTHLY;BYMONTHDAY=0", "and not 0"),
        ("FREQ=MONTHLY;BYDAY=9MO", "number in BYDAY"),
        ("FREQ=WEEKLY;BYDAY=1MO", "only with FREQ=MONTHLY"),
        ("FREQ=DAILY;COUNT=2;UNTIL=20310401", "not both"),
        ("FREQ=DAILY;FREQ=WEEKLY", "twice"),
        ("DTSTART:20310101\nRRULE:FREQ=DAILY", "goes in start"),
        ("BYDAY=MO", "needs FREQ"),
    ],
)
def test_a_rule_that_is_wrong_never_fires_or_never_stops_is_refused(rule, cause):
    with pytest.raises(Invalid, match=f"rrule: .*{cause}"):
        timetable(rule, until="2131-01-01")


@pytest.mark.parametrize(
    "change",
    [{"until": "2031-03-03"}, {"until": "2200-01-01"}, {"start": "2031-02-30T09:00"}, {"except_dates": [0]}],
)
def test_a_wrong_date_is_refused_by_name(change):
    with pytest.raises(Invalid, match=f"^{next(iter(change))}"):
        timetable("FREQ=DAILY", **change)


def test_the_longest_duration_in_the_last_year_stops_at_the_horizon():
    assert spans("FREQ=YEARLY;BYWEEKNO=1", "9997-06-01", "9998-12-31", 2**38)[0].endswith("12-30T23:00")
