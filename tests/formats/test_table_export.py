"""Workbooks, read back by openpyxl, which shares no code with the writer."""

import io

import openpyxl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from openpyxl.utils.escape import unescape

from app.formats.table_export import Table, write_tables
from app.formats.times import parse_time

NINE = parse_time("2031-03-03T09:00:00Z")
COLUMNS = {
    "name": "text",
    "sum": "money",
    "at": "time",
    "zone": "zone",
    "fee": "money as number",
    "n": "number",
}


def read_back(*tables, **options):
    return openpyxl.load_workbook(io.BytesIO(write_tables(tables, "xlsx", "Europe/Zurich", NINE)), **options)


def test_each_kind_of_column_has_its_value_and_its_style():
    row = {"name": "a", "sum": 10**18 + 1, "at": NINE, "fee": 1_500_000, "n": -0.25}
    sheet = read_back(Table("All", COLUMNS, [row, {"n": 0}])).active
    titles, full, sparse = sheet.rows
    assert [(cell.value, cell.font.b) for cell in titles] == [(title, True) for title in COLUMNS]
    assert [
        (str(cell.value), cell.data_type, cell.number_format, cell.alignment.horizontal) for cell in full
    ] == [
        ("a", "s", "General", None),
        ("1000000000000.000001", "s", "General", "right"),
        ("2031-03-03 10:00:00", "d", "yyyy-mm-dd hh:mm:ss", None),
        ("Europe/Zurich (+01:00)", "s", "General", None),
        ("1.5", "n", "General", None),
        ("-0.25", "n", "General", None),
    ]
    assert [cell.value for cell in sparse] == [None] * 5 + [0]
    assert sheet.freeze_panes == "A2"


@pytest.mark.parametrize("rows", [0, 1, 1000, 2001])
def test_a_worksheet_has_all_its_rows_and_says_how_many(rows):
    """A streaming reader goes by the stated dimension."""
    tables = [Table(title, {"n": "number"}, ({"n": n} for n in range(rows))) for title in ("One", "Two")]
    book = read_back(*tables, read_only=True)
    assert book.sheetnames == ["One", "Two"]
    for sheet in book:
        assert [value for (value,) in sheet.values] == ["n", *range(rows)]


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.text(min_size=1), min_size=1))
@example([" a", "a\n", "&amp;]]>", "a\r\nb\0", "_x0041_", "_x0041_x0042_", "_x0041\r", "\uffff", "</row>"])
def test_any_text_comes_back_as_it_was(texts):
    sheet = read_back(Table("Texts", {"text": "text"}, [{"text": text} for text in texts])).active
    assert [unescape(cell.value) for cell in sheet["A"][1:]] == texts


def test_a_text_too_long_for_a_cell_is_cut_between_characters():
    sheet = read_back(Table("Long", {"text": "text"}, [{"text": "📻" * 20_000}])).active
    assert sheet["A2"].value == "📻" * 16_383
