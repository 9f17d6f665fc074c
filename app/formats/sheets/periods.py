"""Each row's start and end, from whichever date, time and zone columns the table has."""

import re
from datetime import datetime
from functools import partial
from typing import cast

from app.formats.sheets.cells import Number
from app.formats.sheets.deadlines import check_deadlines
from app.formats.sheets.options import DateOrder
from app.formats.sheets.spare import Spare
from app.formats.sheets.table import Table
from app.formats.sheets.titles import Field
from app.formats.sheets.values.dates import Dates, half_converted
from app.formats.sheets.values.stamps import DAY, Stamp, read_stamp
from app.formats.sheets.values.words import read_text
from app.formats.sheets.values.zones import LOCAL, Zones, zone_name
from app.formats.times import MAX_TIME

_STARTS = (
    "start time, starts, start at, starts at, start datetime, start timestamp, begin, begins, begin time"
)
_ENDS = "end time, ends, end at, ends at, end datetime, end timestamp, stop, stop time, finish, finish time"
_ZONE_TITLE = re.compile(
    r"(?:(?P<start>start|begin|from) |(?P<end>end|stop|to) )?(?:iana )?"
    r"(?:(?P<sure>time ?zone|tz|tzid|(?:utc|gmt) offset)|zone|(?:time )?offset)(?: (?:name|id|offset))?"
)
_EXACT = re.compile(
    r"2[0-9]{3}-[0-9]{2}-[0-9]{2}[T ](?:[01][0-9]|2[0-3]):[0-5][0-9](?::[0-5][0-9]|)"
    r"(?:Z|[+-](?:0[0-9]|1[0-4]):[0-5][0-9])"
)
_OUT_OF_RANGE = "must lie between 1970-01-01 and 9999-12-30"


def period_fields(required: bool) -> list[Field]:
    starts = "from, window start, earliest, earliest start, not before, available from, valid from"
    ends = "to, until, window end, latest, latest end, deadline, available to, available until, valid to"
    return [
        Field("start", "time", f"start, {_STARTS}; {starts}", required),
        Field("end", "time", f"end, {_ENDS}; {ends}, valid until", required),
        Field("start_date", "time", "start date, begin date, from date, date from"),
        Field("end_date", "time", "end date, stop date, to date, date to"),
        Field("date", "time", "date; day"),
        Field("time", "time", "time"),
        Field("timezone", "text", "timezone, tz, utc offset"),
    ]


def read_periods(table: Table, rows_lapse: bool = False) -> tuple[list[int | None], list[int | None]]:
    """Starts and ends in seconds since 1970. See `check_deadlines` for the flag."""
    table.require_together("start", "end")
    _take_zones(table)
    periods = _Periods(table)
    starts, ends = periods.column("start"), periods.column("end")
    table.date_order, table.timezone = periods.dates.order, periods.zones.default_used
    check_deadlines(table, starts, ends, periods.zones_of("end"), rows_lapse)
    return starts, ends


def _take_zones(table: Table) -> None:
    """Zone and Offset have other meanings too, so such a column is read only if it holds time zones."""
    for spare in table.candidates():
        if match := _ZONE_TITLE.fullmatch(spare.words):
            name = "start_timezone" if match["start"] else "end_timezone" if match["end"] else "timezone"
            if name not in table.columns and spare.values and (match["sure"] or holds_zones(spare)):
                table.take(spare, Field(name, "text", ""))


def holds_zones(spare: Spare) -> bool:
    """A bare +2 or Z is too little to go by, and West is more often a region than Portugal's summer time."""
    return all(
        re.search("[A-Z]{3}|[:/ ]|(?i:utc|gmt)", value) and zone_name(value) not in (None, "WEST")
        for value in spare.values
    )


def _read_zone(cell: str | Number) -> str:
    if zone := zone_name(read_text(cell)):
        return zone
    raise ValueError("must be a time zone such as Europe/Zurich, or an offset such as +01:00")


def _exact_times(table: Table) -> dict[str, list[int | None]]:
    """The starts and ends, if all are in RFC 3339 as programs write it. Nothing is then left to work out."""
    if "start" not in table.cells or table.cells.keys() & {"start_date", "end_date"}:
        return {}
    times: dict[str, list[int | None]] = {}
    for name in ("start", "end"):
        texts = [cell for cell in table.cells[name] if isinstance(cell, str)]
        if len(texts) < len(table.numbers) or not all(map(_EXACT.fullmatch, texts)):
            return {}
        try:
            times[name] = list(map(int, map(datetime.timestamp, map(datetime.fromisoformat, texts))))
        except ValueError:  # a day that does not exist
            return {}
    return times


