"""Spare columns such as Expiry and Not before, which are harmless only while they cut no row short."""

import re
from contextlib import suppress
from functools import cache, partial

from app.formats.sheets.cells import Broken, Cell
from app.formats.sheets.options import DateOrder
from app.formats.sheets.table import Table
from app.formats.sheets.values.dates import Dates
from app.formats.sheets.values.stamps import DAY, read_stamp
from app.formats.sheets.values.zones import Zones

_REMARK = r"( date| time| on| at)?( utc| gmt| local)?"
_FIRST = re.compile(rf"(not before|earliest( start)?|(valid|available|effective) from|effective){_REMARK}")
_LAST = re.compile(
    rf"(not after|latest( end| finish)?|available (to|until)"
    rf"|licen[cs]e (end|expiry|expiration|expires)){_REMARK}"
)
_EXPIRY = re.compile(rf"(expiry|expiration|expires|valid (to|until)){_REMARK}")
_DEADLINE = re.compile(rf"(deadline|latest start|(finish|end|start) by){_REMARK}")


def check_deadlines(
    table: Table, starts: list[int | None], ends: list[int | None], zones: list[str | None], rows_lapse: bool
) -> None:
    """A deadline before a row's start is that of something else, such as the tender.

    So is an expiry, if `rows_lapse`: a bid is commonly valid only until some day before the time it asks for.
    """
    for spare in table.candidates():
        first, last, expiry, deadline = (
            title.fullmatch(spare.words) for title in (_FIRST, _LAST, _EXPIRY, _DEADLINE)
        )
        if rows_lapse:
            deadline = deadline or expiry
        else:
            last = last or expiry
        if not (first or last or deadline):
            continue
        moments = cache(partial(_moments, table, day_ends=not first))
        for index, (cell, start, end, zone) in enumerate(zip(spare.cells, starts, ends, zones, strict=True)):
            if start is not None and end is not None and cell:
                times = moments(cell, (spare.title and spare.title.unit) or zone)
                if any(time > start if first else time < end and (last or time > start) for time in times):
                    message = (
                        f"lies beyond the row's {spare.text!r}, which is not read: make them agree, "
                        "or name that column in the option ignore_column"
                    )
                    table.fault(index, "start" if first else "end", message)


def _moments(table: Table, cell: Cell, zone: str | None, day_ends: bool) -> list[int]:
    """Every moment that a cell may mean. It has none if it is no date."""
    stated = table.options.date_order or table.date_order
    orders: list[DateOrder] = [stated] if stated else ["dmy", "mdy"]
    zones, moments = Zones(table.options.timezone or "UTC", "earlier"), []
    for order in orders:
        with suppress(ValueError, OverflowError):
            stamp = None if isinstance(cell, Broken) else read_stamp(cell, table.grid.from_1904)
            if stamp and stamp.date is not None:
                day = Dates(order, ()).read(stamp.date) if isinstance(stamp.date, str) else stamp.date
                wall = day * DAY + (stamp.clock or DAY * day_ends)
                moments.append(zones.moment(wall, stamp.zone or zone))
    return moments
