"""The text of an RFC 5545 recurrence rule, checked part by part."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime

WEEKDAYS = ("MO", "TU", "WE", "TH", "FR", "SA", "SU")
FREQUENCIES = ("SECONDLY", "MINUTELY", "HOURLY", "DAILY", "WEEKLY", "MONTHLY", "YEARLY")

# A range that goes below zero counts from the end too, and has no zero.
_RANGES = {
    "BYSECOND": (0, 60),
    "BYMINUTE": (0, 59),
    "BYHOUR": (0, 23),
    "BYMONTHDAY": (-31, 31),
    "BYYEARDAY": (-366, 366),
    "BYWEEKNO": (-53, 53),
    "BYMONTH": (1, 12),
    "BYSETPOS": (-366, 366),
}
_PARTS = ("FREQ", "INTERVAL", "COUNT", "UNTIL", "WKST", "BYDAY", *_RANGES)
_BYDAY = re.compile(rf"([+-]?[0-9][0-9]?)?({'|'.join(WEEKDAYS)})")
_UNTIL = re.compile(r"([0-9]{8})(?:(T[0-9]{6})(Z)?)?")


@dataclass(frozen=True)
class Rule:
    frequency: str
    interval: int
    count: int | None
    until: datetime | None  # the last moment to start at; on the local clock unless it has a zone
    week_start: int
    weekdays: frozenset[tuple[int, int | None]]  # from Monday as 0, and which one of the month or year
    by: dict[str, list[int]]


def parse_rule(text: str) -> Rule:
    parts: dict[str, str] = {}
    for part in filter(None, "".join(text.upper().split()).removeprefix("RRULE:").split(";")):
        name, _, value = part.partition("=")
        if name not in _PARTS:
            raise ValueError(
                f"must be one rule such as FREQ=WEEKLY;BYDAY=MO,TU, made of {', '.join(_PARTS)}; "
                "its first time goes in start"
            )
        if name in parts:
            raise ValueError(f"has {name} twice: give it once")
        parts[name] = value
    frequency = parts.get("FREQ", "")
    if frequency not in FREQUENCIES:
        raise ValueError(f"needs FREQ as one of {', '.join(FREQUENCIES)}")
    if "COUNT" in parts and "UNTIL" in parts:
        raise ValueError("may have COUNT or UNTIL, but not both")
    if (week_start := parts.get("WKST", "MO")) not in WEEKDAYS:
        raise ValueError(f"needs WKST as one of {', '.join(WEEKDAYS)}")
    return Rule(
        frequency,
        _number("INTERVAL", parts.get("INTERVAL", "1"), 1, 10**9),
        _number("COUNT", parts["COUNT"], 1, 10**9) if "COUNT" in parts else None,
        _until(parts["UNTIL"]) if "UNTIL" in parts else None,
        WEEKDAYS.index(week_start),
        frozenset(_weekday(day, parts) for day in parts["BYDAY"].split(","))
        if "BYDAY" in parts
        else frozenset(),
        {
            name: sorted({_number(name, value, *_RANGES[name]) for value in parts[name].split(",")})
            for name in _RANGES.keys() & parts.keys()
        },
    )


def _number(name: str, text: str, low: int, high: int) -> int:
    if re.fullmatch(r"[+-]?[0-9]{1,10}", text) and low <= (n := int(text)) <= high and (n or low == 0):
        return n
    raise ValueError(f"needs {name} from {low} to {high:,}{', and not 0' if low < 0 else ''}")


def _until(text: str) -> datetime:
    try:
        if match := _UNTIL.fullmatch(text):
            time = datetime.fromisoformat(match[1] + (match[2] or "T235959"))
            return time.replace(tzinfo=UTC) if match[3] else time
    except ValueError:
        pass
    raise ValueError("needs UNTIL as a real date or time, such as 20310601 or 20310601T000000Z")


def _weekday(text: str, parts: dict[str, str]) -> tuple[int, int | None]:
    if not (match := _BYDAY.fullmatch(text)):
        raise ValueError("needs BYDAY as weekdays such as MO,TU, or as 1MO or -1FR for the first or last")
    if match[1] is None:
        return WEEKDAYS.index(match[2]), None
    if parts["FREQ"] not in ("MONTHLY", "YEARLY") or "BYWEEKNO" in parts:
        raise ValueError("may number a weekday only with FREQ=MONTHLY or YEARLY, and without BYWEEKNO")
    most = 5 if parts["FREQ"] == "MONTHLY" or "BYMONTH" in parts else 53
    return WEEKDAYS.index(match[2]), _number("the number in BYDAY", match[1], -most, most)
