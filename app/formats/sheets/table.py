"""A file's table, read a column at a time, with every fault that turns up."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial
from typing import Any, TypeVar

from openpyxl.utils.cell import get_column_letter
from pydantic import BaseModel, ValidationError

from app.errors import Fault, Invalid
from app.formats.documents import faults_of
from app.formats.sheets.cells import Broken, Cell, Number, Row
from app.formats.sheets.files import open_grids
from app.formats.sheets.header import choose_columns, find_header, shown_title
from app.formats.sheets.options import DateOrder, DecimalMark, SheetLimits, SheetOptions, over_limit
from app.formats.sheets.result import ColumnReading, Reading
from app.formats.sheets.titles import Field
from app.formats.sheets.values.money import Money
from app.formats.sheets.values.numbers import Numbers, marks_shown
from app.formats.sheets.values.quantities import read_duration, read_frequency
from app.formats.sheets.values.words import read_text

Value = TypeVar("Value")
Model = TypeVar("Model", bound=BaseModel)

_NUMERIC = ("money", "rate", "duration", "frequency", "degrees")
_SPILT = "has more cells than the header: put quotation marks around a cell that holds the delimiter"


class Table:
    """Rows are addressed by index among those with data. An empty or faulty cell reads as None."""

    def __init__(self, data: bytes, fields: Sequence[Field], options: SheetOptions, limits: SheetLimits):
        self.options = options
        self.header = find_header(open_grids(data, options, limits), fields, options.currency)
        self.grid = self.header.grid
        self.columns = choose_columns(self.header)
        self.date_order: DateOrder | None = None
        self.timezone: str | None = None
        self._faults: dict[tuple[int, str], str] = {}  # by index and field: a cell's first fault is enough
        self._spilt: set[int] = set()
        self._units = {name: column.title.unit for name, column in self.columns.items()}

        rows = self._data_rows()
        if not rows:
            raise Invalid(
                "empty_sheet", f"The file has titles in row {self.header.row[0]}, but no rows below."
            )
        if len(rows) > limits.max_rows:
            raise over_limit(limits.max_rows, "rows")
        self.numbers = [number for number, _ in rows]
        self._ignored = self._ignored_columns(rows)
        self.cells: dict[str, list[Cell]] = {
            name: [cells[place] if place < len(cells) else "" for _, cells in rows]
            for name, (place, _, _) in self.columns.items()
        }
        if self.grid.delimiter:
            self._find_spills(rows)

    def _data_rows(self) -> list[Row]:
        """Without rows that are empty in every column read, or that repeat the header."""
        top, titles = self.header.row
        places = [column.place for column in self.columns.values()]

        def has_data(cells: list[Cell]) -> bool:
            for place in places:
                if place < len(cells) and cells[place] and cells[place] != titles[place]:
                    return True
            return False

        return [row for row in self.grid.read() if row[0] > top and has_data(row[1])]

    def _ignored_columns(self, rows: list[Row]) -> list[str]:
        titles = self.header.row[1]
        read = {column.place for column in self.columns.values()}
        ignored = []
        for place in range(max(len(titles), *(len(cells) for _, cells in rows))):
            if place in read:
                continue
            if place < len(titles) and (title := shown_title(titles[place])):
                ignored.append(title)
            elif any(cells[place] for _, cells in rows if place < len(cells)):
                ignored.append(f"column {get_column_letter(place + 1)}")
        return ignored

    def _find_spills(self, rows: list[Row]) -> None:
        """An unquoted 1,234 is two cells, and moves the rest of its row one column to the right."""
        width = len(self.header.row[1])
        shortest = max(width, min(len(cells) for _, cells in rows))  # every row may end in a delimiter
        amounts = [self.columns[name].place for name in self._numeric] if self.grid.delimiter == "," else []
        for index, (_, cells) in enumerate(rows):
            if any(cells[width:]) or (
                len(cells) > shortest and any(str(cells[place + 1])[:1].isdigit() for place in amounts)
            ):
                self.fault(index, "", _SPILT)
                self._spilt.add(index)

    def require_together(self, one: str, other: str) -> None:
        for given, absent in ((one, other), (other, one)):
            if given in self.columns and absent not in self.columns:
                message = f"needs a column {absent} beside it: add one, or retitle it"
                raise Invalid.of(Fault(self.columns[given].text, message, row=self.header.row[0]))

    def ignore(self, name: str) -> None:
        if name in self.columns:
            self._ignored.append(self.columns.pop(name).text)

    def fault(self, index: int, name: str, message: str) -> None:
        if index not in self._spilt:  # the cells of such a row are not under their titles
            self._faults.setdefault((index, name), message)

    def read(self, name: str, reader: Callable[[str | Number], Value]) -> list[Value | None]:
        if name not in self.cells:
            return [None] * len(self.numbers)
        values: dict[Cell, Value] = {}
        errors: dict[Cell, str] = {}
        for cell in dict.fromkeys(self.cells[name]):  # most columns repeat a few values
            if isinstance(cell, Broken):
                errors[cell] = cell.why
            elif cell:
                try:
                    values[cell] = reader(cell)
                except ValueError as error:
                    errors[cell] = str(error)
        for index, cell in enumerate(self.cells[name] if errors else ()):
            if cell in errors:
                self.fault(index, name, errors[cell])
        return list(map(values.get, self.cells[name]))

    def amounts(self, name: str) -> list[str | None]:
        money = Money(self.options.currency)
        if unit := self._units.get(name):
            try:
                money.check(unit)
            except ValueError as error:
                raise Invalid.of(Fault(self.columns[name].text, str(error), row=self.header.row[0])) from None
        self.read("currency", lambda cell: money.check(read_text(cell)))
        hourly = name in self.columns and self.columns[name].title.field.measure == "rate"
        return self.read(name, partial(money.read, self._numbers(name), hourly))

    def frequencies(self, name: str) -> list[int | None]:
        unit = self._units[name] = self._units.get(name) or self.options.frequency_unit
        return self.read(name, partial(read_frequency, self._numbers(name), unit))

    def durations(self, name: str) -> list[int | None]:
        unit = self._units[name] = self._units.get(name) or self.options.duration_unit
        return self.read(name, partial(read_duration, self._numbers(name), unit))

    @cached_property
    def _numeric(self) -> list[str]:
        return [name for name, column in self.columns.items() if column.title.field.measure in _NUMERIC]

    @cached_property
    def _marks(self) -> dict[str, set[DecimalMark]]:
        marks = {name: marks_shown(self.cells[name]) for name in self._numeric}
        if self.grid.delimiter != ",":  # coordinates are pasted from maps, with points in any country
            for name in marks.keys() & {"lat", "lon"}:
                marks[name].discard("point")
        return marks

    def _numbers(self, name: str) -> Numbers:
        shown = self._marks.get(name) or set().union(*self._marks.values())
        return Numbers(self.options.decimal, shown, comma_separated=self.grid.delimiter == ",")

    def validate(
        self, model: type[Model], given: dict[str, Any], place: Callable[[Fault], tuple[int, str]]
    ) -> Model | None:
        """`place` gives the index and the column of a fault in one of the model's fields."""
        try:
            return model.model_validate(given)
        except ValidationError as error:
            self.report(faults_of(error.errors(include_input=False, include_url=False)), place)
            return None

    def report(self, faults: Iterable[Fault], place: Callable[[Fault], tuple[int, str]]) -> None:
        for fault in faults:
            self.fault(*place(fault), fault.message)

    def finish(self) -> Reading:
        """Raise every fault, in the file's order, or say how it was read."""
        if self._faults:
            titles = {name: column.text for name, column in self.columns.items()}
            places = {name: column.place for name, column in self.columns.items()}
            ordered = sorted(self._faults, key=lambda key: (key[0], places.get(key[1], len(places))))
            raise Invalid.of(
                *(Fault(titles.get(n, n), self._faults[i, n], row=self.numbers[i]) for i, n in ordered)
            )
        marks: set[DecimalMark] = set().union(*self._marks.values())
        return Reading(
            format="csv" if self.grid.sheet is None else "xlsx",
            encoding=self.grid.encoding,
            delimiter=self.grid.delimiter,
            sheet=self.grid.sheet,
            header_row=self.header.row[0],
            columns=[
                ColumnReading(column.text, name, self._units[name])
                for name, column in sorted(self.columns.items(), key=lambda pair: pair[1].place)
            ],
            ignored_columns=self._ignored,
            decimal=self.options.decimal or (marks.pop() if len(marks) == 1 else None),
            date_order=self.date_order,
            timezone=self.timezone,
        )
