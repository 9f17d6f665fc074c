"""Taking a cell apart into its date, its time of day and its zone."""

import re
from functools import lru_cache
from typing import NamedTuple

from app.formats.sheets.cells import Number
from app.formats.sheets.values.dates import NOT_A_TIME
from app.formats.sheets.values.numbers import MAX_LENGTH, plain_signs
from app.formats.sheets.values.zones import zone_name

DAY = 86_400
_SERIAL_1970, _SERIAL_2200 = 25_569, 109_575  # as spreadsheets number days
_DAYS_1900_TO_1904 = 1462

_COMMON = re.compile(  # most cells, which the general pattern below reads several times slower
    r"([0-9]{1,4}[-./][0-9]{1,2}[-./][0-9]{1,4})[T ]([01]?[0-9]|2[0-3]):([0-5][0-9])(?::([0-5][0-9]))?"
    r"(Z|[+-][0-9:]{5}|)"
)
_COMPACT = re.compile(r"((?:19|20|21)[0-9]{6})(?:[t _]?([0-9]{2})([0-9]{2})([0-9]{2})? ?([a-z+-].*)?)?")
_BARE_NUMBER = re.compile(r"[0-9]{5,}(?:[.,][0-9]+)?|0[.,][0-9]{3,}")
_DOTTED_DATE = re.compile(r"[0-9]+\.[0-9]+\.[0-9]+")  # 14.03.31 would pass as a time of day too
_HALF = r" ?[ap]\.? ?m\b\.?"
_WRITTEN = re.compile(
    r"(?:(?P<date>.+?)(?:t|,? (?:at |- )?|[,_]))??"
    r"(?P<clock>[0-9]{1,2}(?:"
    rf"(?::[0-9]{{2}}(?::[0-9]{{2}}(?:[.,][0-9]+)?)?|h[0-9]{{2}}|\.[0-9]{{2}}(?:\.[0-9]{{2}})?(?![.0-9]))"
    rf"(?:{_HALF})?|{_HALF}))"
    r"(?: ?(?:h|hrs|uhr)\b)? ?(?P<zone>[a-z+(-].*)?"
)
_CLOCK = re.compile(r"([0-9]+)(?:[:.h]([0-9]+))?(?:[:.]([0-9]+))?[.,0-9]* ?(?:([ap]).*)?")
# A fraction of a second is dropped, unless it is a spreadsheet's binary noise, as in 10:59:59.9999999999984.
_JUST_SHORT = re.compile(r"[.,]999[0-9]{7}")


class Stamp(NamedTuple):
    date: str | int | None  # text that is still to be read, or days since 1970
    clock: int | None  # seconds since midnight, up to 24:00
    zone: str | None = None


def read_stamp(cell: str | Number, from_1904: bool) -> Stamp:
    if isinstance(cell, Number):
        if cell.style.kind == "number" and cell.value > _SERIAL_2200:
            return read_stamp(cell.digits, from_1904)
        if cell.style.kind == "percent" or (cell.style.kind == "number" and cell.value == 1):
            raise ValueError(NOT_A_TIME)
        return _counted(cell.value, from_1904)
    if match := _COMMON.fullmatch(cell):
        date, hour, minute, second, zone = match.groups("0")
        return Stamp(date, int(hour) * 3600 + int(minute) * 60 + int(second), _zone(zone))
    if len(cell) > MAX_LENGTH:
        raise ValueError(NOT_A_TIME)
    text = " ".join(plain_signs(cell).lower().split())
    if match := _COMPACT.fullmatch(text):
        clock = _clock(f"{match[2]}:{match[3]}:{match[4] or 0}") if match[2] else None
        return Stamp(match[1], clock, _zone(match[5]))
    if _BARE_NUMBER.fullmatch(text):
        return _counted(float(text.replace(",", ".")), from_1904)
    if len(text) == 4 and text.isascii() and text.isdigit():
        return Stamp(None, _clock(f"{text[:2]}:{text[2:]}"))
    if not _DOTTED_DATE.fullmatch(text) and (match := _WRITTEN.fullmatch(text)):
        return Stamp(match["date"], _clock(match["clock"]), _zone(match["zone"]))
    return Stamp(text, None)


def _counted(number: float, from_1904: bool) -> Stamp:
    """A time of day, a spreadsheet's day number, or epoch seconds or milliseconds: no two ranges overlap."""
    if 0 <= number <= 1:
        return Stamp(None, round(number * DAY))
    serial = number + _DAYS_1900_TO_1904 * from_1904
    if _SERIAL_1970 <= serial < _SERIAL_2200:
        return Stamp(*divmod(round((serial - _SERIAL_1970) * DAY), DAY))
    for per_second in (1, 1000):
        if 10**9 <= number / per_second < 10**10:
            return Stamp(*divmod(int(number // per_second), DAY), "UTC")
    raise ValueError(f"{NOT_A_TIME}; as a number it is neither a spreadsheet's date nor epoch seconds")


@lru_cache(maxsize=4096)
def _clock(text: str) -> int:
    match = _CLOCK.fullmatch(text)
    assert match
    hour, minute, second = (int(part or 0) for part in match.groups()[:3])
    if half := match[4]:
        if hour > 12 or (hour == 0 and half == "p"):
            raise ValueError("has an hour that does not go with am or pm")
        hour = hour % 12 + (12 if half == "p" else 0)
    seconds = hour * 3600 + minute * 60 + second + bool(_JUST_SHORT.search(text))
    if minute > 59 or second > 59 or seconds > DAY:
        raise ValueError("has a time of day that does not exist")
    return seconds


@lru_cache(maxsize=256)
def _zone(text: str | None) -> str | None:
    if not text:
        return None
    if zone := zone_name(text.strip("()")):
        return zone
    raise ValueError(f"{NOT_A_TIME}, followed at most by an offset such as +01:00")
