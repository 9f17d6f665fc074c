"""The daily pattern, projected onto dates, as a sheet for `POST /v1/channels/import`."""

from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache
from typing import BinaryIO, NamedTuple

import numpy as np

from app.errors import Invalid
from app.formats.money import format_money
from app.formats.sweeps.clock import DAY, Integers, stretches
from app.formats.sweeps.grid import megahertz
from app.formats.sweeps.pattern import Pattern

HEADER = "name,low_hz,high_hz,reserve_per_hour,start,end\n"
MAX_ROWS = 5_000_000


class Sheet(NamedTuple):
    rows: int
    channels: int
    seconds: int


def project(pattern: Pattern, dates: range) -> Iterator[tuple[int, Integers, Integers]]:
    """Each channel that has free time, with the starts and ends of its intervals in UTC.

    The pattern follows the wall clock: an hour that clocks skip is left out, and a repeated one comes twice.
    """
    grid = pattern.grid
    lived = np.array([stretch for date in dates for stretch in stretches(date, grid.zone)], np.int64)
    begin, finish, offset = lived.reshape(-1, 3).T[:, :, None]
    midnight = begin // DAY * DAY
    for column in np.flatnonzero(pattern.free.any(axis=0)).tolist():
        edges = np.flatnonzero(np.diff(pattern.free[:, column], prepend=False, append=False)) * grid.slot_s
        start = np.maximum(midnight + edges[0::2], begin) - offset
        end = np.minimum(midnight + edges[1::2], finish) - offset
        start, end = start[start < end], end[start < end]
        if len(start):
            apart = start[1:] != end[:-1]
            yield pattern.channels[column], start[np.append(True, apart)], end[np.append(apart, True)]


def measure_sheet(pattern: Pattern, dates: range) -> Sheet:
    rows = channels = seconds = 0
    for _, start, end in project(pattern, dates):
        rows, channels, seconds = rows + len(start), channels + 1, seconds + int((end - start).sum())
        if rows > MAX_ROWS:
            raise Invalid(
                "sheet_too_large",
                f"The sheet would have more than {MAX_ROWS:,} rows. Narrow the band with --low and --high, "
                "ask for fewer --days, or lengthen --slot.",
            )
    return Sheet(rows, channels, seconds)


def write_sheet(out: BinaryIO, pattern: Pattern, dates: range, reserve_per_hour: int) -> None:
    @lru_cache(maxsize=2**16)
    def local(utc: int) -> str:
        return datetime.fromtimestamp(utc, pattern.grid.zone).isoformat()

    out.write(HEADER.encode())
    for channel, starts, ends in project(pattern, dates):
        low, high = pattern.grid.edge_hz(channel), pattern.grid.edge_hz(channel + 1)
        head = f"{megahertz(low)}-{megahertz(high)} MHz,{low},{high},{format_money(reserve_per_hour)}"
        out.writelines(
            f"{head},{local(start)},{local(end)}\n".encode()
            for start, end in zip(starts.tolist(), ends.tolist(), strict=True)
        )
