"""A column that bears on a row is read, or the file is refused. Any other is ignored."""

import pytest

from app.formats.times import format_time
from tests.support.sheets import as_text, bid_rows, bids, cases, channels, faults

UTC = {"timezone": "UTC", "currency": "USD"}
LOCAL_BID = {"start": "2031-03-03 09:00", "end": "2031-03-05 17:00"}
CHANNEL = {"name": "a", "low_hz": "1", "high_hz": "2", **LOCAL_BID}


def bid_sheet(columns, save=as_text):
    return save(bid_rows(LOCAL_BID | columns, LOCAL_BID | columns))


def channel_sheet(columns, save=as_text):
    return save([list(CHANNEL | columns), list((CHANNEL | columns).values())])


BEARS_ON_BOTH = cases("""
    Days=Mon-Fri | Days of week=12345 | Weekday=Sat/Sun | Monday=0 | Repeat=weekly | RRULE=FREQ:DAILY
    Frequency=weekly | Hours=09:00-12:00 | Daily start=10:00 | Blackout=2031-03-04 | Except=2031-03-04
    Start minute=30 | AM/PM=PM | All day event=TRUE | DST=yes | Time offset=2 | Zeitzone=Europe/Berlin
    Status=Cancelled | Status=not approved | Active=no | Withdrawn=x | Indoor only=yes
    Restrictions=no airborne use | Guard band (kHz)=250
""")
BEARS_ON_BIDS = cases("""
    Frequency (MHz)=3625 | Centre frequency=3625 MHz | MHz=3625 | Required band=n78 | Frequenz=3625 MHz
    Max bandwidth=20 MHz | Occupied bandwidth=5 | Contiguous channels=4 | Preferred channel=a
    Excluded channels=a | Channels (excluded)=a | Channel 2=b | Quantity=2 | Price basis=per hour | Per=MHz
    Min slice=10 min | Exclusive=yes | Alternative to=a | Radius (m)=5000 | Side=sell | Grid ref=TQ3080
""")
BEARS_ON_CHANNELS = cases("""
    Licence area=Kent | Service area=Zone 4 | Radius km=30 | Shape=POLYGON ((0 0, 1 1, 0 1, 0 0))
    Max EIRP (dBm)=30 | Power limit=1 W | Max lease=2 h | Reserved for=police | Allowed bidders=acme
    Daily rate=240 | Minimum bid=5 | Cost per hour=5 | Availability=occupied
""")


@pytest.mark.parametrize(
    ("read", "sheet", "title", "cell"),
    [
        *((bids, bid_sheet, *case) for case in BEARS_ON_BOTH + BEARS_ON_BIDS),
        *((channels, channel_sheet, *case) for case in BEARS_ON_BOTH + BEARS_ON_CHANNELS),
    ],
)
def test_a_column_that_bears_on_the_rows_is_refused_until_it_is_said_not_to_matter(read, sheet, title, cell):
    [fault] = faults(read, sheet({title: cell}), **UTC)
    assert fault.startswith(f"row 1, {title}: is not read, but ")
    plain = read(sheet({}), **UTC).items
    assert read(sheet({title: cell}), ignore_column=[title.upper()], **UTC).items == plain
    assert read(sheet({f"Note: {title}": cell}), **UTC).items == plain


def test_a_column_that_would_be_read_can_be_ignored_too():
    sheet = bids(bid_sheet({"Channel": "web", "": "x"}), ignore_column=["channel"], **UTC)
    assert (sheet.items[0].channels, sheet.reading.ignored_columns) == (None, ["Channel", "column G"])


def test_a_refused_column_comes_with_the_faults_of_the_cells():
    found = faults(bids, as_text(bid_rows({"kind": "x", "Repeat": "daily"})))
    assert [fault.partition(":")[0] for fault in found] == ["row 1, Repeat", "row 2, kind"]


def test_a_frequency_beside_the_bids_channel_only_describes_it():
    [bid, _] = bids(bid_sheet({"Channel name": "a", "Frequency": "3555 MHz", "Band": "n48"}), **UTC).items
    assert bid.channels == ["a"]


