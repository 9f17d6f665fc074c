"""The dates, times and durations of Strict workbooks, which hold ISO 8601 text in place of a number of days.

Excel writes the binary fraction out in full, so that 11:00 is 10:59:59.9999999999984025. Each such cell
becomes the number that an ordinary workbook would hold, and is then read and rounded in the same way.
"""

import re
from datetime import date

from app.formats.sheets.cells import Number, Style

_DAY_ZERO, _DAY_ZERO_1904 = date(1899, 12, 30), date(1904, 1, 1)
_SECONDS = r"[0-9]{1,10}(?:\.[0-9]{1,30})?"
_MOMENT = re.compile(
    r"([0-9]{4}-[0-9]{2}-[0-9]{2})?(?:T?([01][0-9]|2[0-4]):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]{1,30})?))?)?"
)
_DURATION = re.compile(rf"P(?:([0-9]{{1,9}})D)?T(?:([0-9]{{1,9}})H)?(?:([0-9]{{1,9}})M)?(?:({_SECONDS})S)?")


def iso_cell(text: str, from_1904: bool) -> Number | None:
    """None for any other text, such as a time with an offset, which a number of days cannot express."""
    if match := _DURATION.fullmatch(text):
        return Number(int(match[1] or 0) + _days(*match.groups()[1:]), Style("time"))
    if not text or (match := _MOMENT.fullmatch(text)) is None:
        return None
    if match[1] is None:
        return Number(_days(*match.groups()[1:]), Style("time"))
    try:
        day = date.fromisoformat(match[1]) - (_DAY_ZERO_1904 if from_1904 else _DAY_ZERO)
    except ValueError:
        return None
    return Number(day.days + _days(*match.groups()[1:]), Style("date"))


def _days(hours: str | None, minutes: str | None, seconds: str | None) -> float:
    return (int(hours or 0) * 3600 + int(minutes or 0) * 60 + float(seconds or 0)) / 86_400
