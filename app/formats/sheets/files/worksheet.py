"""The cells of one worksheet."""

import math
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import compress
from operator import ge, itemgetter
from typing import NamedTuple

from openpyxl.utils.cell import column_index_from_string, range_boundaries
from openpyxl.utils.escape import unescape

from app.formats.names import trim
from app.formats.sheets.cells import HEADER_ROWS, Broken, Cell, Number, Row, numbers_in_style
from app.formats.sheets.files.archive import Archive, damaged
from app.formats.sheets.files.iso_cells import iso_cell
from app.formats.sheets.files.parser import Attributes
from app.formats.sheets.files.plain_rows import PlainColumn, by_column, kind_and_style, pattern_for
from app.formats.sheets.files.runs import OPEN_T, TEXT, Match, Runs, plain_form, resolved
from app.formats.sheets.files.styles import NumberFormat
from app.formats.sheets.files.tally import Tally
from app.formats.sheets.options import SheetLimits, over_limit

_PLAIN = NumberFormat()
_NO_RESULT = Broken("is a formula with no stored result: open the workbook in a spreadsheet and save it")
_ERROR = Broken("holds an error such as #N/A or #REF!: mend its formula")
_RANGE = re.compile(r"[A-Z]{1,3}[0-9]{1,7}:[A-Z]{1,3}[0-9]{1,7}")

_PLAIN_STRINGS = plain_form(rf"<si>{OPEN_T}({TEXT})</t></si>")


class Workbook(NamedTuple):
    archive: Archive
    strings: list[str]
    formats: dict[str, NumberFormat]
    limits: SheetLimits
    uncalculated: bool  # written by a program that stores 0 for the formulas it cannot work out
    from_1904: bool


def read_strings(archive: Archive, path: str, limits: SheetLimits) -> list[str]:
    """The table of texts that cells refer to by number."""
    strings: list[str] = []
    pieces: list[str] = []
    wanted = phonetic = False

    def start(name: str, _: Attributes) -> None:
        nonlocal wanted, phonetic
        phonetic = phonetic or name == "rPh"  # a reading aid beside Japanese text, and no part of it
        wanted = name == "t" and not phonetic

    def end(name: str) -> None:
        nonlocal wanted, phonetic
        wanted = False
        if name == "si":
            strings.append(_text("".join(pieces)))
            pieces.clear()
            phonetic = False

    def take(matches: list[Match]) -> None:
        texts = [text for text, _ in matches]
        strings.extend(_texts(list(map(resolved, texts)) if "&" in "".join(texts) else texts))

    archive.admit(path)
    runs = Runs(b"</si>", 1, lambda _: _PLAIN_STRINGS, take)
    tally = Tally(limits)
    counted = 0
    for _ in archive.parse(path, start, end, lambda text: pieces.append(text) if wanted else None, runs):
        _check_length(sum(map(len, pieces)), limits)
        tally.add_cells(len(strings) - counted)
        counted = len(strings)
    return strings


def read_top(book: Workbook, path: str) -> list[Row]:
    reader = _Reader(book, top=True)
    for _ in reader.parse(path):
        if len(reader.rows) >= HEADER_ROWS:
            break
    return reader.rows[:HEADER_ROWS]


def read_rows(book: Workbook, path: str) -> list[Row]:
    reader = _Reader(book, top=False)
    for _ in reader.parse(path):
        pass
    return reader.rows


def _text(raw: str) -> str:
    if "_x" in raw:  # _x000D_ stands for a character that XML cannot hold
        raw = unescape(raw).encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return trim(raw)


def _texts(raw: Sequence[str]) -> list[str]:
    """`_text` of each."""
    joined = "".join(raw)
    return list(map(str.strip if joined.isascii() and "_x" not in joined else _text, raw))


def _check_length(length: int, limits: SheetLimits) -> None:
    if length > limits.max_row_characters:
        raise over_limit(limits.max_row_characters, "characters a cell", "Shorten the longest text.")


