"""Cells and rows, the same for every kind of file."""

from collections.abc import Callable, Iterable
from itertools import repeat
from typing import Literal, NamedTuple


class Style(NamedTuple):
    """What a workbook's number format says about a number."""

    kind: Literal["number", "date", "time", "percent"] = "number"
    label: str = ""  # text shown beside it, such as a currency sign or a unit
    width: int = 0  # digits that it is padded to with zeros
    scale: int = 1  # what it is divided by before it is shown, as 470000 is by `0.0," MHz"`


class Number(NamedTuple):
    """A workbook's numeric cell. Dates and times are numbers of days."""

    value: float
    style: Style

    @property
    def digits(self) -> str:
        """As a spreadsheet shows it: to 15 digits, which hides the noise of binary fractions."""
        return str(int(self.value)) if self.value.is_integer() else f"{self.value:.15g}"


def numbers_in_style(values: Iterable[float], style: Style) -> list[Number]:
    """This passes over `Number`'s own constructor, which is Python and takes three times as long."""
    return list(map(tuple.__new__, repeat(Number), zip(values, repeat(style))))


class Broken(NamedTuple):
    """A cell that has no usable value. It is a fault only in a column that is read."""

    why: str


Cell = str | Number | Broken  # text is trimmed, and an empty cell is ""
Row = tuple[int, list[Cell]]  # with its number, from 1

HEADER_ROWS = 100  # how far down the header is looked for, not counting empty rows


class Grid(NamedTuple):
    """One way to see a file as a table: a worksheet, or text split at one delimiter."""

    top: list[Row]
    read: Callable[[], list[Row]]
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    from_1904: bool = False  # days are counted from 1904, as in old Mac workbooks
