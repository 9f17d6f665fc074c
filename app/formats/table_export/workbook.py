"""Tables as an XLSX workbook.

XlsxWriter makes the workbook with its styles and each worksheet's header. The rows below are written by
`worksheet_rows` and put in afterwards, since the library takes several times as long over each cell.
"""

import io
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from datetime import UTC, datetime
from itertools import chain, count, islice
from tempfile import SpooledTemporaryFile
from typing import IO, NamedTuple
from zipfile import ZIP64_LIMIT, ZIP_DEFLATED, ZipFile
from zoneinfo import ZoneInfo

import xlsxwriter
from xlsxwriter.utility import xl_range

from app.formats.table_export.table import Content, Table
from app.formats.table_export.worksheet_rows import STYLES, write_rows

ROWS_A_WORKSHEET = 1_048_575  # below its header

_IN_MEMORY_BYTES = 2**22
_PACKING_LEVEL = 3  # zlib's usual 6 takes longer than all the rest of the writing
_WIDTHS: dict[Content, int] = {
    "text": 16,
    "time": 20,
    "zone": 20,
    "money": 16,
    "money as number": 12,
    "number": 13,
}
_SAMPLE_ROW = re.compile(rb'<row r="2".*</row>')
_DIMENSION = re.compile(rb'(?<=<dimension ref=")[^"]*')


class _Worksheet(NamedTuple):
    name: str
    table: Table
    rows: int
    xml: IO[bytes]  # of the rows below the header


def write_workbook(tables: Sequence[Table], zone: ZoneInfo, now: int) -> bytes:
    output = io.BytesIO()
    with ExitStack() as files:
        sheets = [sheet for table in tables for sheet in _worksheets(table, zone, files)]
        parts = {f"xl/worksheets/sheet{number}.xml": sheet for number, sheet in enumerate(sheets, 1)}
        with (
            ZipFile(_frame(sheets, now)) as frame,
            ZipFile(output, "w", ZIP_DEFLATED, compresslevel=_PACKING_LEVEL) as archive,
        ):
            for path in frame.namelist():
                if path in parts:
                    _fill(archive, path, frame.read(path), parts[path])
                else:
                    archive.writestr(frame.getinfo(path), frame.read(path))
    return output.getvalue()


def _worksheets(table: Table, zone: ZoneInfo, files: ExitStack) -> Iterator[_Worksheet]:
    """One for the table, or as many as its rows need."""
    rows = iter(table.rows)
    for number in count(1):
        xml = files.enter_context(SpooledTemporaryFile(_IN_MEMORY_BYTES))  # noqa: SIM115 (`files` closes it)
        written = write_rows(xml, table.columns, islice(rows, ROWS_A_WORKSHEET), zone)
        yield _Worksheet(table.title if number == 1 else f"{table.title} {number}", table, written, xml)
        if (following := next(rows, None)) is None:
            return
        rows = chain([following], rows)


def _frame(sheets: Sequence[_Worksheet], now: int) -> IO[bytes]:
    """The workbook with one sample row below each header. A style is kept only if some cell uses it."""
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"constant_memory": True}) as workbook:
        workbook.set_properties({"title": sheets[0].name, "created": datetime.fromtimestamp(now, UTC)})
        styles = {name: workbook.add_format(style) for name, style in STYLES.items()}
        for name, table, _, _ in sheets:
            sheet = workbook.add_worksheet(name)
            for column, (title, content) in enumerate(table.columns.items()):
                sheet.set_column(column, column, _WIDTHS[content])
                sheet.write_string(0, column, title, styles["title"])
            sheet.freeze_panes(1, 0)
            for column, style in enumerate(styles.values()):
                sheet.write_blank(1, column, None, style)
    return output


def _fill(archive: ZipFile, path: str, frame: bytes, sheet: _Worksheet) -> None:
    head, tail = _SAMPLE_ROW.split(frame)
    head = _DIMENSION.sub(xl_range(0, 0, sheet.rows, len(sheet.table.columns) - 1).encode(), head)
    # Some programs cannot read ZIP64, so it is used only where the size may call for it.
    with archive.open(path, "w", force_zip64=sheet.xml.tell() > 0.9 * ZIP64_LIMIT) as part:
        part.write(head)
        sheet.xml.seek(0)
        shutil.copyfileobj(sheet.xml, part)
        part.write(tail)
