"""From what a clock shows to a moment."""

import re
from datetime import datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from app.formats.sheets.options import ClockChange
from app.formats.times import check_timezone
from app.formats.zones import find_zone

# After an offset, Java adds "[Europe/Zurich]", Go " CET" and JavaScript " (Central European Standard Time)".
_OFFSET = re.compile(
    r"(?:z(?=\[|$)|(?:utc|gmt)? ?([+-])(0?[0-9]|1[0-4])(?::?([0-5][0-9]))?)"
    r"(?: ?\[[\w/+-]+\]| (?:[a-z]{2,4}t|utc|msk)| \([^\W\d][^()]*\)?)?"
)
_ABBREVIATION = re.compile(r"[cew]es?t|(?:[acehmnp]|a[cekw]|nz|id)[sd]t|[bijk]st|[cew]at|sast|hkt|msk")
_EPOCH = datetime(1970, 1, 1)  # noqa: DTZ001 (a clock's reading has no zone)

LOCAL = "local"  # in a title: the default zone, whatever the other titles say


@lru_cache(maxsize=1024)
def zone_name(text: str) -> str | None:
    """The usual spelling of a zone, an offset or an abbreviation; None if the text is none of these."""
    text = text.lower().replace("\u2212", "-").replace("\u00b100", "+00")
    if text.startswith("(") and text.find(")") == len(text) - 1:
        text = text[1:-1]
    if text in ("utc", "gmt", "zulu", "ut"):
        return "UTC"
    if offset := _OFFSET.fullmatch(text):
        return f"{offset[1]}{offset[2]:0>2}:{offset[3] or '00'}" if offset[1] else "UTC"
    if _ABBREVIATION.fullmatch(text):
        return text.upper()
    # A bare word, such as "factory" or "met", is as likely to be a remark as one of IANA's oldest names.
    return find_zone(text) if text and not text.isalpha() else None


class Zones:
    def __init__(self, default: str | None, clock_change: ClockChange | None) -> None:
        self._default = default and check_timezone(default)
        self._clock_change = clock_change
        self.default_used: str | None = None

    def moment(self, wall: int, zone: str | None) -> int:
        """`wall` is the clock's reading in seconds since 1970, and `zone` comes from `zone_name`."""
        if zone == "UTC":
            return wall
        if zone and zone[0] in "+-":
            return wall - int(f"{zone[0]}1") * (int(zone[1:3]) * 3600 + int(zone[4:]) * 60)
        if zone and zone != LOCAL:
            return self._abbreviated(wall, zone) if zone.isalpha() else self._local(wall, zone)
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
