"""A file's table, read a column at a time, with every fault that turns up."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache, cached_property, partial
from typing import Any, TypeVar, cast

from openpyxl.utils.cell import get_column_letter
from pydantic import BaseModel, ValidationError

from app.errors import Fault, Invalid
from app.formats.documents import faults_of
from app.formats.names import name_key
from app.formats.sheets.cells import Broken, Cell, Number, Row
from app.formats.sheets.files import open_grids
from app.formats.sheets.header import Column, choose_columns, find_header, shown_title
from app.formats.sheets.options import DateOrder, DecimalMark, SheetLimits, SheetOptions, over_limit
from app.formats.sheets.result import ColumnReading, Reading
from app.formats.sheets.spare import Spare
from app.formats.sheets.titles import Field, Measure, Title, Titles
from app.formats.sheets.values.money import Money
from app.formats.sheets.values.numbers import Numbers, marks_shown
from app.formats.sheets.values.quantities import read_duration, read_frequency
from app.formats.sheets.values.radio import read_height, read_power
from app.formats.sheets.values.words import read_text

Value = TypeVar("Value")
Model = TypeVar("Model", bound=BaseModel)

_NUMERIC = ("money", "rate", "duration", "frequency", "degrees", "power", "height")
_SAMPLED = 1000
_SPILT = "has more cells than the header: put quotation marks around a cell that holds the delimiter"


class Table:
    """Rows are addressed by index among those with data. An empty or faulty cell reads as None.

    `columns` starts with those that a field claims by title. A reader may `take` spare ones too, and must do
    so for columns of numbers before it reads any, since all of them together settle the decimal mark.
    """

    def __init__(self, data: bytes, fields: Sequence[Field], options: SheetOptions, limits: SheetLimits):
        self.options = options
        self._dismissed = {_plain_title(title) for title in options.ignore_column}
        self._titles = Titles(fields, options.currency)
        self.header = find_header(open_grids(data, options, limits), fields, cache(self.read_title))
        self.grid = self.header.grid
        self.columns = choose_columns(self.header)
        self.date_order: DateOrder | None = None
        self.timezone: str | None = None
        self.has_clocks = False  # whether some start has a time of day
        # The columns behind a field that is worked out from others. The first of them takes its faults.
        self.sources: dict[str, tuple[str, ...]] = {}
        self._passed: set[Spare] = set()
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
        self._spare = list(self._spare_columns(rows))
        self.cells = {name: _column(rows, column.place) for name, column in self.columns.items()}
        if self.grid.delimiter:
            self._find_spills(rows)

    def read_title(self, text: str) -> Title | None:
        dismissed = self._dismissed and _plain_title(text) in self._dismissed
        return None if dismissed else self._titles.read(text)

    def _data_rows(self) -> list[Row]:
        """Without rows that are empty in every column read, or that repeat the header."""
        top, titles = self.header.row
        places = [column.place for column in self.columns.values()]
        if self.header.missing:  # which columns will be read in their stead is not known yet
            places = list(range(len(titles)))

        def has_data(cells: list[Cell]) -> bool:
            for place in places:
                if place < len(cells) and cells[place] and cells[place] != titles[place]:
                    return True
            return False

        return [row for row in self.grid.read() if row[0] > top and has_data(row[1])]

    def _spare_columns(self, rows: list[Row]) -> Iterator[Spare]:
        titles = self.header.row[1]
        read = {column.place for column in self.columns.values()}
        understood = {column.place: column.title for column in self.header.found}
        for place in range(max(len(titles), *(len(cells) for _, cells in rows))):
            if place in read:
                continue
            title = shown_title(titles[place]) if place < len(titles) else ""
            if title or any(cells[place] for _, cells in rows if place < len(cells)):
                text = title or f"column {get_column_letter(place + 1)}"
                cells = partial(_column, rows, place)
                yield Spare(place, text, understood.get(place), cells, titled=bool(title))

    def _find_spills(self, rows: list[Row]) -> None:
        """An unquoted 1,234 is two cells, and moves the rest of its row one column to the right."""
        width = len(self.header.row[1])
        shortest = max(width, min(len(cells) for _, cells in rows))  # every row may end in a delimiter
        numeric = [column for column in self.header.found if column.title.field.measure in _NUMERIC]
        read = [column for column in numeric if self.header.missing or column in self.columns.values()]
        amounts = [column.place for column in read] if self.grid.delimiter == "," else []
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
                raise self.refusal(self.columns[given].text, message)

    def refusal(self, title: str, message: str) -> Invalid:
        return Invalid.of(Fault(title, message, row=self.header.row[0]))

    def unit_of(self, name: str) -> str | None:
        return self._units.get(name)

    def measure_at(self, place: int) -> Measure | None:
        """What the column at a place holds, if it is read."""
        return next((c.title.field.measure for c in self.columns.values() if c.place == place), None)

    def candidates(self) -> list[Spare]:
        """The spare columns that may bear on the rows, from left to right."""
        return [
            spare
            for spare in sorted(self._spare, key=lambda spare: spare.place)
            if not (spare.is_remark or spare in self._passed or _plain_title(spare.text) in self._dismissed)
        ]

    def find(self, field: Field) -> Spare | None:
        """The spare column with the most exact title for a tentative field."""
        found = [(s.title.rank, s) for s in self.candidates() if s.title and s.title.field == field]
        found.sort(key=lambda pair: pair[0])
        if len(found) > 1 and found[0][0] == found[1][0]:
            message = f"gives {field.name}, and so does {found[0][1].text!r}: delete or retitle one of them"
            raise self.refusal(found[1][1].text, message)
        return found[0][1] if found else None

    def take(
        self, spare: Spare, field: Field, cells: list[Cell] | None = None, unit: str | None = None
    ) -> None:
        """Read a spare column as a field. One that holds two is taken twice, with the `cells` of each."""
        if spare in self._spare:
            self._spare.remove(spare)
        self.columns[field.name] = Column(spare.place, spare.text, Title(field, 0, unit))
        self.cells[field.name] = spare.cells if cells is None else cells
        self._units[field.name] = unit

    def take_as_titled(self, spare: Spare) -> None:
        assert spare.title
        if spare.title.fault:
            raise self.refusal(spare.text, spare.title.fault)
        self.take(spare, spare.title.field, unit=spare.title.unit)

    def release(self, name: str) -> Spare:
        """Make a column spare, because its cells show that it is not what its title suggests."""
        column = self.columns.pop(name)
        self._spare.append(Spare(column.place, column.text, column.title, self.cells.pop(name).copy))
        return self._spare[-1]

    def dismiss(self, spare: Spare) -> None:
        """Note that a spare column is known to add nothing."""
        self._passed.add(spare)

    def unread(self, spare: Spare, cause: str, cure: str) -> Fault:
        """The fault of a spare column that cannot be passed over."""
        way_out = "If it does not matter, put note in its title, or name it in the option ignore_column"
        return Fault(spare.text, f"is not read, but {cause}: {cure}. {way_out}", row=self.header.row[0])

    def fault(self, index: int, name: str, message: str) -> None:
        if index in self._spilt:  # the cells of such a row are not under their titles
            return
        sources = self.sources.get(name, (name,))
        if not any((index, source) in self._faults for source in sources):
            self._faults[index, sources[0]] = message

    def read(self, name: str, reader: Callable[[str | Number], Value]) -> list[Value | None]:
        if name not in self.cells:
            return [None] * len(self.numbers)
        cells = self.cells[name]
        # Most columns repeat a few values, and each is read once. In the others, finding that out costs more.
        sample = cells[:_SAMPLED]
        if len(set(sample)) > 0.99 * _SAMPLED and all(cells) and Broken not in set(map(type, cells)):
            with suppress(ValueError):
                return list(map(reader, cast(list[str | Number], cells)))
        values: dict[Cell, Value] = {}
        errors: dict[Cell, str] = {}
        for cell in dict.fromkeys(cells):
            if isinstance(cell, Broken):
                errors[cell] = cell.why
            elif cell:
                try:
                    values[cell] = reader(cell)
                except ValueError as error:
                    errors[cell] = str(error)
        for index, cell in enumerate(cells if errors else ()):
            if cell in errors:
                self.fault(index, name, errors[cell])
        return list(map(values.get, cells))

    def amounts(self, name: str) -> list[str | None]:
        money = Money(self.options.currency)
        if unit := self._units.get(name):
            try:
                money.check(unit)
            except ValueError as error:
                raise self.refusal(self.columns[name].text, str(error)) from None
        self.read("currency", lambda cell: money.check(read_text(cell)))
        hourly = name in self.columns and self.columns[name].title.field.measure == "rate"
        return self.read(name, partial(money.read, self._numbers(name), hourly))

    def frequencies(self, name: str) -> list[int | None]:
        unit = self._units[name] = self._units.get(name) or self.options.frequency_unit
        return self.read(name, partial(read_frequency, self._numbers(name), unit))

    def durations(self, name: str) -> list[int | None]:
        unit = self._units[name] = self._units.get(name) or self.options.duration_unit
        return self.read(name, partial(read_duration, self._numbers(name), unit))

    def powers(self, name: str) -> list[float | None]:
        stated = self._units.get(name)
        self._units[name] = stated or "dBm"
        return self.read(name, partial(read_power, self._numbers(name), stated))

    def heights(self, name: str) -> list[float | None]:
        unit = self._units[name] = self._units.get(name) or "m"
        return self.read(name, partial(read_height, self._numbers(name), unit))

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

    def _cell_faults(self) -> Iterator[Fault]:
        """In the file's order, and one for a cell even if it holds two fields."""
        places = {name: column.place for name, column in self.columns.items()}
        by_cell: dict[tuple[int, float, str], str] = {}
        for (index, name), message in self._faults.items():
            title = self.columns[name].text if name in places else name
            by_cell.setdefault((index, places.get(name, math.inf), title), message)
        for (index, _, title), message in sorted(by_cell.items(), key=lambda pair: pair[0][:2]):
            yield Fault(title, message, row=self.numbers[index])

    def finish(self, unread: Iterable[Fault]) -> Reading:
        """Raise the faults of the columns left `unread` and of every cell, or say how the file was read."""
        if faults := [*unread, *self._cell_faults()]:
            raise Invalid.of(*faults)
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
            ignored_columns=[spare.text for spare in sorted(self._spare, key=lambda spare: spare.place)],
            decimal=self.options.decimal or (marks.pop() if len(marks) == 1 else None),
            date_order=self.date_order,
            timezone=self.timezone,
        )


def _column(rows: list[Row], place: int) -> list[Cell]:
    return [cells[place] if place < len(cells) else "" for _, cells in rows]


def _plain_title(title: str) -> str:
    return name_key(shown_title(title)).casefold()
