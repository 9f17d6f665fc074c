import csv
import io
from datetime import UTC, datetime, timedelta

import icalendar
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.engine.model.intervals import merge
from app.engine.model.problem import Location, Transmitter
from app.formats.lease_export import export_leases
from app.formats.lease_export.appointments import appointments
from app.formats.lease_export.rows import Lease
from app.formats.times import parse_time

NINE = parse_time("2031-03-03T09:00:00Z")
LEASE = {
    "id": "lease_1",
    "market": "default",
    "round_id": "round_1",
    "bid_id": "bid_1",
    "ref": "007",
    "kind": "sliced",
    "location": Location(-37.5, 144.25),
    "channel_id": "channel_1",
    "channel": "Genève",
    "channels": ["Genève"],
    "low_hz": 3_550_000_000,
    "high_hz": 3_562_500_000,
    "price": 12_500_000,
    "refunded": 0,
    "currency": "CHF",
    "status": "active",
    "slots": [(NINE, NINE + 600), (NINE + 3600, NINE + 7200)],
}
EMPTIED = LEASE | {"id": "lease_2", "slots": [], "ref": None, "kind": None, "location": None}
TRICKY = [
    "=1+1",
    "+1",
    "-1",
    "@SUM(A1)",
    " =1",
    "\t=1",
    "{=1}",
    "a;=1",
    "<r><t>x</t></r>",
    "https://a.example",
]


def exported(leases, format):
    return export_leases((Lease(**lease) for lease in leases), format, "Europe/Zurich", NINE)


def csv_rows(leases):
    return list(csv.DictReader(io.StringIO(exported(leases, "csv").decode("utf-8-sig"), newline="")))


def workbook(leases):
    return openpyxl.load_workbook(io.BytesIO(exported(leases, "xlsx")))


def events(leases):
    return icalendar.Calendar.from_ical(exported(leases, "ics")).walk("VEVENT")


def test_a_csv_has_a_row_a_slot_and_each_price_once():
    rows = csv_rows([LEASE, EMPTIED])
    assert [(row["lease_id"], row["start"], row["price"], row["lat"]) for row in rows] == [
        ("lease_1", "2031-03-03T10:00:00+01:00", "12.5", "-37.5"),
        ("lease_1", "2031-03-03T11:00:00+01:00", "", "-37.5"),
        ("lease_2", "", "12.5", ""),
    ]


def test_a_workbook_has_real_dates_and_numbers():
    titles, *values = workbook([LEASE, EMPTIED]).active.values
    first, second, emptied = (dict(zip(titles, row, strict=True)) for row in values)
    assert (str(first["end"]), first["timezone"]) == ("2031-03-03 10:10:00", "Europe/Zurich (+01:00)")
    assert (first["ref"], first["price"], second["price"], emptied["start"]) == ("007", 12.5, None, None)


def test_a_wide_lease_is_exported_once_with_all_its_channels_and_the_blocks_edges():
    wide = LEASE | {"channels": ["Genève", "Sion, VS"], "high_hz": 3_570_000_000, "slots": LEASE["slots"][:1]}
    [in_csv], (titles, cells) = csv_rows([wide]), workbook([wide]).active.values
    for row in (in_csv, dict(zip(titles, cells, strict=True))):
        shown = [str(row[title]) for title in ("channel", "channels", "low_hz", "high_hz", "price")]
        assert shown == ["Genève", "Genève; Sion, VS", "3550000000", "3570000000", "12.5"]
    assert (list(in_csv)[19:21], titles[19:22]) == (
        ["channel_id", "channels"],
        ("channel_id", "timezone", "channels"),
    )
    [event] = events([wide])
    assert event["SUMMARY"] == "007 on Genève + Sion, VS"
    assert "3550-3570 MHz" in event["DESCRIPTION"]


def test_an_export_states_the_power_height_radius_and_site_that_were_granted():
    cell = LEASE | {"transmitter": Transmitter(-3.5, 2.5, indoor=True), "radius_m": 41, "site": "=hall"}
    titles = ["eirp_dbm", "height_m", "indoor", "radius_m", "site"]
    first, _, plain = ([row[title] for title in titles] for row in csv_rows([cell, EMPTIED]))
    assert (first, plain) == (["-3.5", "2.5", "yes", "41", "'=hall"], [""] * 5)
    header, row, _ = workbook([cell]).active.values
    assert (list(header[22:]), row[22:]) == (titles, (-3.5, 2.5, "yes", 41, "=hall"))
    granted = "At most -3.5 dBm EIRP, 2.5 m above the ground, indoors\nRadius 41 m\nSite =hall"
    assert events([cell])[0]["DESCRIPTION"].endswith(granted)


