"""A sheet of sites: a row an antenna, with its name, place, height and power."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

from app.errors import Fault, Invalid
from app.formats import fields
from app.formats.inputs import LocationInput
from app.formats.names import name_key
from app.formats.sheets.cells import Number
from app.formats.sheets.conditions import ABOUT_PLACE, ABOUT_POWER, unread_conditions
from app.formats.sheets.coordinates import LAT, LON, gather_coordinates, read_coordinates
from app.formats.sheets.header import missing_column
from app.formats.sheets.options import SheetLimits, SheetOptions
from app.formats.sheets.result import Sheet
from app.formats.sheets.spare import shown
from app.formats.sheets.table import Table
from app.formats.sheets.titles import Field
from app.formats.sheets.transmitters import EIRP, HEIGHT
from app.formats.sheets.units import gather_units
from app.formats.sheets.values.numbers import split
from app.formats.sheets.values.radio import POWER_UNITS
from app.formats.sheets.values.words import read_text
from app.propagation.sites import Site

LIMITS = SheetLimits(max_rows=10_000)  # 50 million pairs

FIELDS = [
    Field(
        "site",
        "text",
        "site; site name; name; station; station name; call sign; site id; station id; id",
        required=True,
    ),
    LAT,
    LON,
    HEIGHT._replace(required=True),
    EIRP,  # asked for later, so that a column of ERP can first be explained
]

_WATTS = ("mW", "W", "kW")
# A spreadsheet that is set to semicolons would start a cell there, and see a formula in it.
_SPLITS_A_CELL = re.compile(r'[\t\r\n]|;["\s]*[=+@-]')


class _SiteInput(LocationInput):
    site: fields.Site
    height_m: fields.Height
    eirp_dbm: fields.Eirp


def read_sites(data: bytes, options: SheetOptions, limits: SheetLimits = LIMITS) -> Sheet[Site]:
    table = Table(data, FIELDS, replace(options, has_propagation=True), limits)
    gather_coordinates(table)
    if faults := list(unread_conditions(table, ABOUT_POWER)):
        raise Invalid.of(*faults)
    if missing := [field for field in FIELDS if field.name not in table.columns]:
        raise missing_column(table.header, *missing)
    gather_units(table)
    lats, lons = read_coordinates(table)
    columns: dict[str, list[Any]] = {
        "site": table.read("site", _read_name),
        "lat": lats,
        "lon": lons,
        "height_m": table.heights("height_m"),
        "eirp_dbm": _read_powers(table),
    }
    sites, first_rows = [], dict[str, int]()
    for index, row in enumerate(table.numbers):
        given = {name: values[index] for name, values in columns.items() if values[index] is not None}
        if site := table.validate(_SiteInput, given, partial(_place, index)):
            sites.append(Site(site.site, site.lat, site.lon, site.height_m, site.eirp_dbm))
        if "site" in given and (first := first_rows.setdefault(given["site"], row)) != row:
            table.fault(index, "site", f"is in row {first} too: give each antenna a name of its own")
    reading = table.finish(unread_conditions(table, ABOUT_PLACE))
    return Sheet(sites, table.numbers, reading, {column.field: column.column for column in reading.columns})


def _place(index: int, fault: Fault) -> tuple[int, str]:
    return index, fault.field


def _read_name(cell: str | Number) -> str:
    if _SPLITS_A_CELL.search(name := read_text(cell)):
        raise ValueError("must not hold a tab, a line break, or a semicolon before =, +, - or @")
    return name_key(name)


def _read_powers(table: Table) -> list[float | None]:
    """A figure in watts is often the transmitter's output, without the antenna's gain, and is refused."""
    powers = table.powers("eirp_dbm")
    for index, (cell, power) in enumerate(zip(table.cells["eirp_dbm"], powers, strict=True)):
        label = parts[2] if (parts := split(shown(cell))) else ""
        if power is not None and POWER_UNITS.get(label.lower(), table.unit_of("eirp_dbm")) in _WATTS:
            cure = f"give {power:.1f} dBm, if that includes the antenna's gain"
            table.fault(index, "eirp_dbm", f"must be in dBm, not in watts: {cure}")
    return powers
