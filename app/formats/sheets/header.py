"""Finding the table in a file: its worksheet or delimiter, its header row and its columns."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from app.errors import Fault, Invalid
from app.formats.sheets.cells import Grid, Row
from app.formats.sheets.titles import MAX_TITLE_LENGTH, Field, Title


class Column(NamedTuple):
    place: int
    text: str
    title: Title


class Header(NamedTuple):
    grid: Grid
    row: Row
    found: list[Column]
    missing: list[Field]

    @property
    def may_do(self) -> bool:
        """Whether what is missing could be worked out from other columns."""
        named = {column.title.field.name for column in self.found}
        return all(named.intersection(field.derived_from) for field in self.missing)


def find_header(
    grids: list[Grid], fields: Sequence[Field], read_title: Callable[[str], Title | None]
) -> Header:
    headers = [header for grid in grids if (header := _best_row(grid, fields, read_title))]
    if not headers:
        grids[0].read()
        raise Invalid("empty_sheet", "The file is empty. It needs a row of titles, and rows below it.")
    complete = [header for header in headers if not header.missing]
    complete = complete or [header for header in headers if header.may_do]
    if len(complete) > 1 and complete[0].grid.sheet is not None:
        names = " or ".join(repr(header.grid.sheet)[:40] for header in complete)
        raise Invalid.of(
            Fault("sheet", f"several worksheets have such a table: set the option sheet to {names}")
        )
    header = max(complete or headers, key=lambda header: len(header.found))
    if not header.may_do:
        header.grid.read()  # a fault in the file itself explains more
    if not header.found:
        required = ", ".join(field.name for field in fields if field.required)
        raise Invalid("no_header", f"No row of titles was found. Put one above the data, with {required}.")
    return header


def _best_row(
    grid: Grid, fields: Sequence[Field], read_title: Callable[[str], Title | None]
) -> Header | None:
    best = None
    for row in grid.top:
        found = [
            Column(place, shown_title(cell), title)
            for place, cell in enumerate(row[1])
            if isinstance(cell, str) and cell and (title := read_title(cell))
        ]
        named = {column.title.field for column in found}
        if "start_date" in (names := {field.name for field in named}) or "end_date" in names:
            named |= {field for field in fields if f"{field.name}_date" in names}
        header = Header(
            grid, row, found, [field for field in fields if field.required and field not in named]
        )
        if not header.missing:
            return header
        if best is None or (header.may_do, len(found)) > (best.may_do, len(best.found)):
            best = header
    return best


def choose_columns(header: Header) -> dict[str, Column]:
    """One column for each field. A date column with no time column beside it holds the whole time."""
    number = header.row[0]
    columns: dict[str, Column] = {}
    beyond_help = not all(field.derived_from for field in header.missing)
    faults = list(missing_column(header, *header.missing).faults) if beyond_help else []
    certain = [column for column in header.found if not column.title.field.tentative]
    for column in sorted(certain, key=lambda column: column.title.rank):
        name = column.title.field.name
        rival = columns.setdefault(name, column)
        if rival is column and column.title.fault:
            faults.append(Fault(column.text, column.title.fault, row=number))
        elif rival is not column and rival.title.rank == column.title.rank:
            message = f"gives {name}, and so does {rival.text!r}: delete or retitle one of them"
            faults.append(Fault(column.text, message, row=number))
    if faults:
        raise Invalid.of(*faults)
    for name in ("start", "end"):
        if name not in columns and f"{name}_date" in columns:
            columns[name] = columns.pop(f"{name}_date")
    return columns


def missing_column(header: Header, *fields: Field) -> Invalid:
    message = "no column has this title: add one, or retitle it"
    return Invalid.of(*(Fault(field.name, message + _such_as(field), row=header.row[0]) for field in fields))


def _such_as(field: Field) -> str:
    others = [title.strip() for title in field.titles.replace(";", ",").split(",")][1:4]
    return f" ({', '.join(others)} are understood too)" if others else ""


def shown_title(cell: object) -> str:
    """Fit for a reply or a terminal."""
    text = " ".join(cell[:MAX_TITLE_LENGTH].split()) if isinstance(cell, str) else ""
    return "".join(filter(str.isprintable, text))
