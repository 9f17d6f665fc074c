import io
import re
from datetime import date, datetime, time, timedelta

import pytest
import xlsxwriter
from openpyxl.utils.datetime import MAC_EPOCH

from app.errors import Invalid
from app.formats.times import format_time
from tests.support.sheets import WORKSHEET, as_workbook, bid_rows, bids, channels, faults, repacked, sample

MORNING = datetime.fromisoformat("2031-03-04 09:10:20")


def only_bid(change, edit=None, **options):
    [bid] = bids(as_workbook(bid_rows(change), edit), timezone="UTC", **options).items
    return bid


@pytest.mark.parametrize("edit", [None, lambda workbook: setattr(workbook, "epoch", MAC_EPOCH)])
def test_date_cells_are_read_in_both_date_systems(edit):
    bid = only_bid({"start": MORNING, "duration_s": timedelta(hours=30)}, edit)
    assert (format_time(bid.start), bid.duration_s) == ("2031-03-04T09:10:20Z", 108_000)


def test_a_date_cell_and_time_cells_make_a_period():
    bid = only_bid(
        {"date": date(2031, 3, 4), "start": time(22), "end": (1, "h:mm"), "duration_s": time(1, 30)}
    )
    assert (format_time(bid.start), bid.end - bid.start, bid.duration_s) == (
        "2031-03-04T22:00:00Z",
        7200,
        5400,
    )


@pytest.mark.parametrize(
    ("change", "field", "expected"),
    [
        ({"ref": "007"}, "ref", "007"),
        ({"ref": (7, "000")}, "ref", "007"),
        ({"ref": 10003026}, "ref", "10003026"),
        ({"ref": "a_x000D_b"}, "ref", "a\rb"),
        ({"value": 1.234}, "value", 1_234_000),
        ({"value": (0.1 + 0.2, '_("$"* #,##0.00_);_("$"* \\(#,##0.00\\)')}, "value", 300_000),
        ({"value": (5, "#,##0.00 USD")}, "value", 5_000_000),
        ({"duration_s": (90, '0 "min"')}, "duration_s", 5400),
        ({"start": 1931261400}, "start", 1931261400),
        ({"keep_open": True}, "keep_open", True),
    ],
)
def test_a_cell_means_what_it_shows(change, field, expected):
    assert getattr(only_bid(change, currency="USD"), field) == expected


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"lat": "=1+1", "lon": 1}, "lat: is a formula with no stored result"),
        ({"ref": "#N/A"}, "ref: holds an error"),
        ({"value": MORNING}, "value: is formatted as a date"),
        ({"value": (0.5, "0%")}, "value: is formatted as a percent"),
        ({"value": (5, "#,##0.00\\ [$€-407]")}, "value: is in another currency"),
        ({"value": "1.234"}, "value: is ambiguous"),
        ({"ref": date(2031, 3, 1)}, "ref: was made a date"),
        ({"start": MORNING, "end": "13/04/2031 10:00"}, "start: may have had its day and month swapped"),
    ],
)
def test_a_cell_with_no_sure_value_is_refused(change, cause):
    [fault] = faults(bids, as_workbook(bid_rows(change)), currency="USD", timezone="UTC")
    assert fault.startswith(f"row 2, {cause}")


def test_a_broken_cell_in_an_ignored_column_does_no_harm():
    assert only_bid({"notes": "#REF!", "sum": "=1+1"}).value == 40_000_000


def test_stored_results_rich_text_and_merged_cells_are_read():
    output = io.BytesIO()
    with xlsxwriter.Workbook(output) as workbook:
        sheet = workbook.add_worksheet()
        sheet.merge_range("B1:F1", "Idle time")
        sheet.write_row("B3", ["name", "low_hz", "high_hz", "start", "end"])
        sheet.merge_range("B4:B5", "")
        sheet.write_rich_string("B4", "ch", workbook.add_format({"bold": True}), "1")
        sheet.write_row("C4", [1, "", "2031-03-03T09:00Z", "2031-03-03T10:00Z"])
        sheet.write_formula("D4", "=C4+1", value=2)
        sheet.write_row("E5", ["2031-03-04T09:00Z", "2031-03-04T10:00Z"])
    [channel] = channels(output.getvalue()).items
    assert (channel.name, channel.high_hz, len(channel.availability)) == ("ch1", 2, 2)


def test_prefixed_tags_and_cells_without_addresses_are_read():
    def change(xml):
        return re.sub(r"<(/?)(?=\w)", r"<\1x:", re.sub(r' r="\w+"', "", xml)).replace("xmlns=", "xmlns:x=")

    data = as_workbook(bid_rows({"value": 5}))
    assert bids(repacked(data, WORKSHEET, change)).items == bids(data).items


