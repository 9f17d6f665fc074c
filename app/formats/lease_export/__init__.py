"""Leases as a spreadsheet or a calendar. Whatever users wrote stays text in each."""

from collections.abc import Iterable
from itertools import chain
from typing import Literal

from app.formats.lease_export.calendar import write_calendar
from app.formats.lease_export.rows import DepartedLease, Lease
from app.formats.lease_export.sheets import write_csv, write_workbook
from app.formats.zones import load_zone

ExportFormat = Literal["csv", "xlsx", "ics"]

MEDIA_TYPES: dict[ExportFormat, str] = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "ics": "text/calendar; charset=utf-8",
}


def export_leases(
    leases: Iterable[Lease],
    format: ExportFormat,
    timezone: str,
    now: int,
    departed: Iterable[DepartedLease] = (),
) -> bytes:
    """Sheets show times in `timezone`. A calendar's are in UTC, which its reader shows as local."""
    if format == "ics":
        return write_calendar(chain(leases, departed), now)
    if format == "xlsx":
        return write_workbook(leases, load_zone(timezone), now)
    return write_csv(leases, load_zone(timezone))