def test_a_sheet_is_exported_in_a_stored_zone_that_only_an_old_host_had():
    assert b"2031-03-03T01:00:00-08:00" in export_leases([Lease(**LEASE)], "csv", "US/Pacific-New", NINE)


def test_rows_that_do_not_fit_a_worksheet_go_to_the_next(monkeypatch):
    monkeypatch.setattr("app.formats.table_export.workbook.ROWS_A_WORKSHEET", 2)
    assert [(sheet.title, sheet.max_row) for sheet in workbook([LEASE, EMPTIED])] == [
        ("Leases", 3),
        ("Leases 2", 2),
    ]


def test_no_text_becomes_a_formula_in_a_workbook():
    cells = workbook(EMPTIED | {"ref": text} for text in TRICKY).active["B"][1:]
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in cells] == [
        (t, "s", None) for t in TRICKY
    ]


def test_no_text_becomes_a_formula_in_a_csv():
    refs = [row["ref"] for row in csv_rows(EMPTIED | {"ref": text} for text in TRICKY)]
    assert refs == ["'=1+1", "'+1", "'-1", "'@SUM(A1)", "' =1", "'\t'=1", "{=1}", "a;'=1", *TRICKY[-2:]]


def test_a_calendar_has_an_event_a_slot_whose_uid_outlasts_the_others():
    first, second = events([LEASE, EMPTIED])
    assert (first.start.timestamp(), first.end.timestamp(), first["SUMMARY"]) == (
        NINE,
        NINE + 600,
        "007 on Genève",
    )
    assert "3550-3562.5 MHz\n12.5 CHF" in first["DESCRIPTION"]
    assert first["UID"] != second["UID"] == events([LEASE | {"slots": LEASE["slots"][1:]}])[0]["UID"]


def test_a_calendar_without_events_still_has_the_component_that_the_format_requires():
    (zone,) = icalendar.Calendar.from_ical(exported([EMPTIED], "ics")).subcomponents
    assert (zone.name, zone.to_tz(lookup_tzid=False).utcoffset(datetime.now(UTC))) == (
        "VTIMEZONE",
        timedelta(),
    )


@pytest.mark.parametrize(
    ("history", "expected"),
    [
        ([[(8, 12)], [(8, 10), (11, 12)]], {8: (8, 10, "live"), 11: (11, 12, "live")}),
        ([[(8, 9)], [(12, 13)]], {8: (12, 13, "live"), 12: (12, 13, "replaced")}),
        ([[(8, 9)], [(12, 13)], [(8, 9)]], {8: (8, 9, "live"), 12: (12, 13, "cancelled")}),
        ([[(1, 2), (5, 6)], [(5, 6), (8, 9)]], {1: (8, 9, "live"), 5: (5, 6, "live"), 8: (8, 9, "replaced")}),
        ([[(1, 2), (5, 6)], [(5, 7)]], {1: (1, 2, "cancelled"), 5: (5, 7, "live")}),
        ([[(8, 9)], []], {8: (8, 9, "cancelled")}),
    ],
)
def test_an_event_follows_its_slot(history, expected):
    assert {
        number: (*slot, state) for number, slot, state in appointments(history[:-1], history[-1])
    } == expected


TIMETABLES = st.sets(st.integers(0, 9)).map(lambda starts: merge((start, start + 1) for start in starts))


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(TIMETABLES, min_size=1, max_size=5))
def test_the_last_export_leaves_just_the_leases_time_whatever_was_imported_before(history):
    *earlier, slots = history
    last = appointments(earlier, slots)
    imported = {start for revision in earlier for start, _ in revision}  # as the first release numbered them
    imported |= {
        one.number for n, revision in enumerate(earlier) for one in appointments(earlier[:n], revision)
    }
    assert imported <= {one.number for one in last}
    assert sorted(one.slot for one in last if one.state == "live") == list(slots)


@pytest.mark.parametrize("newline", ["\r\n", "\n", "\r", "\u2028"])
def test_no_text_becomes_a_calendar_line(newline):
    leases = [LEASE | {"ref": f"a;b,C:\\New{'é' * 80}{newline}END:VEVENT{newline}BEGIN:VEVENT"}]
    lines = exported(leases, "ics").decode().splitlines()
    assert lines.count("BEGIN:VEVENT") == 2
    assert max(len(line.encode()) for line in lines) <= 75
    assert events(leases)[0]["SUMMARY"] == f"a;b,C:\\New{'é' * 80}\nEND:VEVENT\nBEGIN:VEVENT on Genève"
