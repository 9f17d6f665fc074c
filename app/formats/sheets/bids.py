"""A sheet of bids: a row a bid."""

import re
from collections.abc import Sequence
from functools import partial

from app.errors import Fault
from app.formats.inputs import BidInput
from app.formats.sheets.bands import HIGH_WORDS, LOW_WORDS, rarer_edge_titles, take_range, titles_with_unit
from app.formats.sheets.bid_columns import Columns, as_written, sound_bids
from app.formats.sheets.cells import Cell
from app.formats.sheets.conditions import FOR_BIDS, unread_conditions
from app.formats.sheets.coordinates import LAT, LON, gather_coordinates, read_coordinates
from app.formats.sheets.labels import ALL_OF, ONE_OF, read_labels
from app.formats.sheets.options import SheetLimits, SheetOptions, over_limit
from app.formats.sheets.periods import period_fields, read_periods
from app.formats.sheets.result import Check, Sheet
from app.formats.sheets.table import Table
from app.formats.sheets.titles import Field
from app.formats.sheets.transmitters import bid_fields, gather_transmitters, read_transmitters
from app.formats.sheets.units import CURRENCY, gather_units
from app.formats.sheets.values.words import read_flag, read_kind, read_names, read_text

_TUNING_LOW = Field(
    "tuning_low_hz",
    "frequency",
    "tuning low, tuning range low, tuning min; low, min frequency, min freq;"
    f"tuning from, tuning start, tuning lower, tuning range min, {rarer_edge_titles(*LOW_WORDS)}",
    with_unit=titles_with_unit(*LOW_WORDS),
)
_TUNING_HIGH = Field(
    "tuning_high_hz",
    "frequency",
    "tuning high, tuning range high, tuning max; high, max frequency, max freq;"
    f"tuning to, tuning end, tuning stop, tuning upper, tuning range max, {rarer_edge_titles(*HIGH_WORDS)}",
    with_unit=titles_with_unit(*HIGH_WORDS),
)
FIELDS = [
    Field("ref", "text", "ref; reference; bid ref; bid reference; label; bid id; id; bid name; name"),
    Field("kind", "text", "kind; bid kind, bid type, request type; type", required=True),
    Field(
        "value",
        "money",
        "value, price, amount, bid value, bid amount, bid price, max price; bid, offer, budget",
        required=True,
    ),
    CURRENCY,
    *period_fields(required=True),
    Field("duration_s", "duration", "duration, dur; length, time needed, time wanted, airtime"),
    LAT,
    LON,
    _TUNING_LOW,
    _TUNING_HIGH,
    Field(
        "min_bandwidth_hz",
        "frequency",
        "min bandwidth, minimum bandwidth, least bandwidth; bandwidth; min bw, min width, min channel width;"
        "required bandwidth, bandwidth required, bandwidth needed; channel bandwidth, channel width",
        with_unit="bw, width",
    ),
    Field(
        "channels",
        "text",
        "channels, allowed channels, channel names; channel; permitted channels, acceptable channels;"
        "channel list; channel name; channel ids, channel id; channel number, channel no, ch",
    ),
    Field(
        "contiguous_hz",
        "frequency",
        "contiguous bandwidth, contiguous width, contiguous spectrum, contiguous bw, contiguous block;"
        "min contiguous, min contiguous bandwidth, minimum contiguous bandwidth, min contiguous spectrum;"
        "contiguous",
        with_unit="block width, block bandwidth, block size",
    ),
    ALL_OF,
    ONE_OF,
    Field("keep_open", "text", "keep open, stay open"),
]

# The column behind each of the model's nested fields.
_NESTED = {
    "location": "lat",
    "location.lat": "lat",
    "location.lon": "lon",
    "transmitter": "eirp_dbm",
    "transmitter.eirp_dbm": "eirp_dbm",
    "transmitter.height_m": "height_m",
    "tuning_range": "tuning_low_hz",
    "tuning_range.low_hz": "tuning_low_hz",
    "tuning_range.high_hz": "tuning_high_hz",
}


def read_bids(
    data: bytes, options: SheetOptions, limits: SheetLimits, check: Check[BidInput] | None = None
) -> Sheet[BidInput]:
    """`check` adds the caller's own faults about a bid's fields to those of the file."""
    table = Table(data, FIELDS + bid_fields(options), options, limits)
    gather_transmitters(table)
    gather_coordinates(table)
    take_range(table, _TUNING_LOW, _TUNING_HIGH)
    table.require_together("tuning_low_hz", "tuning_high_hz")
    if "contiguous_hz" in table.columns and _is_yes_or_no(table.cells["contiguous_hz"]):
        table.release("contiguous_hz")
    gather_units(table)
    lats, lons = read_coordinates(table)
    starts, ends = read_periods(table, rows_lapse=True)
    columns: Columns = {
        "ref": table.read("ref", read_text),
        "kind": table.read("kind", read_kind),
        "value": table.amounts("value"),
        "start": starts,
        "end": ends,
        "duration_s": table.durations("duration_s"),
        "location": {"lat": lats, "lon": lons},
        "transmitter": read_transmitters(table),
        "site": table.read("site", read_text),
        "tuning_range": {
            "low_hz": table.frequencies("tuning_low_hz"),
            "high_hz": table.frequencies("tuning_high_hz"),
        },
        "min_bandwidth_hz": table.frequencies("min_bandwidth_hz"),
        "channels": (channels := table.read("channels", read_names)),
        "contiguous_hz": table.frequencies("contiguous_hz"),
        "all_of": read_labels(table, ALL_OF),
        "one_of": read_labels(table, ONE_OF),
        "keep_open": table.read("keep_open", read_flag),
    }
    if sum(len(names or ()) for names in channels) > limits.max_cells:
        raise over_limit(limits.max_cells, "channel names in all bids")
    bids: Sequence[BidInput | None] | None
    if (bids := sound_bids(columns)) is None:
        bids = [
            table.validate(BidInput, given, partial(_place, index))
            for index, given in enumerate(as_written(columns))
        ]
    for index, bid in enumerate(bids):
        if check and bid:
            for fault in check(bid):
                table.fault(*_place(index, fault), fault.message)
    reading = table.finish(unread_conditions(table, FOR_BIDS))
    titles = {column.field: column.column for column in reading.columns}
    titles |= {field: titles[name] for field, name in _NESTED.items() if name in titles}
    return Sheet([bid for bid in bids if bid], table.numbers, reading, titles)


def _is_yes_or_no(cells: list[Cell]) -> bool:
    """Whether a column holds words alone, and so no widths."""
    return any(cells) and all(isinstance(cell, str) and not re.search("[0-9]", cell) for cell in set(cells))


def _place(index: int, fault: Fault) -> tuple[int, str]:
    return index, _NESTED.get(fault.field, fault.field.partition("[")[0])
