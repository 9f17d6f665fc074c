"""Between UTC and a zone's wall clock. A wall time counts seconds as if the zone were UTC."""

from bisect import bisect_left
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

DAY = 86_400
YEARS = range(1970, 2200)
EPOCH = datetime.fromisoformat("1970-01-01")

Integers = NDArray[np.int64]


class Stretch(NamedTuple):
    """Wall time within one date, over which the offset from UTC is constant."""

    start: int
    end: int
    offset: int


def offset_at(utc: int, zone: ZoneInfo) -> int:
    return int((datetime.fromtimestamp(utc, zone).utcoffset() or timedelta()).total_seconds())


def wall_times(utc: Integers, zone: ZoneInfo) -> Integers:
    distinct, position = np.unique(utc, return_inverse=True)
    offsets = np.array([offset_at(time, zone) for time in distinct.tolist()], np.int64)
    return utc + offsets[position]


def wall_datetime(wall: int) -> datetime:
    return EPOCH + timedelta(seconds=wall)


def day_number(day: date) -> int:
    return (day - EPOCH.date()).days


def read_stamp(stamp: datetime, zone: ZoneInfo, previous: int) -> int | None:
    """The UTC time of a stamp, or None if clocks skipped it. A repeated hour is told apart by order."""
    first, second = (int(stamp.replace(tzinfo=zone, fold=fold).timestamp()) for fold in (0, 1))
    if second < first:
        return None
    return second if abs(second - previous) < abs(first - previous) else first


def stretches(day: int, zone: ZoneInfo) -> Iterator[Stretch]:
    """A date in the order lived. At a clock change there are two stretches, which overlap or leave a gap."""
    midnight = day * DAY
    around = range(midnight - DAY, midnight + 2 * DAY)
    before, after = offset_at(around[0], zone), offset_at(around[-1], zone)
    if before == after:
        yield Stretch(midnight, midnight + DAY, before)
        return
    change = around[bisect_left(around, True, key=lambda utc: offset_at(utc, zone) != before)]
    for stretch in (
        Stretch(midnight, min(change + before, midnight + DAY), before),
        Stretch(max(change + after, midnight), midnight + DAY, after),
    ):
        if stretch.start < stretch.end:
            yield stretch
