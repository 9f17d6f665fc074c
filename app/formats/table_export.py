"""Tables as CSV and as a workbook. Whatever users wrote stays text in each."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any, Literal, NamedTuple
from zoneinfo import ZoneInfo

import xlsxwriter

from app.formats.money import UNIT, format_money
from app.formats.times import format_time
from app.formats.zones import load_zone

SheetFormat = Literal["csv", "xlsx"]
# In a workbook `money` is text, since a number there has only 15 digits and a sum may have more. A workbook's
# times have no zone, so a `zone` column names it, with the offset of the row's first time. A CSV has none.
Content = Literal["text", "time", "zone", "money", "money as number", "number"]

SHEET_MEDIA_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
ROWS_A_WORKSHEET = 1_048_575  # below its header

# Where a spreadsheet would see a formula begin. One set to another delimiter starts cells within our text.
_FORMULA = re.compile(r"""\A(?=\s*[=+@\uff1d\uff0b\uff20\uff0d-]|[\t\r\n])|(?<=[;\t\r\n])(?="*[=+@-]|\s*=)""")
_SERIAL_1970 = 25_569
_WIDTHS: dict[Content, int] = {
    "text": 16,
    "time": 20,
    "zone": 20,
    "money": 16,
    "money as number": 12,
    "number": 13,
}


class Table(NamedTuple):
    title: str
    columns: Mapping[str, Content]
    rows: Iterable[Mapping[str, Any]]  # A cell is empty if its column's name is missing, or has None.


def write_tables(tables: Sequence[Table], format: SheetFormat, timezone: str, now: int) -> bytes:
    """A workbook has a worksheet for each table. A CSV holds only the first."""
    zone = load_zone(timezone)
    return _write_workbook(tables, zone, now) if format == "xlsx" else _write_csv(tables[0], zone)


def _write_csv(table: Table, zone: ZoneInfo) -> bytes:
    @lru_cache(maxsize=2**16)
    def time(seconds: int) -> str:
        local = datetime.fromtimestamp(seconds, zone)
        return local.isoformat() if local.utcoffset() else format_time(seconds)

    writers: dict[Content, Callable[[Any], str]] = {
        "text": lru_cache(maxsize=2**12)(lambda text: _FORMULA.sub("'", text)),
        "time": time,
        "money": format_money,
        "money as number": format_money,
        "number": str,
    }
    cells = {name: writers[content] for name, content in table.columns.items() if content != "zone"}
    output = io.BytesIO()
    # Without the byte-order mark, Excel takes the file for its country's code page.
    with io.TextIOWrapper(output, encoding="utf-8-sig", newline="") as text:
        writer = csv.writer(text)
        writer.writerow(cells)
        for row in table.rows:
            writer.writerow(
                ["" if (v := row.get(name)) is None else write(v) for name, write in cells.items()]
            )
        text.flush()
        return output.getvalue()


def _write_workbook(tables: Sequence[Table], zone: ZoneInfo, now: int) -> bytes:
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"constant_memory": True, "use_zip64": True}) as workbook:
        workbook.set_properties({"title": tables[0].title, "created": datetime.fromtimestamp(now, UTC)})
        for title, columns, rows in tables:
            sheet, sheets = _Worksheet(workbook, title, columns, zone), 1
            for row in rows:
                if sheet.rows == ROWS_A_WORKSHEET:
                    sheets += 1
                    sheet = _Worksheet(workbook, f"{title} {sheets}", columns, zone)
                sheet.add(row)
    return output.getvalue()


class _Worksheet:
    def __init__(self, workbook: Any, name: str, columns: Mapping[str, Content], zone: ZoneInfo) -> None:
        self.rows = 0
        self._zone = zone
        self._sheet = workbook.add_worksheet(name)
        self._time = workbook.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
        self._money = workbook.add_format({"align": "right"})
        times = [title for title, content in columns.items() if content == "time"]
        self._cells = [(times[0] if what == "zone" else title, what) for title, what in columns.items()]
        bold = workbook.add_format({"bold": True})
        for column, (title, content) in enumerate(columns.items()):
            self._sheet.set_column(column, column, _WIDTHS[content])
            self._sheet.write_string(0, column, title, bold)
        self._sheet.freeze_panes(1, 0)

    def add(self, row: Mapping[str, Any]) -> None:
        self.rows += 1
        for column, (source, content) in enumerate(self._cells):
            if (value := row.get(source)) is None:
                continue
            if content == "text":
                self._write_text(column, str(value))
            elif content == "time":
                offset = datetime.fromtimestamp(value, self._zone).utcoffset()
                wall = value + (offset.total_seconds() if offset else 0)
                self._sheet.write_number(self.rows, column, _SERIAL_1970 + wall / 86_400, self._time)
            elif content == "zone":
                offset_text = datetime.fromtimestamp(value, self._zone).isoformat()[19:]
                self._write_text(column, f"{self._zone.key} ({offset_text})")
            elif content == "money":
                self._sheet.write_string(self.rows, column, format_money(value), self._money)
            else:
                self._sheet.write_number(self.rows, column, value if content == "number" else value / UNIT)

    def _write_text(self, column: int, text: str) -> None:
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would copy it out as XML
            self._sheet.write_rich_string(self.rows, column, text[:1], text[1:2], text[2:])
        else:
            self._sheet.write_string(self.rows, column, text)
