"""Cron schedules, read as Debian's cron reads them, clock changes included.

Other schedulers' spellings are taken too, where they can mean only one thing.
"""

import re
from datetime import datetime
from typing import NamedTuple

from cronsim import CronSim, CronSimError

from app.formats.zones import load_zone


class _Field(NamedTuple):
    values: range
    names: tuple[str, ...] = ()


_MONTHS = "january february march april may june july august september october november december"
_WEEKDAYS = "sunday monday tuesday wednesday thursday friday saturday"
_FIELDS = (
    _Field(range(60)),
    _Field(range(24)),
    _Field(range(1, 32)),
    _Field(range(1, 13), tuple(_MONTHS.split())),
    _Field(range(7), tuple(_WEEKDAYS.split())),
)
_NICKNAMES = {
    "@hourly": "0 * * * *",
    "@daily": "0 0 * * *",
    "@midnight": "0 0 * * *",
    "@weekly": "0 0 * * 0",
    "@monthly": "0 0 1 * *",
    "@yearly": "0 0 1 1 *",
    "@annually": "0 0 1 1 *",
}
_RANGE = re.compile(r"([0-9]{1,2})-([0-9]{1,2})(?:/([1-9][0-9]?))?")
_RULE = "must be five cron fields (minute, hour, day, month, weekday), such as `0 9 * * mon-fri`"


def check_cron(expression: str) -> str:
    try:
        first = next_firing(expression, "UTC", after=0)
    except (CronSimError, ValueError) as error:
        raise ValueError(f"{_RULE}: {str(error).lower()}") from None
    if first is None:
        raise ValueError("names a day that never comes")
    return expression


def next_firing(expression: str, timezone: str, after: int) -> int | None:
    times = CronSim(_plain(expression), datetime.fromtimestamp(after, load_zone(timezone)))
    # In the hour that a clock change repeats, the next wall time can be an instant that has passed.
    return next((firing for time in times if (firing := int(time.timestamp())) > after), None)


def _plain(expression: str) -> str:
    """The same schedule in the spelling that cronsim reads."""
    text = expression.strip().lower()
    if text.startswith(("tz=", "cron_tz=")):
        raise ValueError("its zone goes in the market's timezone")
    parts = _NICKNAMES.get(text, text).split()
    if len(parts) > len(_FIELDS):
        # Quartz and Amazon count Sunday as 1 and Spring as 0, so their numbers cannot be taken as they are.
        raise ValueError("leave out seconds and years, and give weekdays by name")
    if len(parts) < len(_FIELDS):
        raise ValueError(f"it has {len(parts)}")
    for day in (2, 4):
        parts[day] = "*" if parts[day] == "?" else parts[day]
    return " ".join(
        ",".join(_plain_term(term, field) for term in part.split(","))
        for part, field in zip(parts, _FIELDS, strict=True)
    )


def _plain_term(term: str, field: _Field) -> str:
    """Names become numbers, and a range that runs on through the end, as sat-sun does, becomes a list."""
    values = field.values

    def number(word: re.Match[str]) -> str:
        named = (str(values[place]) for place, name in enumerate(field.names) if name.startswith(word[0]))
        return next(named, word[0])

    term = re.sub(r"(?<![a-z0-9])[a-z]{3,}(?![a-z0-9])", number, term)
    if not (match := _RANGE.fullmatch(term)):
        return term
    first, last, step = map(int, match.groups("1"))
    highest = 7 if values == range(7) else values[-1]  # Sunday is both 0 and 7
    if not values.start <= last < first <= highest:
        return term
    return ",".join(map(str, [*range(first, values.stop), *range(values.start, last + 1)][::step]))
