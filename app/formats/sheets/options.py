"""What the caller decides: how to settle a file's ambiguities, and how large a file may be."""

import codecs
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from app.errors import Fault, Invalid, TooLarge
from app.formats.times import check_timezone

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
ClockChange = Literal["earlier", "later"]
DurationUnit = Literal["s", "min", "h", "d"]
FrequencyUnit = Literal["Hz", "kHz", "MHz", "GHz"]

# Python also has codecs that are no character sets, such as zlib and punycode.
_CHARACTER_SET = re.compile(r"ascii|(utf-(8|16|32)|cp\d|iso8859|mac-|koi8|shift_jis|euc_|gb|big5).*")


@dataclass(frozen=True, kw_only=True)
class SheetOptions:
    timezone: str | None = None
    """The IANA zone of times that have no offset."""
    currency: str | None = None
    """The market's ISO 4217 code. Amounts marked as another currency are refused."""
    date_order: DateOrder | None = None
    """How to read a date such as 3/4/2031."""
    decimal: DecimalMark | None = None
    """The decimal mark, which decides what 1,234 and 1.234 mean."""
    clock_change: ClockChange | None = None
    """Which of the two moments to take for a local time that a clock change repeats or skips."""
    duration_unit: DurationUnit | None = None
    """The unit of durations, where neither the cell nor its column's title has one."""
    frequency_unit: FrequencyUnit | None = None
    """The unit of frequencies, where neither the cell nor its column's title has one."""
    encoding: str | None = None
    """The character set of a text file that is neither Unicode nor Windows-1252, such as cp1251."""
    sheet: str | None = None
    """The name of the worksheet to read, where several would do."""
    ignore_column: Sequence[str] = ()
    """The titles of columns to pass over, whatever they seem to say."""
    other_markets: frozenset[str] = frozenset()
    """The `name_key` of each market but the one imported into. A row that names one of them is refused."""
    has_propagation: bool = False
    """Whether the market has a propagation. Only then do columns of power and height count."""
    has_conflict_list: bool = False
    """Whether the market has a conflict list. Only then does a bid's column of sites count."""

    def __post_init__(self) -> None:
        if self.timezone is not None:
            try:
                check_timezone(self.timezone)
            except ValueError as error:
                raise Invalid.of(Fault("timezone", str(error))) from None
        if self.encoding is not None and not _is_character_set(self.encoding):
            raise Invalid.of(Fault("encoding", "must name a character set, such as utf-8 or cp1251"))


def _is_character_set(name: str) -> bool:
    try:
        return _CHARACTER_SET.fullmatch(codecs.lookup(name).name) is not None
    except (LookupError, ValueError):
        return False


@dataclass(frozen=True, kw_only=True)
class SheetLimits:
    max_rows: int = 100_000
    """Rows below the header that are not empty."""
    max_columns: int = 256
    max_cells: int = 3_000_000
    """Cells in all, the gaps in a row among them."""
    max_row_characters: int = 100_000
    """The text of one row, or of one cell of a workbook."""
    max_unpacked_bytes: int = 256 * 2**20
    """The parts of a workbook that are read."""
    max_compression: int = 100
    """Unpacked bytes for each byte of a workbook. Real ones have under 30."""
    max_worksheets: int = 100


def over_limit(limit: int, what: str, cure: str = "Split it into smaller files.") -> TooLarge:
    return TooLarge("sheet_too_large", f"The file is over the limit of {limit:,} {what}. {cure}")
