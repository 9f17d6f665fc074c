"""From what a clock shows to a moment."""

import re
from datetime import datetime, timedelta
from functools import cache, lru_cache
from zoneinfo import ZoneInfo, available_timezones

from app.formats.sheets.options import ClockChange

_OFFSET = re.compile(r"(?:utc|gmt)? ?([+-])(0?[0-9]|1[0-4])(?::?([0-5][0-9]))?")
_ABBREVIATION = re.compile(r"[cew]es?t|(?:[acehmnp]|a[cekw]|nz|id)[sd]t|[bijk]st|[cew]at|sast|hkt|msk")
_EPOCH = datetime(1970, 1, 1)  # noqa: DTZ001 (a clock's reading has no zone)


@cache
def _places() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() if "/" in name}


LOCAL = "local"  # in a title: the default zone, whatever the other titles say


def zone_name(text: str) -> str | None:
    """The usual spelling of a zone, an offset or an abbreviation; None if the text is none of these."""
    text = text.lower()
    if text in ("z", "utc", "gmt", "zulu", "ut"):
        return "UTC"
    if offset := _OFFSET.fullmatch(text):
        return f"{offset[1]}{offset[2]:0>2}:{offset[3] or '00'}"
    return text.upper() if _ABBREVIATION.fullmatch(text) else _places().get(text)


class Zones:
    def __init__(self, default: str | None, clock_change: ClockChange | None) -> None:
        self._default = default
        self._clock_change = clock_change
        self.default_used: str | None = None

    def moment(self, wall: int, zone: str | None) -> int:
        """`wall` is the clock's reading in seconds since 1970, and `zone` comes from `zone_name`."""
        if zone == "UTC":
            return wall
        if zone and zone[0] in "+-":
            return wall - int(f"{zone[0]}1") * (int(zone[1:3]) * 3600 + int(zone[4:]) * 60)
        if zone and "/" in zone:
            return self._local(wall, zone)
        if zone and zone != LOCAL:
            return self._abbreviated(wall, zone)
        if self._default is None:
            raise ValueError("has no UTC offset: add one, or set the option timezone, such as Europe/Zurich")
        self.default_used = self._default
        return self._local(wall, self._default)

    def _local(self, wall: int, zone: str) -> int:
        if (offset := _steady_offset(zone, wall // 3600)) is not None:
            return wall - offset
        first, second = (int(time.timestamp()) for time in _both_folds(wall, zone))
        if first == second:
            return first
        if self._clock_change is None:
            raise ValueError(
                f"{'comes twice' if first < second else 'is skipped'} when the clocks change in {zone}: "
                "add its UTC offset, or set the option clock_change to earlier or later"
            )
        return min(first, second) if self._clock_change == "earlier" else max(first, second)

    def _abbreviated(self, wall: int, abbreviation: str) -> int:
        """CST is Chicago, Havana and Shanghai, so an abbreviation counts only as the default zone's own."""
        for time in _both_folds(wall, self._default) if self._default else ():
            if time.tzname() == abbreviation:
                self.default_used = self._default
                return int(time.timestamp())
        raise ValueError(
            f"is in {abbreviation}, which is not one offset everywhere and all year: write an offset such "
            f"as +01:00, or set the option timezone to a zone that is on {abbreviation} that day"
        )


@lru_cache(maxsize=2**15)
def _steady_offset(zone: str, hour: int) -> int | None:
    """The zone's offset throughout an hour on its clock, unless the clocks change in it."""
    walls = (hour * 3600, hour * 3600 + 3599)
    offsets = {wall - int(time.timestamp()) for wall in walls for time in _both_folds(wall, zone)}
    return offsets.pop() if len(offsets) == 1 else None


def _both_folds(wall: int, zone: str) -> tuple[datetime, datetime]:
    time = (_EPOCH + timedelta(seconds=wall)).replace(tzinfo=ZoneInfo(zone))
    return time, time.replace(fold=1)
