"""Leases as a spreadsheet or a calendar. Whatever users wrote stays text in each."""

from collections.abc import Iterable
from itertools import chain
from typing import Literal

from app.formats.lease_export.calendar import write_calendar
from app.formats.lease_export.rows import COLUMNS, OPERATORS_COLUMNS, DepartedLease, Lease, lease_rows
from app.formats.table_export import SHEET_MEDIA_TYPES, Table, write_tables

ExportFormat = Literal["csv", "xlsx", "ics"]

MEDIA_TYPES = SHEET_MEDIA_TYPES | {"ics": "text/calendar; charset=utf-8"}


def export_leases(
    leases: Iterable[Lease],
    format: ExportFormat,
    timezone: str,
    now: int,
    departed: Iterable[DepartedLease] = (),
    with_accounts: bool = False,
) -> bytes:
    """Sheets show times in `timezone`. A calendar's are in UTC, which its reader shows as local."""
    if format == "ics":
        return write_calendar(chain(leases, departed), now)
    table = Table("Leases", OPERATORS_COLUMNS if with_accounts else COLUMNS, lease_rows(leases))
    return write_tables([table], format, timezone, now)
