"""Bids, channels and conflict lists from spreadsheets as people save them.

`files` turns bytes into rows of cells, `header` finds what each column is, `values` reads single cells,
and `table` applies them a column at a time. What could be read in two ways is refused, never guessed.
"""

from app.formats.sheets.bids import read_bids
from app.formats.sheets.channels import read_channels
from app.formats.sheets.conflicts import ConflictSheet, read_conflicts
from app.formats.sheets.options import (
    ClockChange,
    DateOrder,
    DecimalMark,
    DurationUnit,
    FrequencyUnit,
    SheetLimits,
    SheetOptions,
)
from app.formats.sheets.result import ColumnReading, Reading, Sheet

__all__ = [
    "ClockChange",
    "ColumnReading",
    "ConflictSheet",
    "DateOrder",
    "DecimalMark",
    "DurationUnit",
    "FrequencyUnit",
    "Reading",
    "Sheet",
    "SheetLimits",
    "SheetOptions",
    "read_bids",
    "read_channels",
    "read_conflicts",
]
