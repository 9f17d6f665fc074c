"""Columns that give the unit or the currency of the numbers in another column."""

import re
from collections.abc import Mapping
from functools import partial

from app.formats.sheets.cells import Broken, Cell, Number
from app.formats.sheets.spare import Spare, shown
from app.formats.sheets.table import Table
from app.formats.sheets.titles import Field, Measure
from app.formats.sheets.values.money import currencies
from app.formats.sheets.values.quantities import DURATION_UNITS, FREQUENCY_UNITS
from app.formats.sheets.values.radio import DOUBTFUL_UNIT, HEIGHT_UNITS, POWER_UNITS

CURRENCY = Field("currency", "text", "currency")

_UNITS: dict[Measure, Mapping[str, str]] = {
    "frequency": FREQUENCY_UNITS,
    "duration": DURATION_UNITS,
    "power": POWER_UNITS,
    "height": HEIGHT_UNITS,
}
_UNIT = r"(units?|uom|units? of measure(ment)?|einheit|unit[éeà]|unidad|eenheid|enhet)"
# Programs number a title that comes twice: Unit, Unit.1.
_UNIT_TITLE = re.compile(rf"(?:{_UNIT}|(?P<before>.+) {_UNIT}|units? of (?P<after>.+))(?: [0-9])?|")
_WHOLE_MEASURE = {"frequency": ("frequency", "freq", "band", "tuning"), "duration": ("time", "duration")}
_CURRENCY_TITLE = re.compile(
    r"((bid|price|value|amount|reserve|rate|iso) )?(currency|ccy)( (code|iso|symbol))?"
    r"|währung|devise|moneda|valuta|waluta"
)
_NUMBER = re.compile(r"[+-]?[0-9][0-9.,' ]*")
_OWN_UNIT = re.compile(r"[^\W\d_eE]")


def gather_units(table: Table) -> None:
    """Put each row's unit beside its numbers, as if the cells had been written with it."""
    options = {"frequency": table.options.frequency_unit, "duration": table.options.duration_unit}
    for measure, units in _UNITS.items():
        waiting = [name for name, column in table.columns.items() if column.title.field.measure == measure]
        found = [
            spare
            for spare in table.candidates()
            if _UNIT_TITLE.fullmatch(spare.words) and any(value.lower() in units for value in spare.values)
        ]
        # A column that names its owner, such as Bandwidth unit, goes before one that is just Unit.
        for spare in sorted(found, key=lambda spare: not _subject(spare)):
            owners = _owners(table, spare, measure, waiting)
            for name in owners:
                waiting.remove(name)
                with_unit = partial(_with_unit, units, table.unit_of(name), options.get(measure))
                table.cells[name] = list(map(with_unit, table.cells[name], spare.cells))
            if owners:
                table.take(spare, Field(f"{owners[0]}_unit", "text", ""))
    _take_currency(table)


def _subject(spare: Spare) -> str | None:
    """What a title such as Bandwidth unit is the unit of."""
    title = _UNIT_TITLE.fullmatch(spare.words)
    return title and (title["before"] or title["after"])


def _owners(table: Table, spare: Spare, measure: Measure, waiting: list[str]) -> list[str]:
    """The columns, among those still waiting for a unit, that this column of units surely belongs to."""
    edges = [name for name in waiting if "width" not in name and name != "contiguous_hz"]
    if (subject := _subject(spare)) in _WHOLE_MEASURE.get(measure, ()):
        return edges
    if subject:
        title = table.read_title(subject)
        return [name for name in waiting if title and title.field.name == name]
    # A plain Unit belongs to the numbers just before it, and after a band's second edge to both edges.
    if before := [name for name in waiting if table.columns[name].place == spare.place - 1]:
        return (
            [name for name in edges if table.columns[name].place < spare.place]
            if before[0] in edges
            else before
        )
    # Anywhere else it counts only if it can be nothing else: `m` may be metres, and `H` a department.
    if (
        not spare.titled
        or table.measure_at(spare.place - 1) not in ("text", "time", None)
        or any(len(value) == 1 for value in spare.values)
        or any(other.values and all(map(_NUMBER.fullmatch, other.values)) for other in table.candidates())
    ):
        return []
    return [name for name in waiting if not table.unit_of(name)]


def _with_unit(
    units: Mapping[str, str], titled: str | None, option: str | None, cell: Cell, unit_cell: Cell
) -> Cell:
    if not cell or not unit_cell or isinstance(cell, Broken):
        return cell
    if (
        cell.style.label or cell.style.kind != "number"
        if isinstance(cell, Number)
        else _OWN_UNIT.search(cell)
    ):
        return cell
    if (unit := units.get(shown(unit_cell).lower())) is None or unit_cell == DOUBTFUL_UNIT:
        return Broken(f"needs one of {', '.join(dict.fromkeys(units.values()))} in the column of its unit")
    if titled not in (None, unit):
        return Broken("has one unit in its title and another in the column of units: make them agree")
    if not titled and option not in (None, unit):
        return Broken(f"is in {unit} by the column of units, but in {option} by the option: drop one of them")
    return (
        Number(cell.value, cell.style._replace(label=unit)) if isinstance(cell, Number) else f"{cell} {unit}"
    )


def _take_currency(table: Table) -> None:
    for spare in table.candidates():
        is_unit = _UNIT_TITLE.fullmatch(spare.words) and table.measure_at(spare.place - 1) in (
            "money",
            "rate",
        )
        wanted = _CURRENCY_TITLE.fullmatch(spare.words) or (
            (is_unit or spare.words in ("cur", "curr"))
            and all(
                (len(value) == 3 or not value.isalpha()) and currencies(value, table.options.currency)
                for value in spare.values
            )
        )
        if wanted and spare.values and CURRENCY.name not in table.columns:
            table.take(spare, CURRENCY)
