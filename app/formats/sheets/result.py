"""What was read from a sheet, and how."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

from app.errors import Fault
from app.formats.sheets.options import DateOrder, DecimalMark

Item = TypeVar("Item")
Check = Callable[[Item], Iterable[Fault]]


@dataclass(frozen=True)
class ColumnReading:
    column: str
    """The column's title in the file."""
    field: str
    """What it was read as."""
    unit: str | None
    """The unit, currency or time zone of its cells, where they name none themselves."""


@dataclass(frozen=True)
class Reading:
    format: Literal["csv", "xlsx"]
    """`csv` stands for text with any delimiter."""
    encoding: str | None
    """A text file's character set."""
    delimiter: str | None
    """What separates a text file's cells."""
    sheet: str | None
    """A workbook's worksheet."""
    header_row: int
    """The row that holds the titles, from 1."""
    columns: list[ColumnReading]
    """The columns that were read."""
    ignored_columns: list[str]
    """The columns that were not."""
    decimal: DecimalMark | None
    """The decimal mark. Null if the file shows none, or both."""
    date_order: DateOrder | None
    """The order of dates such as 3/4/2031. Null if there are none, or it makes no difference."""
    timezone: str | None
    """The zone taken for times with no offset. Null if every time had its own."""


@dataclass(frozen=True)
class Sheet(Generic[Item]):
    items: list[Item]
    rows: list[int]
    """The row of each item, as the spreadsheet numbers it. A channel's is the first that names it."""
    reading: Reading
    titles: Mapping[str, str]
    """The title of the column behind each input field."""

    def locate(self, fault: Fault) -> Fault:
        """Turn a fault about a field of `items[fault.item]` into one about a row and a column."""
        row = None if fault.item is None else self.rows[fault.item]
        return Fault(title_of(fault.field, self.titles), fault.message, row=row)


def title_of(field: str, titles: Mapping[str, str]) -> str:
    return titles.get(field) or titles.get(field.partition("[")[0], field)
