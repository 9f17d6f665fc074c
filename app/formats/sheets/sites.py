"""A sheet of sites: a row an antenna, with its name, place, height and power."""

import re
from collections.abc import Mapping
from functools import partial
from math import log10
from typing import Any

from app.errors import Fault
from app.formats import fields
from app.formats.inputs import LocationInput
from app.formats.names import name_key
from app.formats.sheets.cells import Number
from app.formats.sheets.conditions.rules import Rule, like, unlike, unread_conditions
from app.formats.sheets.coordinates import LAT, LON, gather_coordinates, read_coordinates
from app.formats.sheets.header import missing_column
from app.formats.sheets.options import SheetLimits, SheetOptions
from app.formats.sheets.result import Sheet
from app.formats.sheets.table import Table
from app.formats.sheets.titles import Field, title_words
from app.formats.sheets.values.numbers import Numbers, marks_shown
from app.formats.sheets.values.words import read_text
from app.propagation.sites import Site

LIMITS = SheetLimits(max_rows=10_000)  # 50 million pairs

# A unit's spellings, in lower case with nothing between the words.
_METRES = dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0) | dict.fromkeys(
    ("ft", "feet"), 0.3048
)
_DBM = {"dbm": 0.0, "dbm10mhz": 0.0, "dbw": 30.0}
_WATTS = {"w": 1.0, "watt": 1.0, "watts": 1.0, "kw": 1000.0, "mw": 0.001}


def _titles(words: str, *units: str) -> str:
    """Each title alone, and followed by each unit."""
    groups = (group.split(",") for group in words.split(";"))
    endings = ["", *units, *(f"in {unit}" for unit in units)]
    return ";".join(",".join(f"{t} {ending}" for ending in endings for t in group) for group in groups)


_HEIGHTS = (
    "antenna height, height agl, antenna height agl, height above ground, ant height, tx height, agl;"
    "height; mast height, tower height"
)
_POWERS = "eirp, max eirp, tx eirp; power, tx power, transmit power"
FIELDS = [
    Field(
        "site",
        "text",
        "site, site name; name; station, station name, call sign; site id, station id; id",
        required=True,
    ),
    LAT,
    LON,
    Field("height_m", "text", _titles(_HEIGHTS, *_METRES), required=True),
    Field("eirp_dbm", "text", _titles(_POWERS, *_DBM, *_WATTS), required=True),
]
_NOT_A_UNIT = re.compile(
    r"\b(antenna|ant|height|agl|above|ground|level|tx|mast|tower|eirp|max|power|transmit|in(?= )|per)\b| "
)
_RUN_TOGETHER = re.compile(r"^(antenna)?(height|eirp|(tx)?power)(agl)?")
# A spreadsheet that is set to semicolons would start a cell there, and see a formula in it.
_SPLITS_A_CELL = re.compile(r'[\t\r\n]|;["\s]*[=+@-]')

_CONDITIONS = [
    Rule(
        r"((antenna )?height|eirp|power) units?|units?( [0-9])?",
        "gives a unit",
        "write it in the title or the cells of the numbers",
        like(r"ft|feet|[km]?w|watts?|dbw"),
    ),
    Rule(
        r"(antenna )?height (type|ref|reference|datum)",
        "says what the heights are measured from",
        "give them all above the ground",
        unlike(r"agl|(above )?ground( level)?"),
    ),
    Rule(
        r"((antenna|ant|tx) )?gain( db[id]?)?",
        "adds to the power",
        "give their sum in a column eirp_dbm",
        when=lambda table, _: "eirp" not in table.columns["eirp_dbm"].text.lower(),
    ),
]


class _SiteInput(LocationInput):
    site: fields.Site
    height_m: fields.Height
    eirp_dbm: fields.Eirp