@pytest.mark.parametrize(
    ("columns", "start", "end"),
    [
        ({"Start time zone": "Europe/Zurich", "End time zone": "Europe/London"}, "08", "17"),
        ({"Start TZ": "+02:00"}, "07", "15"),
        ({"Time zone": "+01:00", "End zone": "UTC+3"}, "08", "14"),
        ({"Zone": "Asia/Tokyo"}, "00", "08"),
        ({"Offset": "-05:00"}, "14", "22"),
        ({"tzid": "Europe/Zurich"}, "08", "16"),
    ],
)
def test_a_column_of_zones_is_read_under_any_usual_title(columns, start, end):
    bid = bids(bid_sheet(columns), **UTC).items[0]
    assert (format_time(bid.start)[11:13], format_time(bid.end)[11:13]) == (start, end)


@pytest.mark.parametrize("title", ["Duration unit", "Unit", "Time units", "Einheit"])
def test_a_column_of_units_says_what_a_duration_is_in(title):
    rows = bid_rows(
        {"duration_s": "2", title: "hours"}, {"duration_s": "2", title: "min"}, duration_s="Duration"
    )
    assert [
        bid.duration_s
        for bid in bids(
            as_text(rows),
        ).items
    ] == [7200, 120]
    assert faults(bids, as_text(rows), duration_unit="min") == [
        "row 2, Duration: is in h by the column of units, but in min by the option: drop one of them"
    ]


def test_the_unit_of_another_number_is_not_the_durations():
    rows = bid_rows({"duration_s": "2", "Height": "12", "Unit": "m"}, duration_s="Duration")
    assert bids(as_text(rows), duration_unit="h").items[0].duration_s == 7200


def test_rows_may_name_one_market_but_not_several():
    def sheet(*markets):
        return as_text(bid_rows(*({"Market": market} for market in markets)))

    others = frozenset({"default"})
    for harmless in (sheet("default", "default"), sheet("Retail", "Wholesale")):
        assert bids(harmless, other_markets=others).reading.ignored_columns == ["Market"]
    assert "names several markets" in faults(bids, sheet("default", "bern"), other_markets=others)[0]


def test_minutes_beside_a_duration_in_hours_are_refused():
    rows = bid_rows({"duration_s": "1", "Minutes": "30"}, duration_s="Duration (h)")
    assert "may be the rest of the duration" in faults(bids, as_text(rows))[0]


@pytest.mark.parametrize("title", ["Currency code", "Ccy", "Währung", "Unit"])
def test_a_column_of_currencies_is_checked_under_any_title(title):
    def sheet(currency):
        return channel_sheet({"Reserve": "5", title: currency})

    assert channels(sheet("USD"), **UTC).items[0].reserve_per_hour == 5_000_000
    assert "is in another currency" in faults(channels, sheet("EUR"), **UTC)[0]


@pytest.mark.parametrize("title", ["Per", "Price unit", "Unit"])
def test_a_reserve_is_taken_only_for_an_hour(title):
    assert (
        channels(channel_sheet({"Price": "5", title: "hour"}), **UTC).items[0].reserve_per_hour == 5_000_000
    )
    assert (
        "what the reserve is for" in faults(channels, channel_sheet({"Price": "5", title: "day"}), **UTC)[0]
    )


@pytest.mark.parametrize("columns", [{"From": "09:00"}, {"Uhrzeit": "09:00-17:00"}, {"Start hour": "9"}])
def test_times_of_day_beside_bare_dates_are_refused(columns):
    days = {"start": "2031-03-03", "end": "2031-03-05"}
    [fault] = faults(channels, channel_sheet(days | columns), **UTC)
    assert fault.startswith(f"row 1, {next(iter(columns))}: is not read")


@pytest.mark.parametrize(
    ("title", "cell", "edge"),
    [
        ("Licence expiry", "2031-03-04", "end"),
        ("Expires", "3/4/2031", "end"),
        ("Deadline", "2031-03-05 12:00", "end"),
        ("Not before", "2031-03-03 10:00", "start"),
    ],
)
def test_a_second_limit_that_cuts_a_row_short_is_refused(title, cell, edge):
    [fault] = faults(channels, channel_sheet({title: cell}), **UTC)
    assert fault.startswith(f"row 2, {edge}: lies beyond the row's {title!r}")


def test_a_limit_that_is_a_date_includes_its_day():
    assert channels(channel_sheet({"Valid until": "2031-03-05"}), **UTC).reading.ignored_columns == [
        "Valid until"
    ]
