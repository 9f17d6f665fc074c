"""CSV, TSV and their kin."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice

from app.errors import BrokerError, Fault, Invalid
from app.formats.names import trim
from app.formats.sheets.cells import HEADER_ROWS, Cell, Grid, Row
from app.formats.sheets.files.tally import Tally
from app.formats.sheets.options import SheetLimits, over_limit

_DELIMITERS = ",;\t|"
_TOP_LINES = 10_000
_DECLARATION = re.compile(r'"?sep=([^\w"\r\n])"?[,;\t ]*+(?:\r\n?|\n)', re.IGNORECASE)
_LINE = re.compile(r"(?!\Z)[^\r\n]*+(?:\r\n?|\n)?")
_OPEN_QUOTE = 'has a quotation mark (") that is not closed: close it, and double any inside a cell'


def delimited_grids(text: str, encoding: str, limits: SheetLimits) -> list[Grid]:
    """The text under each delimiter that it may have. The header will tell which is right."""
    delimiters = [delimiter for delimiter in _DELIMITERS if delimiter in text] or [","]
    if declared := _DECLARATION.match(text):  # a spreadsheet hides this line, so it has no row number
        text, delimiters = text[declared.end() :], [declared[1]]
    ends = [line.end() for line in islice(_LINE.finditer(text), _TOP_LINES)]
    opening = text[: min(max(ends, default=0), 10 * limits.max_row_characters)]
    return [
        Grid(
            _top(opening, delimiter, limits),
            partial(_all, text, delimiter, limits),
            encoding=encoding,
            delimiter=delimiter,
        )
        for delimiter in delimiters
    ]


def _top(text: str, delimiter: str, limits: SheetLimits) -> list[Row]:
    top: list[Row] = []
    with suppress(BrokerError):  # a row may look wrong only because this is the wrong delimiter
        top.extend(islice(_rows(text, delimiter, limits), HEADER_ROWS))
    return top


def _all(text: str, delimiter: str, limits: SheetLimits) -> list[Row]:
    return list(_rows(text, delimiter, limits))


def _rows(text: str, delimiter: str, limits: SheetLimits) -> Iterator[Row]:
    tally = Tally(limits)
    strip = str.strip if text.isascii() else trim
    for number, record in _records(text, delimiter, limits.max_row_characters):
        tally.check_row_number(number)
        if not any(record) or not trim("".join(record)):
            continue
        if any(record[limits.max_columns :]):
            tally.check_column(len(record))
        cells: list[Cell] = list(map(strip, record[: limits.max_columns]))
        tally.add_row(len(cells))
        yield number, cells


def _records(text: str, delimiter: str, max_characters: int) -> Iterator[tuple[int, list[str]]]:
    taken: list[str] = []  # the lines of the record being read
    number = size = 0

    def lines() -> Iterator[str]:
        nonlocal size
        for match in _LINE.finditer(text):
            size += match.end() - match.start()
            if size > max_characters:
                cure = f"Shorten row {number}, or close its quotation marks."
                raise over_limit(max_characters, "characters a row", cure)
            taken.append(match[0])
            yield taken[-1]

    # Strict, or a stray quotation mark would silently swallow the rows up to the next one.
    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True)
    while True:
        number, size = number + 1, 0
        taken.clear()
        try:
            record = next(reader, None)
        except csv.Error:
            record = _loosely(taken, delimiter, number)
        if record is None:
            return
        yield number, record


def _loosely(lines: list[str], delimiter: str, number: int) -> list[str]:
    """Forgive text after a closing quotation mark, as long as the record keeps to its own line."""
    with suppress(csv.Error):
        records = list(csv.reader([*lines, "next"], delimiter=delimiter, skipinitialspace=True))
        if len(lines) == 1 and len(records) == 2:
            return records[0]
    raise Invalid.of(Fault("", _OPEN_QUOTE, row=number), code="unreadable_file")
