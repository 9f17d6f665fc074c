from typing import Annotated, Literal

from pydantic import Field

from app.api.models.bids import BatchPlaced
from app.api.models.common import Reply, Span
from app.api.models.conflicts import ConflictListChanged, Pair
from app.api.models.leases import LeaseFilter
from app.formats.fields import Input, MoneyOut, Name, Text, Timezone
from app.formats.inputs import DEFAULT_MARKET, BidInput
from app.formats.sheets import ClockChange, DateOrder, DecimalMark, DurationUnit, FrequencyUnit, SheetOptions


class SheetQuery(Input):
    dry_run: bool = False
    """Report how the file was read, and store nothing."""
    encoding: Text | None = None
    """The character set of a text file that is neither Unicode nor Windows-1252."""
    sheet: Text | None = None
    """The worksheet to read, where several would do."""
    ignore_column: Annotated[list[Text], Field(max_length=256)] = Field(default_factory=list)
    """The title of a column to pass over, whatever it seems to say. Repeat it for several."""

    @property
    def options(self) -> SheetOptions:
        return SheetOptions(**self.model_dump(exclude={"market", "dry_run"}))


class ImportQuery(SheetQuery):
    market: Name = DEFAULT_MARKET
    """The market's name."""
    timezone: Timezone | None = None
    """The IANA zone of times with no offset. Left out: the market's."""
    date_order: DateOrder | None = None
    """How to read a date such as 3/4/2031, if nothing in the file settles it."""
    decimal: DecimalMark | None = None
    """The decimal mark, if nothing in the file settles what 1,234 means."""
    clock_change: ClockChange | None = None
    """Which moment to take for a local time that a clock change repeats or skips."""
    duration_unit: DurationUnit | None = None
    """The unit of durations, where neither the cell nor its title has one."""
    frequency_unit: FrequencyUnit | None = None
    """The unit of frequencies, where neither the cell nor its title has one."""


class ExportQuery(LeaseFilter):
    format: Literal["csv", "xlsx", "ics"] = "csv"
    """A sheet with a row for each slot, or a calendar with an event for each."""
    timezone: Timezone | None = None
    """The IANA zone in which a sheet shows times. Left out: that of `market`, or else UTC."""


class ColumnReading(Reply):
    column: str
    """The column's title in the file."""
    field: str
    """What it was read as."""
    unit: str | None
    """The unit, currency or time zone of its cells, where they name none themselves."""


class Reading(Reply):
    format: Literal["csv", "xlsx"]
    """`csv` stands for text with any delimiter."""
    encoding: str | None
    """A text file's character set."""
    delimiter: str | None
    """What separates a text file's cells."""
    sheet: str | None
    """A workbook's worksheet."""
    header_row: int
    """The row that holds the titles, from 1."""
    columns: list[ColumnReading]
    """The columns that were read."""
    decimal: DecimalMark | None
    """The decimal mark, if the file shows one."""
    date_order: DateOrder | None
    """The order of dates such as 3/4/2031, if it mattered."""
    timezone: str | None
    """The zone taken for times with no offset, if there were any."""


class ImportReport(Reply):
    dry_run: bool
    """True if nothing was stored."""
    found: int
    """How many bids, channels or pairs the file holds."""
    ignored_columns: list[str]
    """The columns that were not read."""
    reading: Reading
    """How the file was read."""


class PreviewedBid(BidInput):
    row: int
    """Its row in the sheet, from 1."""


class BidsImported(ImportReport, BatchPlaced):
    preview: list[PreviewedBid]
    """The first 20 bids, as they were understood."""


class PreviewedChannel(Reply):
    row: int
    """The first row that names it, from 1."""
    name: str
    """The channel's name."""
    new: bool
    """False if the market already had it."""
    low_hz: int
    """Lower edge, in hertz."""
    high_hz: int
    """Upper edge, in hertz."""
    reserve_per_hour: MoneyOut
    """The least price of an hour that the sheet gives; 0 if it gives none."""
    max_eirp_dbm: float | None = None
    """The limit on power that the sheet gives, in dBm."""
    intervals: int
    """How many intervals the sheet offers, merged."""
    availability: list[Span]
    """The first 20 of them."""


class ChannelsImported(ImportReport):
    created: int
    """How many channels were published."""
    updated: int
    """How many were there already, and had the sheet's time added."""
    ids: list[str]
    """The ids of both, in the sheet's order."""
    preview: list[PreviewedChannel]
    """The first 20 channels, as they were understood."""


class ConflictsImported(ImportReport, ConflictListChanged):
    preview: list[Pair]
    """The first 20 pairs, as they were understood."""
