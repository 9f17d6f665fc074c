"""The columns that describe a bid's transmitter and site, and a channel's limit on power.

Sheets have long carried a Height or a Site as mere description. So each of these columns is looked for only
if the market has a use for it.
"""

import re
from functools import partial
from typing import Any

from app.errors import Invalid
from app.formats.sheets.cells import Number
from app.formats.sheets.conditions import ABOUT_POWER, unread_conditions
from app.formats.sheets.options import SheetOptions
from app.formats.sheets.table import Table
from app.formats.sheets.titles import Field, title_words
from app.formats.sheets.values.words import read_flag, read_text

EIRP = Field(
    "eirp_dbm",
    "power",
    "max eirp, maximum eirp, peak eirp, eirp max, eirp, requested eirp,"
    "tx eirp, transmit eirp, transmitter eirp",
)
HEIGHT = Field(
    "height_m",
    "height",
    "antenna height, ant height, transmitter height, tx height, tx antenna height; height; agl",
)
INDOOR = Field(
    "indoor",
    "text",
    "indoor, indoors, is indoor, transmitter indoor, indoor deployment; indoor outdoor, indoor or outdoor",
)
SITE = Field("site", "text", "site; site name; site id; station; station name; station id")
MAX_EIRP = Field(
    "max_eirp_dbm",
    "power",
    "max eirp, maximum eirp, eirp max, eirp limit, eirp cap, permitted eirp, allowed eirp",
)

_SIDES = {
    "indoor": True,
    "indoors": True,
    "inside": True,
    "outdoor": False,
    "outdoors": False,
    "outside": False,
}
_NO_LIMIT = re.compile(r"[-\u2013\u2014]+|n/a|none|no limit|unlimited", re.IGNORECASE)


def bid_fields(options: SheetOptions) -> list[Field]:
    return [EIRP, HEIGHT, INDOOR] * options.has_propagation + [SITE] * options.has_conflict_list


def channel_fields(options: SheetOptions) -> list[Field]:
    return [MAX_EIRP] * options.has_propagation


def gather_transmitters(table: Table) -> None:
    if INDOOR.name in table.columns and EIRP.name not in table.columns:
        table.release(INDOOR.name)
    if faults := list(unread_conditions(table, ABOUT_POWER)):  # which explain why there is no EIRP
        raise Invalid.of(*faults)
    table.require_together(EIRP.name, HEIGHT.name)


def read_transmitters(table: Table) -> list[dict[str, Any] | None]:
    """A row with neither a power nor a height has none. If one is missing, the model asks for it."""
    if EIRP.name not in table.columns:
        return [None] * len(table.numbers)
    either_way = INDOOR.name in table.columns and "outdoor" in title_words(table.columns[INDOOR.name].text)
    columns: dict[str, list[Any]] = {
        EIRP.name: table.powers(EIRP.name),
        HEIGHT.name: table.heights(HEIGHT.name),
        INDOOR.name: [side or None for side in table.read(INDOOR.name, partial(_read_indoor, either_way))],
    }
    return [
        {name: value for name, value in zip(columns, row, strict=True) if value is not None} or None
        for row in zip(*columns.values(), strict=True)
    ]


def read_power_limits(table: Table) -> list[float | None]:
    if cells := table.cells.get(MAX_EIRP.name):
        cells[:] = ("" if isinstance(cell, str) and _NO_LIMIT.fullmatch(cell) else cell for cell in cells)
    return table.powers(MAX_EIRP.name)


def _read_indoor(either_way: bool, cell: str | Number) -> bool:
    """Under a title that names both sides, a yes could mean either."""
    if (side := _SIDES.get(read_text(cell).lower())) is not None:
        return side
    if either_way:
        raise ValueError("must be indoor or outdoor")
    return read_flag(cell)
