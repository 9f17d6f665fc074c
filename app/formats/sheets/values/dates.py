"""Calendar days as people write them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date

from app.formats.sheets.options import DateOrder

EPOCH = date(1970, 1, 1).toordinal()
NOT_A_TIME = "must be a date and time, such as 2031-03-03 09:00"

_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:size]: n for n, name in enumerate(_NAMES.split(), 1) for size in (3, 4, None)}
_WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_YEAR_FIRST = re.compile(r"([0-9]{4})(?:([-/.]) ?([0-9]{1,2})\2 ?([0-9]{1,2})\.?|([0-9]{2})([0-9]{2}))")
_NUMERIC = re.compile(r"([0-9]{1,2})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{4}|[0-9]{2})")
_DAY, _MONTH = r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th|\.)?", r"(?P<month>[a-z]{3,9})\.?"
_YEAR = r"(?P<year>[0-9]{4}|[0-9]{2})"
_NAMED = [
    re.compile(rf"{_DAY}[-/ ]?{_MONTH},?[-/ ]?{_YEAR}"),
    re.compile(rf"{_MONTH}[-/ ]{_DAY}(?:, ?|[-/ ]){_YEAR}"),
    re.compile(rf"(?P<year>[0-9]{{4}})[-/ ]{_MONTH}[-/ ]{_DAY}"),
]


def _day(year: str, month: str | int, day: str) -> int:
    try:
        return date(int(year) + (2000 if len(year) <= 2 else 0), int(month), int(day)).toordinal() - EPOCH
    except ValueError:
        raise ValueError("names a day that does not exist") from None


def _readings(match: re.Match[str]) -> dict[DateOrder, int]:
    first, _, second, third = match.groups()
    orders: dict[DateOrder, tuple[str, str, str]] = {
        "dmy": (third, second, first),
        "mdy": (third, first, second),
    }
    if len(first) == len(third) == 2:
        orders["ymd"] = (first, second, third)
    readings = {}
    for order, parts in orders.items():
        with suppress(ValueError):
            readings[order] = _day(*parts)
    return readings


def _likely(match: re.Match[str]) -> set[DateOrder]:
    orders = set(_readings(match))
    if match[2] == "." and "dmy" in orders:  # where dates have dots, the day comes first
        return {"dmy"}
    return orders - {"ymd"} if int(match[1]) < 20 else orders  # no market offers time before 2020


def _without_weekday(text: str) -> str:
    return text[match.end() :] if (match := _WEEKDAY.match(text)) else text


def half_converted(days: set[str | int | None]) -> bool:
    """Whether a spreadsheet read text in the wrong order: it makes 3/4 a date, and leaves 13/4 as text."""
    texts = [_NUMERIC.fullmatch(day) for day in days if isinstance(day, str)]
    dates = [date.fromordinal(EPOCH + day) for day in days if isinstance(day, int)]
    return (
        bool(texts)
        and all(match and match[2] != "." and max(int(match[1]), int(match[3])) > 12 for match in texts)
        and all(day.day <= 12 for day in dates)
        and any(day.day != day.month for day in dates)
    )


class Dates:
    """Reads lower-case dates as days since 1970, in the order that is stated or that all of them allow."""

    def __init__(self, stated: DateOrder | None, texts: Iterable[str]) -> None:
        numeric = [match for text in texts if (match := _NUMERIC.fullmatch(_without_weekday(text)))]
        self._stated = stated
        self._orders: set[DateOrder] = {stated} if stated else {"dmy", "mdy", "ymd"}
        if not stated:
            self._orders.intersection_update(*filter(None, map(_likely, numeric)))
        self.order = next(iter(self._orders)) if numeric and len(self._orders) == 1 else None
        self._known: dict[str, int] = {}

    def read(self, text: str) -> int:
        if text not in self._known:
            self._known[text] = self._read(_without_weekday(text))
        return self._known[text]

    def _read(self, text: str) -> int:
        if match := _YEAR_FIRST.fullmatch(text):
            return _day(match[1], match[3] or match[5], match[4] or match[6])
        if match := _NUMERIC.fullmatch(text):
            return self._settle(_readings(match))
        for pattern in _NAMED:
            if (match := pattern.fullmatch(text)) and match["month"] in _MONTHS:
                return _day(match["year"], _MONTHS[match["month"]], match["day"])
        raise ValueError(NOT_A_TIME)

    def _settle(self, readings: dict[DateOrder, int]) -> int:
        days = {day for order, day in readings.items() if order in self._orders}
        if len(days) == 1:
            return days.pop()
        if not readings or self._stated:
            order = f" in the order {self._stated}" if readings else ""
            raise ValueError(f"names a day that does not exist{order}")
        if not days:
            raise ValueError(
                "is one of several dates that disagree on the order of day and month: write them alike, "
                "or set the option date_order"
            )
        choices = " or ".join(
            f"{order} for {date.fromordinal(EPOCH + day)}"
            for order, day in readings.items()
            if order in self._orders
        )
        raise ValueError(f"is ambiguous: set the option date_order to {choices}")
