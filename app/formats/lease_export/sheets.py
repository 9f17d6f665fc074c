"""Leases as CSV and as a workbook."""

import csv
import io
import re
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any
from zoneinfo import ZoneInfo

import xlsxwriter

from app.formats.lease_export.rows import COLUMNS, Content, Lease, lease_rows
from app.formats.money import UNIT, format_money
from app.formats.times import format_time

ROWS_A_WORKSHEET = 1_048_575  # below its header

# Where a spreadsheet would see a formula begin. One set to another delimiter starts cells within our text.
_FORMULA = re.compile(r"""\A(?=\s*[=+@\uff1d\uff0b\uff20\uff0d-]|[\t\r\n])|(?<=[;\t\r\n])(?="*[=+@-]|\s*=)""")
# Programs may find a column by its place, so those that came after `timezone` stand to its right.
_ZONE_COLUMN = list(COLUMNS).index("channels")
_SERIAL_1970 = 25_569
_WIDTHS: dict[Content, int] = {"text": 16, "time": 20, "money": 12, "number": 13}


def write_csv(leases: Iterable[Lease], zone: ZoneInfo) -> bytes:
    @lru_cache(maxsize=2**16)
    def time(seconds: int) -> str:
        local = datetime.fromtimestamp(seconds, zone)
        return local.isoformat() if local.utcoffset() else format_time(seconds)

    writers: dict[Content, Callable[[Any], str]] = {
        "text": lru_cache(maxsize=2**12)(lambda text: _FORMULA.sub("'", text)),
        "time": time,
        "money": format_money,
        "number": str,
    }
    cells = [writers[content] for content in COLUMNS.values()]
    output = io.BytesIO()
    # Without the byte-order mark, Excel takes the file for its country's code page.
    with io.TextIOWrapper(output, encoding="utf-8-sig", newline="") as text:
        writer = csv.writer(text)
        writer.writerow(COLUMNS)
        for row in lease_rows(leases):
            writer.writerow(["" if v is None else write(v) for write, v in zip(cells, row, strict=True)])
        text.flush()
        return output.getvalue()


def write_workbook(leases: Iterable[Lease], zone: ZoneInfo, now: int) -> bytes:
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"constant_memory": True, "use_zip64": True}) as workbook:
        workbook.set_properties({"title": "Leases", "created": datetime.fromtimestamp(now, UTC)})
        sheet = _Worksheet(workbook, "Leases", zone)
        for row in lease_rows(leases):
            if sheet.rows == ROWS_A_WORKSHEET:
                sheet = _Worksheet(workbook, f"Leases {len(workbook.worksheets()) + 1}", zone)
            sheet.add(row)
    return output.getvalue()


class _Worksheet:
    """A workbook's times have no zone, so a column of its own names it, with the start's offset."""

    def __init__(self, workbook: Any, name: str, zone: ZoneInfo) -> None:
        self.rows = 0
        self._zone = zone
        self._sheet = workbook.add_worksheet(name)
        self._time = workbook.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
        self._start = list(COLUMNS).index("start")
        self._columns = [place + (place >= _ZONE_COLUMN) for place in range(len(COLUMNS))]
        bold = workbook.add_format({"bold": True})
        headings = dict(zip(self._columns, COLUMNS.items(), strict=True))
        headings[_ZONE_COLUMN] = "timezone", "time"
        for column, (title, content) in headings.items():
            self._sheet.set_column(column, column, _WIDTHS.get(content))
            self._sheet.write_string(0, column, title, bold)
        self._sheet.freeze_panes(1, 0)

    def add(self, row: list[Any]) -> None:
        self.rows += 1
        for column, content, value in zip(self._columns, COLUMNS.values(), row, strict=True):
            if value is None:
                continue
            if content == "text":
                self._write_text(column, str(value))
            elif content == "time":
                offset = datetime.fromtimestamp(value, self._zone).utcoffset()
                wall = value + (offset.total_seconds() if offset else 0)
                self._sheet.write_number(self.rows, column, _SERIAL_1970 + wall / 86_400, self._time)
            else:
                self._sheet.write_number(self.rows, column, value / UNIT if content == "money" else value)
        if (start := row[self._start]) is not None:
            offset_text = datetime.fromtimestamp(start, self._zone).isoformat()[19:]
            self._write_text(_ZONE_COLUMN, f"{self._zone.key} ({offset_text})")

    def _write_text(self, column: int, text: str) -> None:
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would copy it out as XML
            self._sheet.write_rich_string(self.rows, column, text[:1], text[1:2], text[2:])
        else:
            self._sheet.write_string(self.rows, column, text)
