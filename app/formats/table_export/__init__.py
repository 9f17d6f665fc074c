"""Tables as CSV and as a workbook. Whatever users wrote stays text in each."""

import csv
import io
import re
from collections.abc import Callable, Sequence
from datetime import datetime
from functools import lru_cache
from typing import Any, Literal
from zoneinfo import ZoneInfo

from app.formats.money import format_money
from app.formats.table_export.table import Content, Table
from app.formats.table_export.workbook import write_workbook
from app.formats.times import format_time
from app.formats.zones import load_zone

__all__ = ["SHEET_MEDIA_TYPES", "Content", "SheetFormat", "Table", "write_tables"]

SheetFormat = Literal["csv", "xlsx"]

SHEET_MEDIA_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}

# Where a spreadsheet would see a formula begin. One set to another delimiter starts cells within our text.
_FORMULA = re.compile(r"""\A(?=\s*[=+@\uff1d\uff0b\uff20\uff0d-]|[\t\r\n])|(?<=[;\t\r\n])(?="*[=+@-]|\s*=)""")


def write_tables(tables: Sequence[Table], format: SheetFormat, timezone: str, now: int) -> bytes:
    """A workbook has a worksheet for each table. A CSV holds only the first."""
    zone = load_zone(timezone)
    return write_workbook(tables, zone, now) if format == "xlsx" else _write_csv(tables[0], zone)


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