class _Periods:
    def __init__(self, table: Table) -> None:
        self._table = table
        reader = partial(read_stamp, from_1904=table.grid.from_1904)
        self._exact = _exact_times(table)
        self._stamps = {
            name: [] if self._exact else table.read(name, reader)
            for name in ("start", "end", "start_date", "end_date")
        }
        if any(stamp and stamp.date is None for name in ("start", "end") for stamp in self._stamps[name]):
            self._stamps["date"] = table.read("date", reader)
        elif "date" in table.columns:  # beside whole times, it is the date of something else
            table.release("date")
        if "time" in table.columns and any(stamp and stamp.clock is None for stamp in self._stamps["start"]):
            message = "does not say whether it is the start's or the end's: title it start time or end time"
            raise table.refusal(table.columns["time"].text, message)
        if "time" in table.columns:
            table.release("time")
        # A workbook's date cell has a clock even if it shows only the day.
        table.has_clocks = bool(self._exact) or any(
            stamp and (stamp.clock or (stamp.clock == 0 and not isinstance(stamp.date, int)))
            for name in ("start", "end")
            for stamp in self._stamps[name]
        )
        self._row_zones = {
            name: table.read(name, _read_zone) for name in ("timezone", "start_timezone", "end_timezone")
        }
        titles = [table.columns[name].title for name in self._stamps if name in table.columns]
        titled_order = next((title.date_order for title in titles if title.date_order), None)
        days = {stamp.date for column in self._stamps.values() for stamp in column if stamp}
        self.dates = Dates(
            table.options.date_order or cast(DateOrder | None, titled_order),
            (day for day in days if isinstance(day, str)),
        )
        if table.grid.sheet is not None and half_converted(days):
            self._refuse_date_cells()
        self.zones = Zones(table.options.timezone, table.options.clock_change)
        self._titled_zone = next((title.unit for title in titles if title.unit), None)

    def _refuse_date_cells(self) -> None:
        message = (
            "may have had its day and month swapped, since the spreadsheet took only some dates as dates"
        )
        for name, stamps in self._stamps.items():
            for index, stamp in enumerate(stamps):
                if stamp and isinstance(stamp.date, int):
                    self._table.fault(
                        index, name, f"{message}: import the original text, or retype them alike"
                    )

    def column(self, name: str) -> list[int | None]:
        if self._exact:
            return self._exact[name]
        table = self._table
        times: list[int | None] = [None] * len(table.numbers)
        known: dict[tuple[Stamp | None, Stamp | None, str | None], int] = {}
        rows = zip(self._stamps[name], self._stamps[f"{name}_date"], self.zones_of(name), strict=True)
        for index, given in enumerate(rows):
            stamp, dated, zone = given
            if (moment := known.get(given)) is not None:
                times[index] = moment
            elif stamp:
                try:
                    wall = self._wall(name, index, stamp, dated)
                    if not -DAY <= wall <= MAX_TIME:
                        raise ValueError(_OUT_OF_RANGE)
                    times[index] = moment = self.zones.moment(wall, stamp.zone or zone)
                    if stamp.date is not None or dated:  # otherwise the day came from other cells of the row
                        known[given] = moment
                except ValueError as error:
                    table.fault(index, name, str(error))
            elif dated:
                table.fault(index, name, "is required beside its date: give the time of day")
        return times

    def zones_of(self, name: str) -> list[str | None]:
        """Each row's zone for a start or an end whose cell names none. None stands for the default."""
        own_title = self._table.unit_of(name)
        # "Start (UTC), End" names the zone once for both, and so does "Start, Start zone, End".
        titled = None if (own_title or self._titled_zone) == LOCAL else own_title or self._titled_zone
        other = "end" if name == "start" else "start"
        columns = (self._row_zones[key] for key in (f"{name}_timezone", "timezone", f"{other}_timezone"))
        return [
            (titled if own_title else None) or own or titled or shared or others
            for own, shared, others in zip(*columns, strict=True)
        ]

    def _wall(self, name: str, index: int, stamp: Stamp, dated: Stamp | None) -> int:
        """What the clock shows, in seconds since 1970."""
        clock = stamp.clock or 0
        if stamp.date is not None:
            day = self._day(stamp)
            if dated and self._day(dated) != day:
                raise ValueError("has another date than the date column beside it: make them agree")
            return day * DAY + clock
        if dated:
            if dated.clock and dated.clock != clock:
                raise ValueError("has another time than the date column beside it: make them agree")
            return self._day(dated) * DAY + clock
        shared = self._stamps["start_date"][index] or self._stamps["date"][index]
        day, start = self._day(shared), self._stamps["start"][index]
        overnight = name == "end" and start is not None and clock < (start.clock or 0)
        return (day + overnight) * DAY + clock

    def _day(self, stamp: Stamp | None) -> int:
        if stamp is None or stamp.date is None:
            raise ValueError("has no date: write it as 2031-03-03 09:00, or give the day in a column date")
        return self.dates.read(stamp.date) if isinstance(stamp.date, str) else stamp.date
