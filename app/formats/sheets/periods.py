"""Each row's start and end, from whichever date, time and zone columns the table has."""

from functools import partial
from typing import cast

from app.errors import Fault, Invalid
from app.formats.sheets.cells import Number
from app.formats.sheets.options import DateOrder
from app.formats.sheets.table import Table
from app.formats.sheets.titles import Field
from app.formats.sheets.values.dates import Dates, half_converted
from app.formats.sheets.values.stamps import DAY, Stamp, read_stamp
from app.formats.sheets.values.words import read_text
from app.formats.sheets.values.zones import LOCAL, Zones, zone_name
from app.formats.times import MAX_TIME, format_time

_STARTS = (
    "start time, starts, start at, starts at, start datetime, start timestamp, begin, begins, begin time"
)
_ENDS = "end time, ends, end at, ends at, end datetime, end timestamp, stop, stop time, finish, finish time"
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


def read_periods(table: Table) -> tuple[list[str | None], list[str | None]]:
    """Starts and ends in RFC 3339, as the input models take them."""
    table.require_together("start", "end")
    periods = _Periods(table)
    starts, ends = periods.column("start"), periods.column("end")
    table.date_order, table.timezone = periods.dates.order, periods.zones.default_used
    return starts, ends


def _read_zone(cell: str | Number) -> str:
    if zone := zone_name(read_text(cell)):
        return zone
    raise ValueError("must be a time zone such as Europe/Zurich, or an offset such as +01:00")


class _Periods:
    def __init__(self, table: Table) -> None:
        self._table = table
        reader = partial(read_stamp, from_1904=table.grid.from_1904)
        self._stamps = {name: table.read(name, reader) for name in ("start", "end", "start_date", "end_date")}
        if any(stamp and stamp.date is None for name in ("start", "end") for stamp in self._stamps[name]):
            self._stamps["date"] = table.read("date", reader)
        else:  # beside whole times, it is the date of something else
            table.ignore("date")
        if "time" in table.columns and any(stamp and stamp.clock is None for stamp in self._stamps["start"]):
            message = "does not say whether it is the start's or the end's: title it start time or end time"
            raise Invalid.of(Fault(table.columns["time"].text, message, row=table.header.row[0]))
        table.ignore("time")
        self._row_zones = table.read("timezone", _read_zone)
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

    def column(self, name: str) -> list[str | None]:
        table = self._table
        # "Start (UTC), End" names the zone once for both.
        zone = (table.columns[name].title.unit if name in table.columns else None) or self._titled_zone
        zone = None if zone == LOCAL else zone
        times: list[str | None] = [None] * len(table.numbers)
        for index, (stamp, dated) in enumerate(
            zip(self._stamps[name], self._stamps[f"{name}_date"], strict=True)
        ):
            if stamp:
                try:
                    wall = self._wall(name, index, stamp, dated)
                    if not -DAY <= wall <= MAX_TIME:
                        raise ValueError(_OUT_OF_RANGE)
                    moment = self.zones.moment(wall, stamp.zone or zone or self._row_zones[index])
                    times[index] = format_time(moment)
                except ValueError as error:
                    table.fault(index, name, str(error))
            elif dated:
                table.fault(index, name, "is required beside its date: give the time of day")
        return times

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