def test_the_worksheet_is_the_one_with_the_table_or_the_one_named():
    def edit(workbook, state="visible"):
        workbook.create_sheet("Notes", 0).append(["Read me"])
        draft = workbook.create_sheet("Draft")
        draft.sheet_state = state
        for row in bid_rows({"value": 1}):
            draft.append(row)

    assert bids(as_workbook(bid_rows({}), lambda workbook: edit(workbook, "hidden"))).reading.sheet == "Sheet"
    data = as_workbook(bid_rows({}), edit)
    assert "option sheet to 'Sheet' or 'Draft'" in faults(bids, data)[0]
    assert bids(data, sheet="draft").items[0].value == 1_000_000
    assert "'Notes', 'Sheet', 'Draft'" in faults(bids, data, sheet="Final")[0]


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: xml[:-30],
        lambda xml: xml.replace('<row r="2"', '<row r="1"'),
        lambda xml: xml.replace('r="B2"', 'r="A2"'),
        lambda xml: xml.replace('r="B2"', 'r="?"'),
        lambda xml: xml.replace('t="n"><v>5', 't="s"><v>500'),
        lambda xml: xml.replace('t="n"><v>5', 't="s"><v>-1'),
        lambda xml: xml.replace("<v>5", "<v>five"),
    ],
)
def test_a_damaged_workbook_is_refused(change):
    with pytest.raises(Invalid, match="The workbook cannot be read"):
        bids(repacked(as_workbook(bid_rows({"value": 5})), WORKSHEET, change))


def test_the_zero_that_a_program_stores_for_a_formula_is_no_result():
    output = io.BytesIO()
    with xlsxwriter.Workbook(output) as workbook:
        sheet = workbook.add_worksheet()
        for number, row in enumerate(bid_rows({"value": "=20*2"})):
            sheet.write_row(number, 0, row)
    assert "value: is a formula with no stored result" in faults(bids, output.getvalue())[0]
    calculated = repacked(
        output.getvalue(), "xl/workbook.xml", lambda xml: xml.replace('Load="1"', 'Load="0"')
    )
    assert bids(calculated).items[0].value == 0


def test_titles_are_repeated_without_control_characters():
    assert bids(as_workbook(bid_rows({"No_x0000_tes\n2": "x"}))).reading.ignored_columns == ["Notes 2"]


def test_a_strict_workbooks_times_are_rounded_to_the_second():
    first, second = bids(sample("strict-times.xlsx"), timezone="UTC").items
    assert format_time(first.end) == format_time(second.start) == "2040-06-01T11:00:00Z"


def test_a_strict_time_that_was_copied_as_text_is_rounded_too():
    bid = only_bid(
        {"start": "2031-03-04T10:59:59.9999999999984025", "duration_s": "01:34:00.00000000000154875"}
    )
    assert (format_time(bid.start), bid.duration_s) == ("2031-03-04T11:00:00Z", 5640)


def test_a_strict_workbooks_durations_are_read():
    assert [bid.duration_s for bid in bids(sample("strict-durations.xlsx"), timezone="UTC").items] == [
        660,
        5640,
    ]


def strict(change, edit=None):
    """A workbook of one bid, whose changed cells hold ISO 8601 text as Strict workbooks do."""
    data = as_workbook(bid_rows(dict.fromkeys(change, 777)), edit)
    for text in (change[name] for name in bid_rows(change)[0] if name in change):
        data = repacked(data, WORKSHEET, lambda xml, t=text: xml.replace('"n"><v>777', f'"d"><v>{t}', 1))
    return data


@pytest.mark.parametrize("edit", [None, lambda workbook: setattr(workbook, "epoch", MAC_EPOCH)])
@pytest.mark.parametrize(
    "text",
    [
        "2031-03-03T23:59:59.99999979045242400",
        "2031-03-04T00:00:00.0000002",
        "2031-03-04",
        "2031-03-04T01:00:00.000+01:00",
    ],
)
def test_a_strict_date_is_the_same_in_both_date_systems(text, edit):
    [bid] = bids(strict({"start": text, "duration_s": "P1DT5H59M59.9999S"}, edit), timezone="UTC").items
    assert (format_time(bid.start), bid.duration_s) == ("2031-03-04T00:00:00Z", 108_000)


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"ref": "2031-03-01"}, "ref: was made a date"), ({"start": "2031-02-30"}, "start: names a day")],
)
def test_a_strict_date_is_checked_like_any_other(change, cause):
    assert cause in faults(bids, strict(change), timezone="UTC")[0]


def test_a_frequency_that_its_format_scales_means_what_it_shows():
    [channel] = channels(sample("scaled-format.xlsx")).items
    assert (channel.low_hz, channel.high_hz) == (470_000_000, 478_000_000)


ENGINEERING = '[>=1000000000]0.000,,," GHz";[>=1000000]0.0,," MHz";0.0," kHz"'


@pytest.mark.parametrize(
    ("title", "cell", "hertz"),
    [
        ("low", (470_125_000, '0.0,," MHz"'), 470_125_000),
        ("Low (kHz)", (470_000, '#,##0," MHz"'), 470_000_000),
        ("low", (470_000, '#,##0" kHz"'), 470_000_000),
        ("low", (470_000, '0,.0" MHz"'), 470_000_000),
        ("low_hz", (470_000_000, "0.0,,"), 470_000_000),
        *(("low", (hertz, ENGINEERING), hertz) for hertz in (3_550_000_000, 470_000_000, 198_000)),
        ("low", (470, '[<100]0" GHz";0" MHz"'), 470_000_000),
    ],
)
def test_scaling_and_conditions_in_a_format_are_followed(title, cell, hertz):
    data = as_workbook([["name", title, "high"], ["a", cell, "900 GHz"]])
    assert channels(data).items[0].low_hz == hertz


def test_a_scaled_number_that_names_no_unit_is_refused():
    data = as_workbook(
        [["name", "Low MHz", "High MHz", "reserve"], ["a", (470_000, "0,"), 478, (5000, "0,")]]
    )
    found = faults(channels, data)
    assert ["holds another number than it shows" in fault for fault in found] == [True, True]
