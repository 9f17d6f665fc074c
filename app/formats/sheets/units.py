"""Columns that give the unit or the currency of the numbers in another column."""

import re
from collections.abc import Mapping

from app.formats.sheets.cells import Broken, Cell, Number
from app.formats.sheets.spare import Spare, shown
from app.formats.sheets.table import Table
from app.formats.sheets.titles import Field, Measure
from app.formats.sheets.values.money import currencies
from app.formats.sheets.values.quantities import DURATION_UNITS, FREQUENCY_UNITS

CURRENCY = Field("currency", "text", "currency")

_UNITS: dict[Measure, Mapping[str, str]] = {"frequency": FREQUENCY_UNITS, "duration": DURATION_UNITS}
_UNIT_WORD = re.compile(r"\b(units?|uom)\b( of( measure(ment)?)?\b)?( [0-9]$)?")
_WHOLE_MEASURE = {"frequency": ("frequency", "freq", "band", "tuning"), "duration": ("time", "duration")}
_CURRENCY_TITLE = re.compile(
    r"((bid|price|value|amount|reserve|rate|iso) )?(currency|ccy|curr?)( (code|iso|symbol))?"
)
_OWN_UNIT = re.compile(r"[^\W\d_eE]")


def gather_units(table: Table) -> None:
    """Put each row's unit beside its numbers, as if the cells had been written with it."""
    for measure, units in _UNITS.items():
        waiting = [name for name, column in table.columns.items() if column.title.field.measure == measure]
        found = [spare for spare in table.candidates() if _holds_units(table, spare, measure)]
        # A column that names its owner, such as Bandwidth unit, goes before one that is just Unit.
        for spare in sorted(found, key=lambda spare: not _subject(spare)):
            owners = _owners(table, spare, measure, waiting, is_last=spare is found[-1])
            for name in owners:
                waiting.remove(name)
                titled = table.unit_of(name)
                table.cells[name] = [
                    _with_unit(cell, unit, titled, units)
                    for cell, unit in zip(table.cells[name], spare.cells, strict=True)
                ]
            if owners:
                table.take(spare, Field(f"{owners[0]}_unit", "text", ""))
    _take_currency(table)


def _subject(spare: Spare) -> str:
    """What a title such as Bandwidth unit is the unit of."""
    return _UNIT_WORD.sub("", spare.words).strip() if _UNIT_WORD.search(spare.words) else ""


def _holds_units(table: Table, spare: Spare, measure: Measure) -> bool:
    known = (value.lower() in _UNITS[measure] for value in spare.values)
    titled = _UNIT_WORD.search(spare.words) is not None
    if not spare.values or not (any(known) if titled else all(known)):
        return False
    if measure == "frequency" or table.measure_at(spare.place - 1) == measure or _subject(spare):
        return True
    # Hours may be what a price is for, and `m` the metres of a mast.
    return titled and table.measure_at(spare.place - 1) not in ("money", "rate", None)


def _owners(table: Table, spare: Spare, measure: Measure, waiting: list[str], is_last: bool) -> list[str]:
    if (subject := _subject(spare)) in _WHOLE_MEASURE[measure]:
        return [name for name in waiting if "width" not in name]
    if subject:
        title = table.read_title(subject)
        return [name for name in waiting if title and title.field.name == name]
    reached = [name for name in waiting if is_last or table.columns[name].place < spare.place]
    if bare := [name for name in reached if not table.unit_of(name)]:
        return bare
    # Every title has a unit. It must agree with this column, unless that belongs to a spare one before it.
    return [name for name in reached if table.columns[name].place == spare.place - 1] or (
        reached if table.measure_at(spare.place - 1) or spare.place == 0 else []
    )


def _with_unit(cell: Cell, unit_cell: Cell, titled: str | None, units: Mapping[str, str]) -> Cell:
    if not cell or not unit_cell or isinstance(cell, Broken):
        return cell
    if (
        cell.style.label or cell.style.kind != "number"
        if isinstance(cell, Number)
        else _OWN_UNIT.search(cell)
    ):
        return cell
    if (unit := units.get(shown(unit_cell).lower())) is None:
        return Broken(f"needs one of {', '.join(dict.fromkeys(units.values()))} in the column of its unit")
    if titled not in (None, unit):
        return Broken("has one unit in its title and another in the column of units: make them agree")
    return (
        Number(cell.value, cell.style._replace(label=unit)) if isinstance(cell, Number) else f"{cell} {unit}"
    )


def _take_currency(table: Table) -> None:
    for spare in table.candidates():
        beside = {table.measure_at(spare.place + step) for step in (-1, 1)} & {"money", "rate"}
        holds_currencies = (beside or _UNIT_WORD.fullmatch(spare.words)) and all(
            (len(value) == 3 or not value.isalpha()) and currencies(value, table.options.currency)
            for value in spare.values
        )
        wanted = _CURRENCY_TITLE.fullmatch(spare.words) or holds_currencies
        if wanted and spare.values and CURRENCY.name not in table.columns:
            table.take(spare, CURRENCY)
