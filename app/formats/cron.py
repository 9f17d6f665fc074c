"""Cron schedules, read as Debian's cron reads them, clock changes included."""

from datetime import datetime
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError


def check_cron(expression: str) -> str:
    rule = "must be five cron fields (minute, hour, day, month, weekday), such as `0 9 * * mon-fri`"
    if len(expression.split()) != 5:
        raise ValueError(rule)
    try:
        first = next_firing(expression, "UTC", after=0)
    except (CronSimError, ValueError) as error:
        raise ValueError(f"{rule}: {str(error).lower()}") from None
    if first is None:
        raise ValueError("names a day that never comes")
    return expression


def next_firing(expression: str, timezone: str, after: int) -> int | None:
    # In the hour that a clock change repeats, the next wall time can be an instant that has passed.
    firings = (
        int(time.timestamp())
        for time in CronSim(expression, datetime.fromtimestamp(after, ZoneInfo(timezone)))
    )
    return next((firing for firing in firings if firing > after), None)
