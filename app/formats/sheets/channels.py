"""A sheet of channels: a row an interval, and the rows of one name a channel."""

import re
from collections import defaultdict
from functools import partial
from typing import Any

from app.errors import Fault
from app.formats.inputs import ChannelInput, IntervalInput
from app.formats.money import parse_money
from app.formats.names import Names, name_key
from app.formats.sheets.bands import (
    CENTRE,
    HIGH_WORDS,
    LOW_WORDS,
    RANGE,
    WIDTH,
    edge_titles,
    gather_band,
    rarer_edge_titles,
    read_band,
    titles_with_unit,
)
from app.formats.sheets.conditions import FOR_CHANNELS, unread_conditions
from app.formats.sheets.options import SheetLimits, SheetOptions
from app.formats.sheets.periods import period_fields, read_periods
from app.formats.sheets.result import Check, Sheet
from app.formats.sheets.table import Table
from app.formats.sheets.titles import Field
from app.formats.sheets.transmitters import channel_fields, read_power_limits
from app.formats.sheets.units import CURRENCY, gather_units
from app.formats.sheets.values.words import read_text
from app.formats.times import format_time

_LOW = Field(
    "low_hz",
    "frequency",
    f"low, lower, min, {edge_titles('low', 'lower', 'min')}, start frequency, start freq;"
    f"{rarer_edge_titles(*LOW_WORDS)}",
    required=True,
    with_unit=titles_with_unit(*LOW_WORDS),
    derived_from=(CENTRE.name, RANGE.name, "high_hz"),
)
_HIGH = Field(
    "high_hz",
    "frequency",
    f"high, upper, max, {edge_titles('high', 'upper', 'max')}, end frequency, end freq,"
    f"stop frequency, stop freq; {rarer_edge_titles(*HIGH_WORDS)}",
    required=True,
    with_unit=titles_with_unit(*HIGH_WORDS),
    derived_from=(CENTRE.name, RANGE.name, "low_hz"),
)
FIELDS = [
    Field(
        "name",
        "text",
        "name; channel name; channel; ch; label; channel id; id;"
        "channel number, channel no, channel nr, ch no; rf channel; chan; block; designation;"
        "band name; band",
        required=True,
    ),
    _LOW,
    _HIGH,
    CENTRE,
    WIDTH,
    RANGE,
    Field(
        "reserve_per_hour",
        "rate",
        "reserve per hour, reserve, reserve price, hourly reserve; min price, floor price; price, rate;"
        "minimum price, hourly price, hourly rate, asking price",
    ),
    CURRENCY,
    *period_fields(required=False),
]

_TOTAL = re.compile(r"((grand |sub-?)?totals?|summe|sum):?", re.IGNORECASE)
_INTERVAL = re.compile(r"availability(?:\[(\d+)\])?(?:\.(start|end))?")


def read_channels(
    data: bytes,
    options: SheetOptions,
    limits: SheetLimits,
    check: Check[ChannelInput] | None = None,
    known: Names | None = None,
) -> Sheet[ChannelInput]:
    """`check` adds the caller's own faults. One about `availability[N]` goes to that interval's row.

    A channel is spelt as in `known`, the names that exist already, or else as in its first row.
    """
    table = Table(data, FIELDS + channel_fields(options), options, limits)
    gather_band(table, _LOW, _HIGH)
    gather_units(table)
    lows, highs = read_band(table)
    intervals = _intervals(table)
    columns: dict[str, list[Any]] = {
        "low_hz": lows,
        "high_hz": highs,
        "reserve_per_hour": table.amounts("reserve_per_hour"),
        "max_eirp_dbm": read_power_limits(table),
    }
    groups: dict[str, list[int]] = defaultdict(list)
    spellings: dict[str, str] = {}
    for index, name in enumerate(table.read("name", read_text)):
        if name is None:
            table.fault(index, "name", "is required")
        elif _TOTAL.fullmatch(name) and index not in intervals:
            table.fault(index, "name", "marks a row of totals, which is no channel: delete the row")
        else:
            spelling = (known and known.find(name)) or spellings.setdefault(name_key(name), name)
            groups[spelling].append(index)

    channels: dict[int, ChannelInput] = {}
    for name, indexes in groups.items():
        timed = [index for index in indexes if index in intervals]
        sources = {field: _agreed(table, field, values, indexes) for field, values in columns.items()}
        given = {field: columns[field][index] for field, index in sources.items() if index is not None}
        given |= {"name": name, "availability": [intervals[index] for index in timed]}
        place = partial(_place, indexes[0], sources, timed)
        if channel := table.validate(ChannelInput, given, place):
            channels[indexes[0]] = channel
            if check:
                table.report(check(channel), place)
    _find_overlaps(table, channels)
    reading = table.finish(unread_conditions(table, FOR_CHANNELS))
    titles = {column.field: column.column for column in reading.columns}
    titles |= {field: titles[sources[0]] for field, sources in table.sources.items()}
    titles["availability"] = titles.get("start", "start")
    return Sheet(list(channels.values()), [table.numbers[index] for index in channels], reading, titles)


def _intervals(table: Table) -> dict[int, IntervalInput]:
    intervals = {}
    for index, times in enumerate(zip(*read_periods(table), strict=True)):
        given = {
            field: format_time(time)
            for field, time in zip(("start", "end"), times, strict=True)
            if time is not None
        }
        if given and (interval := table.validate(IntervalInput, given, partial(_in_row, index))):
            intervals[index] = interval
    return intervals


def _agreed(table: Table, field: str, values: list[Any], indexes: list[int]) -> int | None:
    """The first of a channel's rows to give this field. The others must repeat it or leave it empty."""
    giving = [index for index in indexes if values[index] is not None]
    for index in giving[1:]:
        if not _same(values[giving[0]], values[index]):
            message = f"differs from row {table.numbers[giving[0]]}, which has the same name: make them agree"
            table.fault(index, field, message)
    return giving[0] if giving else None


def _same(one: float | str, other: float | str) -> bool:
    try:
        return one == other or (isinstance(one, str) and parse_money(one) == parse_money(other))
    except ValueError:
        return False


def _find_overlaps(table: Table, channels: dict[int, ChannelInput]) -> None:
    below, below_index = None, 0
    for index, channel in sorted(channels.items(), key=lambda pair: pair[1].low_hz):
        if below and channel.low_hz < below.high_hz:
            where = f"{below.name!r} in row {table.numbers[below_index]}"
            table.fault(index, "low_hz", f"overlaps channel {where}: give each frequency to one name")
        if below is None or channel.high_hz > below.high_hz:
            below, below_index = channel, index


def _in_row(index: int, fault: Fault) -> tuple[int, str]:
    return index, fault.field


def _place(first: int, sources: dict[str, int | None], timed: list[int], fault: Fault) -> tuple[int, str]:
    if match := _INTERVAL.fullmatch(fault.field):
        return timed[int(match[1])] if match[1] else first, match[2] or "start"
    return sources.get(fault.field) or first, fault.field