def read_sites(data: bytes, options: SheetOptions, limits: SheetLimits = LIMITS) -> Sheet[Site]:
    table = Table(data, FIELDS, options, limits)
    gather_coordinates(table)
    if "lat" not in table.columns:
        raise missing_column(table.header, LAT, LON)
    lats, lons = read_coordinates(table)
    columns: dict[str, list[Any]] = {
        "site": table.read("site", _read_name),
        "lat": lats,
        "lon": lons,
        "height_m": table.read(
            "height_m", partial(_read_height, _numbers(table, "height_m"), _height_unit(table))
        ),
        "eirp_dbm": table.read(
            "eirp_dbm", partial(_read_power, _numbers(table, "eirp_dbm"), _power_unit(table))
        ),
    }
    sites, first_rows = [], dict[str, int]()
    for index, row in enumerate(table.numbers):
        given = {name: values[index] for name, values in columns.items() if values[index] is not None}
        if site := table.validate(_SiteInput, given, partial(_place, index)):
            sites.append(Site(site.site, site.lat, site.lon, site.height_m, site.eirp_dbm))
        if "site" in given and (first := first_rows.setdefault(name_key(given["site"]), row)) != row:
            table.fault(index, "site", f"is in row {first} too: give each antenna a name of its own")
    reading = table.finish(unread_conditions(table, _CONDITIONS))
    return Sheet(sites, table.numbers, reading, {column.field: column.column for column in reading.columns})


def _place(index: int, fault: Fault) -> tuple[int, str]:
    return index, fault.field


def _read_name(cell: str | Number) -> str:
    if _SPLITS_A_CELL.search(name := read_text(cell)):
        raise ValueError("must not hold a tab, a line break, or a semicolon before =, +, - or @")
    return name_key(name)


def _numbers(table: Table, name: str) -> Numbers:
    shown = marks_shown(table.cells[name]) or marks_shown(
        [*table.cells["height_m"], *table.cells["eirp_dbm"]]
    )
    return Numbers(table.options.decimal, shown, comma_separated=table.grid.delimiter == ",")


def _unit_in(text: str) -> str:
    """What is left of a title or of a number's label, without the words that name the quantity."""
    return _RUN_TOGETHER.sub("", _NOT_A_UNIT.sub("", title_words(text)))


def _titled_unit(table: Table, name: str, known: Mapping[str, float], wanted: str) -> str:
    title = table.columns[name].text
    if (unit := _unit_in(title)) and unit not in known:
        why = "is in watts" if unit in _WATTS else "has a unit or remark that is not understood"
        raise table.refusal(title, f"{why}: give {wanted}")
    return unit


def _height_unit(table: Table) -> str:
    return _titled_unit(table, "height_m", _METRES, "the height above the ground, in m or ft") or "m"


def _power_unit(table: Table) -> str:
    """An EIRP is in dBm unless it says otherwise, but a mere Power of 40 may as well be watts."""
    unit = _titled_unit(table, "eirp_dbm", _DBM, "the EIRP in dBm, where 1 W is 30 dBm and 10 W is 40 dBm")
    return unit or ("dbm" if "eirp" in table.columns["eirp_dbm"].text.lower() else "")


def _read_height(numbers: Numbers, column_unit: str, cell: str | Number) -> float:
    number, label = numbers.read(cell)
    if (unit := _unit_in(label) if label else column_unit) not in _METRES:
        raise ValueError("must be a height above the ground, such as 30 m or 100 ft")
    return float(number) * _METRES[unit]


def _read_power(numbers: Numbers, column_unit: str, cell: str | Number) -> float:
    number, label = numbers.read(cell)
    unit = _unit_in(label) if label else column_unit
    if unit in _WATTS:
        sure = number > 0 and not label.startswith("M")  # MW may be a careless mW
        hint = f": give {30 + 10 * log10(float(number) * _WATTS[unit]):.1f}" if sure else ""
        raise ValueError(f"must be in dBm, not in watts{hint}")
    if not label and not unit:
        raise ValueError("has no unit: if it is the EIRP in dBm, title the column eirp_dbm")
    if unit not in _DBM:
        raise ValueError("must be an EIRP such as 47 dBm")
    return float(number) + _DBM[unit]