class _Reader:
    """Handlers for the XML parser. They run millions of times, so the commonest tags are tested first."""

    def __init__(self, book: Workbook, top: bool) -> None:
        self.rows: list[Row] = []
        self._book = book
        self._top = top  # a glance at a worksheet that may not be the one wanted
        self._tally = Tally(book.limits)
        self._cells: list[Cell] = []
        self._cell: Attributes = {}
        self._number = self._column = self._width = 0
        self._value: str | None = None
        self._in_data = self._in_value = self._phonetic = self._formula = False

    def parse(self, path: str) -> Iterator[None]:
        runs = Runs(b"</row>", 2, lambda run: pattern_for(run, self._width), self.take)
        return self._book.archive.parse(path, self.start, self.end, self.text, runs)

    def take(self, matches: list[Match]) -> None:
        """Whole rows in the plain form, for which the other handlers are not called."""
        if not self._in_data:
            return
        numbers, columns = by_column(matches)
        self._tally.check_row_number(max(numbers))
        if any(map(ge, [self._number, *numbers], numbers)):
            raise damaged("its rows are out of order")
        self._number = numbers[-1]
        rows = list(map(list, zip(*map(self._contents, columns), strict=True)))
        for cells in rows:
            while cells and not cells[-1]:
                cells.pop()
        self._tally.add_rows(sum(map(bool, rows)), sum(map(len, rows)))
        self.rows += compress(zip(numbers, rows, strict=False), rows)

    def start(self, name: str, attributes: Attributes) -> None:
        if name == "c":
            self._cell, self._value = attributes, None
            self._formula = self._phonetic = False
        elif name == "v" or name == "t":
            self._in_value = not self._phonetic
            self._value = self._value or ""
        elif name == "row" and self._in_data:
            number = int(attributes.get("r", self._number + 1))
            if number <= self._number:
                raise damaged("its rows are out of order")
            self._tally.check_row_number(number)
            self._number, self._column, self._cells = number, 0, []
        elif name == "f":
            self._formula = True
        elif name == "rPh":
            self._phonetic = True
        elif name == "sheetData":
            self._in_data = True
        elif name == "mergeCell" and not self._top:
            self._merge(attributes.get("ref", ""))

    def text(self, text: str) -> None:
        if self._in_value:
            if self._value:
                text = self._value + text
                _check_length(len(text), self._book.limits)
            self._value = text

    def end(self, name: str) -> None:
        if name == "v" or name == "t":
            self._in_value = False
        elif name == "c" and self._in_data:
            self._end_cell()
        elif name == "row" and self._in_data and self._cells:
            self._tally.add_row(len(self._cells))
            self.rows.append((self._number, self._cells))
            self._cells = []
        elif name == "sheetData":
            self._in_data = False

    def _end_cell(self) -> None:
        place = self._cell.get("r")
        column = column_index_from_string(place.rstrip("0123456789")) if place else self._column + 1
        if column <= self._column:
            raise damaged("its cells are out of order")
        self._column = column
        if self._width < column <= self._book.limits.max_columns:
            self._width = column
        kind, style = self._cell.get("t", "n"), self._cell.get("s", "0")
        if not (cell := self._content(self._value, kind, style, self._formula)):
            return
        if column > self._book.limits.max_columns:
            if self._top:
                return
            self._tally.check_column(column)
        if gap := column - 1 - len(self._cells):
            self._cells += [""] * gap
        self._cells.append(cell)

    def _content(self, value: str | None, kind: str, style: str, formula: bool) -> Cell:
        if not value:
            return _NO_RESULT if formula and (value is None or kind != "str") else ""
        if kind == "n":
            if formula and value == "0" and self._book.uncalculated:
                return _NO_RESULT
            number = float(value)
            shown = self._book.formats.get(style, _PLAIN).style_of(number)
            return Number(number, shown) if math.isfinite(number) else _ERROR
        if kind == "s":
            if (index := int(value)) < 0:
                raise damaged("its content is damaged")
            return self._book.strings[index]
        if kind == "d":
            return iso_cell(value.strip(), self._book.from_1904) or _text(value)
        if kind == "b":
            return "FALSE" if value in ("0", "false") else "TRUE"
        return _ERROR if kind == "e" else _text(value)

    def _contents(self, column: PlainColumn) -> Sequence[Cell]:
        """`_content` of each cell. As a rule they are all of one kind, and can be converted together."""
        attributes, formulas, values = column
        forms = {text: kind_and_style(text) for text in set(attributes)}
        if len(forms) == 1 and all(values) and not any(formulas):
            kind, style = forms[attributes[0]]
            if kind == "inlineStr":
                return _texts(values)
            if kind == "s" and min(indexes := list(map(int, values))) >= 0:
                return list(map(self._book.strings.__getitem__, indexes))
            number_format = self._book.formats.get(style, _PLAIN)
            if (
                kind == "n"
                and not number_format.cases
                and math.isfinite(sum(numbers := list(map(float, values))))
            ):
                return numbers_in_style(numbers, number_format.otherwise)
        return [
            self._content(value, *forms[text], formula != "")
            for text, formula, value in zip(*column, strict=True)
        ]

    def _merge(self, span: str) -> None:
        """A merged cell's value holds for each row that it spans, in its first column."""
        if not _RANGE.fullmatch(span):
            return
        left, top, right, bottom = (edge or 0 for edge in range_boundaries(span))
        first = bisect_left(self.rows, top, key=itemgetter(0))
        spanned = self.rows[first : bisect_right(self.rows, bottom, key=itemgetter(0))]
        anchor = spanned[0][1] if spanned and spanned[0][0] == top else []
        value = anchor[left - 1] if left <= len(anchor) else ""
        for _, cells in spanned:
            hidden = len(cells[left - 1 : right])  # some programs keep what the merge covered
            self._tally.add_cells(1 + hidden + (max(left - len(cells), 0) if value else 0))
            cells[left - 1 : right] = [""] * hidden
            if value:
                cells += [""] * (left - len(cells))
                cells[left - 1] = value
