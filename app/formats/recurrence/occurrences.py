"""When a rule fires, on a clock that never changes.

dateutil looks at its end only when a rule fires, so one that never does is searched up to the year 9999.
It is therefore asked only for the days of one year at a time, and the times are added here.
"""

from calendar import isleap
from collections.abc import Iterator, Sequence
from datetime import MAXYEAR, date, datetime
from functools import cache
from itertools import groupby, product

from dateutil import rrule

from app.formats.recurrence.rule import Rule

DAY = 86_400
_STEPS = {"HOURLY": 3600, "MINUTELY": 60, "SECONDLY": 1}
_CLOCK = (("BYHOUR", 3600, 24), ("BYMINUTE", 60, 60), ("BYSECOND", 1, 60))
_EPOCH = date(1970, 1, 1).toordinal()


def wall_seconds(time: datetime) -> int:
    return _midnight(time) + time.hour * 3600 + time.minute * 60 + time.second


def _midnight(day: date) -> int:
    return (day.toordinal() - _EPOCH) * DAY


def occurrences(rule: Rule, start: datetime, last_year: int) -> Iterator[int]:
    """In order, as `wall_seconds`, from the start to at least the end of that year. COUNT and UNTIL aside."""
    # A week may straddle two years, and BYSETPOS counts in the whole of it.
    years = range(start.year - 1, min(last_year + 1, MAXYEAR) + 1)
    days = (day for year in years for day in _days(rule, start, year))
    fire = _within_days if rule.frequency in _STEPS else _across_days
    first = wall_seconds(start)
    return (time for time in fire(rule, start, days) if time >= first)


def _days(rule: Rule, start: datetime, year: int) -> list[datetime]:
    """The days of the year that the rule's BY parts allow. What it leaves open is as in the start."""
    months, month_days, weekdays = rule.by.get("BYMONTH"), rule.by.get("BYMONTHDAY"), set(rule.weekdays)
    if not weekdays and not rule.by.keys() & {"BYMONTHDAY", "BYYEARDAY"}:
        if rule.frequency == "WEEKLY" or (rule.frequency == "YEARLY" and "BYWEEKNO" in rule.by):
            weekdays = {(start.weekday(), None)}
        elif rule.frequency in ("MONTHLY", "YEARLY") and "BYWEEKNO" not in rule.by:
            month_days = [start.day]
            months = months or ([start.month] if rule.frequency == "YEARLY" else None)
    if rule.frequency == "MONTHLY":  # so that 1MO is each month's first Monday, not the year's
        months = months or list(range(1, 13))
    # dateutil would take MO,1TU as days that are both.
    plain = [rrule.weekday(day) for day, nth in weekdays if nth is None]
    numbered = [rrule.weekday(day, nth) for day, nth in weekdays if nth is not None]
    found: set[datetime] = set()
    for group in filter(None, (plain, numbered) if weekdays else (list(rrule.weekdays),)):
        found.update(
            rrule.rrule(
                rrule.YEARLY,
                dtstart=date(year, 1, 1),
                interval=MAXYEAR,
                bymonth=months,
                bymonthday=month_days,
                byyearday=rule.by.get("BYYEARDAY"),
                byweekday=group,
            )
        )
    return sorted(day for day in found if "BYWEEKNO" not in rule.by or _year_of_named_week(rule, day))


def _year_of_named_week(rule: Rule, day: date) -> int | None:
    """The year whose week holds this day, if BYWEEKNO names that week.

    A week belongs to the year of its fourth day, so week 1 may begin in December.
    """
    ordinal = day.toordinal() - (day.weekday() - rule.week_start) % 7 + 3
    fourth = date.fromordinal(min(ordinal, date.max.toordinal()))
    days_before = fourth.timetuple().tm_yday - 1
    days_after = 364 + isleap(fourth.year) - days_before
    numbers = {days_before // 7 + 1, -(days_after // 7 + 1)}
    return None if numbers.isdisjoint(rule.by.get("BYWEEKNO", ())) else fourth.year


def _offsets(rule: Rule, start: datetime, period: int) -> list[int]:
    """The seconds into a day, an hour or a minute at which the rule fires."""
    defaults = (start.hour, start.minute, start.second)
    choices = [  # BYSECOND may name the leap second 60, which the broker's clock does not have
        [value * size for value in rule.by.get(name, [default]) if value < count]
        for (name, size, count), default in zip(_CLOCK, defaults, strict=True)
        if size < period
    ]
    return [sum(parts) for parts in product(*choices)]


def _positions(rule: Rule, size: int) -> Sequence[int]:
    if "BYSETPOS" not in rule.by:
        return range(size)
    return sorted({n - 1 if n > 0 else size + n for n in rule.by["BYSETPOS"] if abs(n) <= size})


def _across_days(rule: Rule, start: datetime, days: Iterator[datetime]) -> Iterator[int]:
    def period(day: date) -> int:
        if rule.frequency == "WEEKLY":
            return (day.toordinal() - 1 - rule.week_start) // 7
        if rule.frequency == "MONTHLY":
            return day.year * 12 + day.month
        if rule.frequency == "YEARLY":
            return _year_of_named_week(rule, day) or day.year
        return day.toordinal()

    offsets = _offsets(rule, start, DAY)
    positions = cache(lambda size: _positions(rule, size))
    for number, group in groupby(days, period):
        if number >= period(start) and (number - period(start)) % rule.interval == 0:
            midnights = [_midnight(day) for day in group]
            for position in positions(len(midnights) * len(offsets)):
                day, offset = divmod(position, len(offsets))
                yield midnights[day] + offsets[offset]


def _within_days(rule: Rule, start: datetime, days: Iterator[datetime]) -> Iterator[int]:
    period = _STEPS[rule.frequency]
    step, origin = period * rule.interval, wall_seconds(start) // period * period
    offsets = _offsets(rule, start, period)
    offsets = [offsets[position] for position in _positions(rule, len(offsets))]
    filters = [(set(rule.by[n]), size, count) for n, size, count in _CLOCK if size >= period and n in rule.by]

    @cache  # all phases together visit each second of the day at most once
    def ticks(phase: int) -> list[int]:
        return [
            tick
            for tick in range(phase, DAY, step)
            if all(tick // size % count in allowed for allowed, size, count in filters)
        ]

    for day in days if offsets else ():
        if day.date() >= start.date():
            midnight = _midnight(day)
            yield from (
                midnight + tick + offset for tick in ticks((origin - midnight) % step) for offset in offsets
            )
