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
from app.formats.sweeps.clock import YEARS, Integers, read_stamp
from app.formats.sweeps.levels import UNREADABLE, Levels, read_levels
from app.formats.sweeps.rows import LAYOUT, ROW, Hop, fault_of, holds_data, read_hop, tidy, tool_of
from app.formats.sweeps.text import Text, bad_log

# Stamps further apart than this are a pause in the log, not one long sweep.
LONGEST_SWEEP_S = 3600
MAX_PREAMBLE_LINES = 1000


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
    rows: int = 0
    widest_bin_hz: float = 0
    cut: bool = False
    short_rows: Tally = field(default_factory=Tally)
    other_lines: Tally = field(default_factory=Tally)
    unreadable: int = 0
    # Item n is the level that n + 1 thousandths of the readable ones do not pass. Empty if there are none.
    thousandths: Levels = field(default_factory=lambda: np.empty(0, np.uint16))


class Reader:
    def __init__(self, stream: io.BufferedReader, name: str, zone: ZoneInfo) -> None:
        self.log = Log(name)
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
        self.log.unreadable = int(self._histogram[UNREADABLE]) - self.log.short_rows.count
        running = np.cumsum(self._histogram[:UNREADABLE])
        if running[-1]:
            ranks = np.arange(1, 1000) * running[-1] / 1000
            self.log.thousandths = np.searchsorted(running, ranks).astype(np.uint16)

    def _read_last(self, line: str) -> Iterator[Readings]:
        """A line without a line end is whole only if it is as long as the row before would suggest."""
        match = ROW.match(line)
        if match is None:
            self.log.cut = bool(line) and self.log.rows > 0 and not line.startswith("#")
            if not self.log.rows:
                yield from self._read([line])
            return
        values, before = match[4].count(",") + 1, self._hop
        ending = re.search(r"\.\d\d+\Z|\.\d *,[ \d-]+\.\d\Z|[a-zA-Z]\Z", line[-40:])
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
            match = ROW.match(line) or self._match_untidy(line)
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
            yield self._spread(table, read_levels(",".join(texts)))

    def _match_untidy(self, line: str) -> re.Match[str] | None:
        line = tidy(line)
        if match := ROW.match(line):
            return match
        if holds_data(line):
            raise self._damaged(fault_of(line))
        if line:
            self.log.other_lines.add(self._line)
        if not self.log.rows and self._line > MAX_PREAMBLE_LINES:
            raise self._not_a_log()
        return None

    def _advance(self, day: str, time: str) -> None:
        try:
            local = datetime.fromisoformat(f"{day}T{time:0>8}")
        except ValueError:
            raise self._damaged(f"{day} {time} is not a real date and time") from None
        if local.year not in YEARS:
            raise self._damaged(f"its year must be from {YEARS[0]} to {YEARS[-1]}")
        stamp = read_stamp(local, self._zone, self._stamp)
        if stamp is None:
            problem = f"clocks in {self._zone.key} skipped {local}. Give the logger's zone with --timezone."
            raise bad_log(self.log.name, problem, self._line)
        self._since = self._stamp + 1 if 0 < stamp - self._stamp <= LONGEST_SWEEP_S else stamp
        self._day, self._time, self._stamp = day, time, stamp

    def _spread(self, table: NDArray[np.float64], level: Levels) -> Readings:
        """Give each level its place in frequency."""
        since, stamp, low, width, bins, overhang, values = table.T
        counts = np.maximum(values, 1).astype(np.int64)
        row = np.repeat(np.arange(len(counts)), counts)
        position = np.arange(len(row)) - (np.cumsum(counts) - counts)[row]
        # A cropped row is centred on its range, yet is commonly read as starting there: allow for both.
        first = np.minimum(position, (bins + 2 * overhang - 1)[row]) - overhang[row]
        last = np.minimum(position + 1, (bins + overhang)[row])
        self._histogram += np.bincount(level, minlength=UNREADABLE + 1)
        self.log.widest_bin_hz = max(self.log.widest_bin_hz, width[values > 0].max(initial=0))
        return Readings(
            since.astype(np.int64),
            stamp.astype(np.int64),
            _hertz(low - overhang * width),
            _hertz(low + (bins + overhang) * width),
            row,
            _hertz(low[row] + first * width[row]),
            _hertz(low[row] + last * width[row]),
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
        next(iter(Reader(stream, "", ZoneInfo("UTC"))))
    except Invalid:
        return False
    return True


def _hertz(frequencies: NDArray[np.float64]) -> Integers:
    return np.rint(np.maximum(frequencies, 0)).astype(np.int64)
