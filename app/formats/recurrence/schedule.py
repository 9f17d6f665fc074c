"""A recurrence as users give it, and the intervals that it stands for."""

import re
from bisect import bisect_left
from datetime import date, datetime, timedelta
from itertools import islice
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field

from app.engine.model.intervals import Timetable, merge
from app.errors import Fault, Invalid
from app.formats.fields import Input, Seconds, Text, Timezone
from app.formats.recurrence.occurrences import DAY, occurrences, wall_seconds
from app.formats.recurrence.rule import Rule, parse_rule
from app.formats.zones import load_zone

MAX_YEARS = 100

_DATE = r"[0-9]{4}-[0-9]{2}-[0-9]{2}"
_CLOCK = r"[0-9]{2}:[0-9]{2}(:[0-9]{2}(\.[0-9]+)?)?"
_OFFSET = r"Z|[+-][0-9]{2}(:?[0-9]{2})?"
# As in RFC 3339, or without separators as in a calendar file: 20310303T220000.
_TIME = re.compile(rf"{_DATE}([T ]{_CLOCK}({_OFFSET})?)?|[0-9]{{8}}(T[0-9]{{6}}({_OFFSET})?)?")
_EPOCH = datetime(1970, 1, 1)  # noqa: DTZ001 (a clock's reading has no zone)


def _checked_rule(text: str) -> str:
    parse_rule(text)
    return text


def _checked_time(text: str) -> str:
    if not _TIME.fullmatch(text):
        raise ValueError("must be a local date and time, such as 2031-03-03T22:00")
    try:
        year = datetime.fromisoformat(text).year
    except ValueError as error:
        raise ValueError(f"is not a real date and time: {error}") from None
    if not 1971 <= year <= 9998:
        raise ValueError("must lie between the years 1971 and 9998")
    return text


def _written_date(value: Any) -> Any:
    if type(value) is date or (isinstance(value, str) and re.fullmatch(_DATE, value)):
        return value
    raise ValueError("must be a date, such as 2031-04-18")


LocalTime = Annotated[Text, AfterValidator(_checked_time)]


class Recurrence(Input):
    """Time that repeats by the local clock."""

    rrule: Annotated[Text, AfterValidator(_checked_rule)] = Field(
        examples=["FREQ=WEEKLY;BYDAY=MO,TU,WE,TH,FR"]
    )
    """An RFC 5545 rule that says when each interval starts."""
    start: LocalTime = Field(examples=["2040-03-05T22:00"])
    """The local date and time from which the rule runs. It gives the time of day, unless the rule does. A
    time with an offset is converted to the zone first. If that changes its date and the rule names days,
    give `timezone` too."""
    duration_s: Seconds = Field(examples=[28_800])
    """Each interval's length on the local clock, in seconds: 28,800 from 22:00 ends at 06:00, also in a
    night when the clocks change."""
    until: LocalTime = Field(examples=["2040-06-01"])
    """The horizon, at which all time is cut off: a local date and time, or one with an offset. A date alone
    is the midnight that begins it."""
    timezone: Timezone | None = Field(default=None, examples=["Europe/Zurich"])
    """The IANA zone of the local clock. Left out: the market's."""
    except_dates: list[Annotated[date, BeforeValidator(_written_date)]] = Field(
        default_factory=list, max_length=10_000
    )
    """Local dates on which no interval starts, such as holidays."""


def expand(recurrence: Recurrence, default_timezone: str, max_intervals: int) -> Timetable:
    """`max_intervals` bounds how often the rule may fire, before touching intervals are joined."""
    zone = load_zone(recurrence.timezone or default_timezone)
    rule = parse_rule(recurrence.rrule)
    written, until = datetime.fromisoformat(recurrence.start), datetime.fromisoformat(recurrence.until)
    start = written.astimezone(zone) if written.tzinfo else written
    horizon = _bound(until, zone)
    if horizon <= _moment(wall_seconds(start), zone):
        raise Invalid.of(Fault("until", "must be after start"))
    if until.year - start.year > MAX_YEARS:
        raise Invalid.of(Fault("until", f"must be within {MAX_YEARS} years of start"))
    if recurrence.timezone is None and _days_in_doubt(rule, written, start):
        message = (
            f"is required, because start falls on another date on the market's clock ({zone.key}): "
            "name the zone whose days the rule means"
        )
        raise Invalid.of(Fault("timezone", message))

    timetable = _intervals(recurrence, rule, start, zone, horizon, max_intervals)
    if not timetable:
        raise Invalid.of(
            Fault("rrule", "gives no time between start and until: check the rule and both dates")
        )
    return timetable


def _days_in_doubt(rule: Rule, written: datetime, converted: datetime) -> bool:
    """Whether the rule's days may be those of the start's own clock, and not the market's."""
    names_days = rule.weekdays or rule.by.keys() & {"BYMONTHDAY", "BYYEARDAY"}
    if not names_days or written.date() == converted.date():
        return False
    # Programs write any moment in UTC, whatever their user's clock, so there only the rule can be a sign.
    return bool(written.utcoffset()) or (_fires_at(rule, written) and not _fires_at(rule, converted))


def _fires_at(rule: Rule, start: datetime) -> bool:
    return next(occurrences(rule, start, start.year), None) == wall_seconds(start)


def _intervals(
    recurrence: Recurrence, rule: Rule, start: datetime, zone: ZoneInfo, horizon: int, max_intervals: int
) -> Timetable:
    last_start = horizon - 1 if rule.until is None else min(horizon - 1, _bound(rule.until, zone))
    last_year = datetime.fromtimestamp(horizon, zone).year
    excepted = {(day - _EPOCH.date()).days for day in recurrence.except_dates}
    intervals = []
    for fired, wall in enumerate(islice(occurrences(rule, start, last_year), rule.count)):
        if wall > last_start + DAY or (begins := _moment(wall, zone)) > last_start:
            break
        if fired == max_intervals:
            message = f"fires more than {max_intervals:,} times, the limit: fire less often, or end sooner"
            raise Invalid.of(Fault("rrule", message), code="too_many_intervals")
        if wall // DAY not in excepted:
            ends = _moment(min(wall + recurrence.duration_s, horizon + DAY), zone)
            intervals.append((begins, min(ends, horizon)))
    return merge(intervals)


def _bound(time: datetime, zone: ZoneInfo) -> int:
    if time.tzinfo:
        return int(time.timestamp())
    return _moment(wall_seconds(time), zone)


def _moment(wall: int, zone: ZoneInfo) -> int:
    """The first moment at which the zone's clock shows this time, or has jumped past it.

    So a later time is never an earlier moment, and intervals that touch on the clock touch in fact.
    """
    time = (_EPOCH + timedelta(seconds=wall)).replace(tzinfo=zone)
    first, second = int(time.timestamp()), int(time.replace(fold=1).timestamp())
    if first <= second:
        return first
    around = range(second, first + 1)
    return around[bisect_left(around, wall, key=lambda at: wall_seconds(datetime.fromtimestamp(at, zone)))]
