"""When a figure that is drawn from other people's bids may be given.

Each bid goes into one *cell*, which is a period in UTC and a market or a channel. A cell is shown only once
its period is closed, and only if it has enough bids of enough accounts. Cells share no bid and never change,
so whatever sums or differences are made of the replies, they are made of whole cells.

The period is the bid's day. The days that have too few bids by themselves are pooled into one cell for their
week, which has none of the other days' bids. The market's time zone plays no part, since it can change.
"""

from sqlalchemy import func, select

from app.db.tables import rounds
from app.errors import Fault, Invalid
from app.services.context import Transaction
from app.services.rounds.records import RoundStatus

MIN_BIDS = 5
MIN_ACCOUNTS = 3
DAY_S = 86_400
WEEK_S = 7 * DAY_S
_A_MONDAY = 4 * DAY_S
MAX_PERIOD_DAYS = 366
CLOCK_MARGIN_S = 60  # A worker's clock may be this far behind, and still add nothing to a closed day.


def day_of(second: int) -> int:
    return second - second % DAY_S


def week_of(second: int) -> int:
    return second - (second - _A_MONDAY) % WEEK_S


def closed_before(tx: Transaction, market_id: int) -> int:
    """No round can still add to the days before this. Call it before reading their cells.

    A round that is running may have dated its figures before midnight, and commit them after it.
    """
    now = tx.now()
    running = rounds.c.market_id == market_id, rounds.c.status == RoundStatus.RUNNING, ~rounds.c.dry_run
    began = tx.db.scalar(select(func.min(rounds.c.started_at)).where(*running))
    return day_of(min(now - CLOCK_MARGIN_S, now if began is None else began))


def whole_days(start: int, end: int, closed: int) -> range:
    """The closed days that lie wholly in a period."""
    return range(day_of(start + DAY_S - 1), min(day_of(end), closed), DAY_S)


def whole_weeks(days: range) -> range:
    return range(week_of(days.start + WEEK_S - 1), week_of(days.stop), WEEK_S)


def check_period(start: int, end: int) -> None:
    if end <= start:
        raise Invalid.of(Fault("end", "must be after start"))
    if end - start > MAX_PERIOD_DAYS * DAY_S:
        cause = f"must be at most {MAX_PERIOD_DAYS} days after start; ask for a longer period in parts"
        raise Invalid.of(Fault("end", cause), code="over_limit")
