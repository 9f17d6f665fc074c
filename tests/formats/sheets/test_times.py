import pytest

from app.formats.times import format_time
from tests.support.sheets import as_text, bid_rows, bids, channels, faults

ZURICH = {"timezone": "Europe/Zurich"}


def starts(*cells, title="start", **options):
    text = as_text(bid_rows(*({"start": cell} for cell in cells), start=title))
    return [format_time(bid.start) for bid in bids(text, **options).items]


def refusal(*cells, **options):
    return faults(bids, as_text(bid_rows(*({"start": cell} for cell in cells))), **options)[0]


def period(titles, cells):
    [interval] = channels(f"name;low_hz;high_hz;{titles}\na;1;2;{cells}", **ZURICH).items[0].availability
    return format_time(interval.start), format_time(interval.end)


@pytest.mark.parametrize(
    "cell",
    [
        *("2031-03-14T13:30:00Z", "2031-03-14t13:30:00.999z", "2031-03-14 08:30-0500", "2031-03-14 14:30"),
        *("2031-03-14 13:30 UTC", "2031-03-14 19:00 GMT+5:30", "2031-03-14 14:30 CET", "2031/3/14 14:30"),
        *("14.03.2031 14:30", "14.3.31, 14.30 Uhr", "14/03/2031 14h30", "14-03-2031 14:30:00"),
        *("3/14/2031 2:30 PM", "3/14/31 2:30:00\u202fp.m.", "14 Mar 2031 14:30", "14-Mar-31 14:30"),
        *("Friday, March 14th, 2031 at 2:30pm", "Fri, 14 Mar 2031 13:30:00 +0000", "20310314T133000Z"),
        *("203103141430", "1931261400", "1931261400000", "47921.6041666667", "47921,6041666667"),
        "2031-03-14 09:30 America/New_York",
    ],
)
def test_a_time_is_read_in_any_spelling(cell):
    assert starts(cell, **ZURICH) == ["2031-03-14T13:30:00Z"]


@pytest.mark.parametrize(
    ("cell", "time"),
    [
        *(
            (cell, "14T00:00")
            for cell in ("2031-03-14 12:00 AM", "2031-03-13 24:00", "2031-03-14", "14.03.31")
        ),
        *((cell, "14T00:00") for cell in ("14.03.2031", "14 March 2031", "20310314", "47921", "2031.03.14")),
        ("2031-03-14 12 pm", "14T12:00"),
    ],
)
def test_midnight_and_noon(cell, time):
    assert starts(cell, timezone="UTC") == [f"2031-03-{time}:00Z"]


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "2031-02-30 09:00",
            "2031-03-14 24:30",
            "2031-03-14 13:00 pm",
            "09:00",
            "March 2031",
            "12345",
            "soon",
        ),
        *(
            "2031-03-14 09:00 CST",
            "2031-07-14 09:00 CET",
            "1.93126E+09",
            "1969-12-31 23:00Z",
            "0001-01-01 00:00",
        ),
        *("2031-03-14 09:00-17:00", "2031-03-14 09:00 - 10:00", "1970-01-01 00:00"),
    ],
)
def test_what_is_no_time_is_refused(cell):
    assert refusal(cell, **ZURICH).startswith("row 2, start: ")


def test_the_order_of_day_and_month_comes_from_the_file_its_title_or_the_option():
    april, march = "2031-04-03T00:00:00Z", "2031-03-04T00:00:00Z"
    assert starts("3/4/2031", "13/4/2031", timezone="UTC")[0] == april
    assert starts("3/4/2031", "4/13/2031", timezone="UTC")[0] == march
    assert starts("3/4/2031", timezone="UTC", date_order="mdy") == [march]
    assert starts("3/4/2031", title="Start (dd/mm/yyyy hh:mm)", timezone="UTC") == [april]
    assert starts("3.4.2031", timezone="UTC") == [april]
    assert starts("31/04/03", timezone="UTC", date_order="ymd") == [april]
    assert starts("3/3/2031", timezone="UTC") == ["2031-03-03T00:00:00Z"]


def test_an_order_that_nothing_settles_is_refused():
    assert refusal("3/4/2031 9:00", **ZURICH) == (
        "row 2, start: is ambiguous: set the option date_order to dmy for 2031-04-03 or mdy for 2031-03-04"
    )
    assert "is ambiguous" in refusal("31/03/30", **ZURICH)
    assert "disagree" in refusal("13/4/2031", "4/13/2031", **ZURICH)
    assert "in the order mdy" in refusal("13/4/2031", date_order="mdy", **ZURICH)


def test_a_local_time_needs_a_zone():
    assert "option timezone" in refusal("2031-03-14 09:00")


@pytest.mark.parametrize(
    ("cell", "cause", "day"),
    [("2031-10-26 02:30", "twice", "10-26"), ("2031-03-30 02:30", "skipped", "03-30")],
)
def test_a_time_in_a_clock_change_needs_the_option(cell, cause, day):
    assert cause in refusal(cell, **ZURICH)
    assert "option clock_change" in refusal(cell, **ZURICH)
    assert starts(cell, clock_change="earlier", **ZURICH) == [f"2031-{day}T00:30:00Z"]
    assert starts(cell, clock_change="later", **ZURICH) == [f"2031-{day}T01:30:00Z"]


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("Start (UTC);End", "2031-03-03 21:00;2031-03-04 05:00"),
        ("start_utc;End (local)", "2031-03-03 21:00;2031-03-04 06:00"),
        ("From (UTC+2);To (Asia/Tokyo)", "2031-03-03 23:00;2031-03-04 14:00"),
        ("Start;End;Time zone", "2031-03-03 16:00;2031-03-04 00:00;America/New_York"),
        ("Date;Start;End", "2031-03-03;22:00;06:00"),
        ("Date;From;To", "3.3.2031;2200;0600"),
        ("Start date;Start time;End date;End time", "2031-03-03;10 PM;2031-03-04;6:00 AM"),
        ("Start date;End date", "2031-03-03 22:00;2031-03-04 06:00"),
        ("Start date & time;End Date/Time;Date", "2031-03-03 22:00;2031-03-04 06:00;last week"),
    ],
)
def test_a_period_may_be_spread_over_columns(titles, cells):
    assert period(titles, cells) == ("2031-03-03T21:00:00Z", "2031-03-04T05:00:00Z")


def test_a_day_may_end_at_24():
    assert period("date;start;end", "2031-03-30;00:00;24:00") == (
        "2031-03-29T23:00:00Z",
        "2031-03-30T22:00:00Z",
    )


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("Start;End;Time", "2031-03-03;2031-03-04;09:00"),
        ("Start date;Start time;End", "2031-03-02;2031-03-03 09:00;2031-03-04"),
        ("Start date;Start time;End", "2031-03-02;;2031-03-04"),
        ("Date;Start;End", "2031-03-02;09:00;09:00"),
    ],
)
def test_columns_that_leave_a_period_in_doubt_are_refused(titles, cells):
    assert len(faults(channels, f"name;low_hz;high_hz;{titles}\na;1;2;{cells}", **ZURICH)) == 1
