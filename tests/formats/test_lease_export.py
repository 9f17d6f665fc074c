import csv
import io

import icalendar
import openpyxl
import pytest

from app.formats.lease_export import export_leases, sheets
from app.formats.times import parse_time

NINE = parse_time("2031-03-03T09:00:00Z")
LEASE = {
    "id": "lease_1",
    "market": "default",
    "round_id": "round_1",
    "bid_id": "bid_1",
    "ref": "007",
    "kind": "sliced",
    "location": {"lat": -37.5, "lon": 144.25},
    "channel_id": "channel_1",
    "channel": "Genève",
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
    return export_leases(iter(leases), format, "Europe/Zurich", NINE)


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


def test_rows_that_do_not_fit_a_worksheet_go_to_the_next(monkeypatch):
    monkeypatch.setattr(sheets, "ROWS_A_WORKSHEET", 2)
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


@pytest.mark.parametrize("newline", ["\r\n", "\n", "\r", "\u2028"])
def test_no_text_becomes_a_calendar_line(newline):
    leases = [LEASE | {"ref": f"a;b,C:\\New{'é' * 80}{newline}END:VEVENT{newline}BEGIN:VEVENT"}]
    lines = exported(leases, "ics").decode().splitlines()
    assert lines.count("BEGIN:VEVENT") == 2
    assert max(len(line.encode()) for line in lines) <= 75
    assert events(leases)[0]["SUMMARY"] == f"a;b,C:\\New{'é' * 80}\nEND:VEVENT\nBEGIN:VEVENT on Genève"
