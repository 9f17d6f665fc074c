"""Time: RFC 3339 outside, whole UTC seconds inside."""

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from functools import cache, lru_cache

from app.engine.model.intervals import Interval
from app.formats.zones import find_zone

# 9999-12-30, so that every time can be written in every zone.
MAX_TIME = 253_402_128_000

_RFC_3339 = re.compile(
    r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d)?)(?:[.,]\d+)?(Z|[+-]\d\d(?::?[0-5]\d)?)?", re.ASCII
)


def parse_time(text: object) -> int:
    return _parse_time(text if isinstance(text, str) and len(text) <= 64 else "")


@lru_cache(maxsize=65_536)  # a market's times repeat
def _parse_time(text: str) -> int:
    match = _RFC_3339.fullmatch(text.upper())
    if match is None:
        raise ValueError("must be an RFC 3339 time, such as 2031-03-03T09:00:00Z")
    if match[2] is None:
        raise ValueError("has no UTC offset: end it with Z, or with an offset such as +01:00")
    try:
        seconds = int(datetime.fromisoformat(match[1] + match[2]).timestamp())
    except ValueError as error:
        raise ValueError(f"is not a real date and time: {error}") from None
    if not 0 <= seconds <= MAX_TIME:
        raise ValueError("must lie between 1970-01-01 and 9999-12-30")
    return seconds


@lru_cache(maxsize=65_536)
def format_time(seconds: int) -> str:
    # A large round writes several hundred thousand times; this is four times as fast as datetime.
    day, second = divmod(seconds, 86_400)
    return _day(day) + _time_of_day(second)


def format_intervals(intervals: Iterable[Interval]) -> list[dict[str, str]]:
    return [{"start": format_time(start), "end": format_time(end)} for start, end in intervals]


def check_timezone(text: str) -> str:
    """The zone's IANA name, which `ZoneInfo` takes."""
    if name := find_zone(text):
        return name
    raise ValueError(
        "must be an IANA time zone, such as Europe/Zurich or UTC, or a Windows one, such as "
        "W. Europe Standard Time"
    )


@lru_cache(maxsize=4096)
def _day(day: int) -> str:
    return (date(1970, 1, 1) + timedelta(days=day)).isoformat()


@cache
def _time_of_day(second: int) -> str:
    return f"T{second // 3600:02d}:{second // 60 % 60:02d}:{second % 60:02d}Z"
