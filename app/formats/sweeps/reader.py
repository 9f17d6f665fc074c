"""A log of rtl_power, hackrf_sweep or soapy_power as batches of readings."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from itertools import chain
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from app.errors import Invalid
from app.formats.sweeps.clock import YEARS, Integers, offset_at, read_stamp, wall_datetime
from app.formats.sweeps.levels import UNREADABLE, Levels, Scale, read_levels, scale_of
from app.formats.sweeps.rows import LAYOUT, Hop, fault_of, holds_data, match_row, read_hop, tidy, tool_of
from app.formats.sweeps.text import MEASURE_AS_TEXT, Text, bad_log

# Stamps further apart than this are a pause in the log, not one long sweep.
LONGEST_SWEEP_S = 3600
MAX_PREAMBLE_LINES = 1000
_FFTW_TITLES = ("# soapy_power output", "# rtl-power-fftw output")


class Readings(NamedTuple):
    # One item a row. A stamp is taken afterwards, so its levels were heard at some time since the last.
    since: Integers
    stamp: Integers
    low_hz: Integers
    high_hz: Integers
    # One item a level.
    row: Integers
    bin_low_hz: Integers
    bin_high_hz: Integers
    level: Levels


@dataclass
class Tally:
    count: int = 0
    first_line: int = 0

    def add(self, line: int) -> None:
        self.count += 1
        self.first_line = self.first_line or line


@dataclass
class Log:
    """What reading one log found, besides its readings."""

    name: str
    tool: str = ""
    scale: Scale | None = None
    local_stamps: bool = False  # read on a clock that is not on UTC
    rows: int = 0
    widest_bin_hz: float = 0
    cut: bool = False
    short_rows: Tally = field(default_factory=Tally)
    other_lines: Tally = field(default_factory=Tally)
    unreadable: int = 0
    # Item n is the level that n + 1 thousandths of the readable ones do not pass. Empty if there are none.
    thousandths: Levels = field(default_factory=lambda: np.empty(0, np.uint16))


class Reader:
    """Without a `scale`, the log's first levels decide it."""

    def __init__(
        self,
        stream: io.BufferedReader,
        name: str,
        zone: ZoneInfo,
        scale: Scale | None = None,
        longest_sweep_s: int = LONGEST_SWEEP_S,
    ) -> None:
        self.log = Log(name, scale=scale)
        self._longest_sweep_s = longest_sweep_s
        self._text, self._zone = Text(stream, name), zone
        self._line = 0
        self._day = self._time = ""
        self._since = self._stamp = 0
        self._hop: Hop | None = None
        self._histogram = np.zeros(UNREADABLE + 1, np.int64)

    def __iter__(self) -> Iterator[Readings]:
        for lines in self._text:
            yield from self._read(lines)
        yield from self._read_last(tidy(self._text.rest))
        self.log.cut |= self._text.archive_cut
        if not self.log.rows:
            raise self._not_a_log()
        if not self._histogram.any():
            raise bad_log(self.log.name, "has no bin above 0 Hz. Check the frequencies given to the tool.")
        self.log.unreadable = max(int(self._histogram[UNREADABLE]) - self.log.short_rows.count, 0)
        running = np.cumsum(self._histogram[:UNREADABLE])
        if running[-1]:
            ranks = np.arange(1, 1000) * running[-1] / 1000
            self.log.thousandths = np.searchsorted(running, ranks).astype(np.uint16)

    def _read_last(self, line: str) -> Iterator[Readings]:
        """A line without a line end is whole only if it is as long as the row before would suggest."""
        match = match_row(line)
        if match is None:
            self.log.cut = bool(line) and self.log.rows > 0 and not line.startswith("#")
            if not self.log.rows:
                yield from self._read([line])
            return
        values, before = match[4].count(",") + 1, self._hop
        ending = re.search(r"\.\d\d+\Z|\.\d *,[ \d-]+\.\d\Z|e[-+]\d\d\Z|[a-zA-Z]\Z", line[-40:])
        if not ending:  # the last level may have lost digits
            line = f"{line.rpartition(',')[0]}, nan"
        yield from self._read([line])
        hop = self._hop
        fewer = hop and before and (not hop.values or (hop.bins == before.bins and values < before.values))
        self.log.cut = not ending or bool(fewer)

    def _read(self, lines: list[str]) -> Iterator[Readings]:
        rows: list[tuple[float, ...]] = []
        texts: list[str] = []
        for line in lines:
            self._line += 1
            match = match_row(line) or self._match_untidy(line)
            if match is None:
                continue
            day, time, frequencies, levels = match.groups()
            if time != self._time or day != self._day:
                self._advance(day, time)
            levels = levels.rstrip(", ")
            try:
                hop = read_hop(frequencies, levels.count(",") + 1)
            except ValueError as error:
                raise self._damaged(str(error)) from None
            if not hop.values:
                self.log.short_rows.add(self._line)
                levels = "nan"
            elif not self.log.tool:
                self.log.tool = tool_of(frequencies, hop)
            self._hop = hop
            self.log.rows += 1
            rows.append((self._since, self._stamp, *hop))
            texts.append(levels)
        if rows:
            table = np.fromiter(chain.from_iterable(rows), np.float64).reshape(len(rows), -1)
            readings = self._spread(table, self._levels(",".join(texts)))
            if len(readings.level):
                yield readings

    def _levels(self, text: str) -> Levels:
        try:
            self.log.scale = self.log.scale or scale_of(text)
        except ValueError as error:
            raise bad_log(self.log.name, str(error)) from None
        return read_levels(text, self.log.scale)

    def _match_untidy(self, line: str) -> re.Match[str] | None:
        line = tidy(line)
        if match := match_row(line):
            return match
        if line in _FFTW_TITLES:
            raise bad_log(self.log.name, f"is in the format of rtl_power_fftw. {MEASURE_AS_TEXT}")
        if holds_data(line):
            raise self._damaged(fault_of(line))
        if line:
            self.log.other_lines.add(self._line)
        if not self.log.rows and self._line > MAX_PREAMBLE_LINES:
            raise self._not_a_log()
        return None

    def _advance(self, day: str, time: str) -> None:
        stamp = self._epoch_stamp(day) if day.isdigit() else self._clock_stamp(day, time)
        self._since = self._stamp + 1 if 0 < stamp - self._stamp <= self._longest_sweep_s else stamp
        self._day, self._time, self._stamp = day, time, stamp

    def _epoch_stamp(self, seconds: str) -> int:
        self._check_year(wall_datetime(int(seconds)).year)
        return int(seconds)

    def _clock_stamp(self, day: str, time: str) -> int:
        try:
            local = datetime.fromisoformat(f"{day}T{time:0>8}")
        except ValueError:
            raise self._damaged(f"{day} {time} is not a real date and time") from None
        self._check_year(local.year)
        stamp = read_stamp(local, self._zone, self._stamp)
        if stamp is None:
            problem = f"clocks in {self._zone.key} skipped {local}. Give the logger's zone with --timezone."
            raise bad_log(self.log.name, problem, self._line)
        self.log.local_stamps = self.log.local_stamps or offset_at(stamp, self._zone) != 0
        return stamp

    def _check_year(self, year: int) -> None:
        if year not in YEARS:
            raise self._damaged(f"its year must be from {YEARS[0]} to {YEARS[-1]}")

    def _spread(self, table: NDArray[np.float64], level: Levels) -> Readings:
        """Give each level its place in frequency."""
        since, stamp, low, width, bins, overhang, values = table.T
        counts = np.maximum(values, 1).astype(np.int64)
        row = np.repeat(np.arange(len(counts)), counts)
        position = np.arange(len(row)) - (np.cumsum(counts) - counts)[row]
        # A cropped row is centred on its range, yet is commonly read as starting there: allow for both.
        first = np.minimum(position, (bins + 2 * overhang - 1)[row]) - overhang[row]
        last = np.minimum(position + 1, (bins + overhang)[row])
        bin_low_hz, bin_high_hz = (_hertz(low[row] + edge * width[row]) for edge in (first, last))
        if low.min() < 0:  # a receiver tuned near 0 Hz hears only a mirror image below it
            real = bin_high_hz > 0
            row, bin_low_hz, bin_high_hz, level = row[real], bin_low_hz[real], bin_high_hz[real], level[real]
        self._histogram += np.bincount(level, minlength=UNREADABLE + 1)
        self.log.widest_bin_hz = max(self.log.widest_bin_hz, width[values > 0].max(initial=0))
        return Readings(
            since.astype(np.int64),
            stamp.astype(np.int64),
            _hertz(low - overhang * width),
            _hertz(low + (bins + overhang) * width),
            row,
            bin_low_hz,
            bin_high_hz,
            level,
        )

    def _damaged(self, problem: str) -> Invalid:
        cure = "Mend or remove that line." if self.log.rows else "Give the log as the tool wrote it."
        return bad_log(self.log.name, f"cannot be read: {problem}. {cure}", self._line)

    def _not_a_log(self) -> Invalid:
        return bad_log(
            self.log.name,
            f"has no rows of rtl_power, hackrf_sweep or soapy_power (-F rtl_power), which are `{LAYOUT}`",
        )


def is_log(stream: io.BufferedReader) -> bool:
    try:
        next(iter(Reader(stream, "", ZoneInfo("UTC"), Scale.DB)))
    except Invalid:
        return False
    return True


def _hertz(frequencies: NDArray[np.float64]) -> Integers:
    return np.rint(np.maximum(frequencies, 0)).astype(np.int64)
