"""What a market's time has sold for in rounds."""

from typing import NamedTuple

from sqlalchemy import ColumnElement, delete, exists, select
from sqlalchemy.dialects.postgresql import insert

from app.db.connections import fetch_tuples
from app.db.tables.figures import price_quartiles, round_prices
from app.errors import Conflict
from app.services import markets
from app.services.context import Transaction
from app.services.figures import disclosure
from app.services.figures.disclosure import DAY_S, WEEK_S
from app.services.figures.quartiles import quartiles_of

DEFAULT_DAYS = 35
# A price that has been rounded, and then divided by its airtime, may be a hair off one that is the same.
_DIGITS_KEPT = 5


class PeriodOfPrices(NamedTuple):
    start: int
    end: int
    lower_quartile: int
    median: int
    upper_quartile: int


class Prices(NamedTuple):
    market: str
    currency: str
    periods: list[PeriodOfPrices]


def search(tx: Transaction, market: str, start: int | None, end: int | None) -> Prices:
    """The periods that have a figure for the caller. One with too few prices looks like one with none."""
    found = markets.named(tx, market)
    if not (found.publish_prices or tx.is_operator):
        cure = "An operator can set its `publish_prices`."
        raise Conflict("prices_not_published", f"Market {found.name!r} does not publish its prices. {cure}")
    end = tx.now() if end is None else end
    start = disclosure.day_of(end) - DEFAULT_DAYS * DAY_S if start is None else start
    disclosure.check_period(start, end)
    days = disclosure.whole_days(start, end, disclosure.closed_before(tx, found.id))
    _sum_up(tx, found.id, days)
    since, until = price_quartiles.c.start_s, price_quartiles.c.end_s
    shown = select(price_quartiles, since.label("start"), until.label("end")).where(
        price_quartiles.c.market_id == found.id,
        since >= days.start,
        until <= days.stop,
        price_quartiles.c.median.is_not(None),
        ~price_quartiles.c.withheld_from.contains([tx.actor.id]),
    )
    return Prices(found.name, found.currency, tx.all(PeriodOfPrices, shown.order_by(until, since.desc())))


def _sum_up(tx: Transaction, market_id: int, days: range) -> None:
    """A closed period's first reader puts its quartiles in the place of its prices, once and for all.

    Readers that come together take the periods in the same order, and the later one's row is ignored.
    """
    day = round_prices.c.day
    waiting = select(day).distinct().where(_priced(market_id, days.start, days.stop)).order_by(day)
    summed_up = exists().where(
        price_quartiles.c.market_id == market_id,
        price_quartiles.c.start_s == day,
        price_quartiles.c.end_s == day + DAY_S,
    )
    for start in tx.db.scalars(waiting.where(~summed_up)).all():
        _sum_up_period(tx, market_id, start, DAY_S)
    weeks = disclosure.whole_weeks(days)
    for start in sorted(set(map(disclosure.week_of, tx.db.scalars(waiting)))):
        if start in weeks:
            _sum_up_period(tx, market_id, start, WEEK_S)


def _sum_up_period(tx: Transaction, market_id: int, start: int, length_s: int) -> None:
    """The prices of a day that has too few are left for its week."""
    priced = _priced(market_id, start, start + length_s)
    rows = fetch_tuples(tx.db, select(round_prices.c.account_id, round_prices.c.prices).where(priced))
    found = quartiles_of((_tidied(price), account) for account, prices in rows for price in prices)
    period = {"market_id": market_id, "start_s": start, "end_s": start + length_s}
    tx.db.execute(insert(price_quartiles).on_conflict_do_nothing(), period | found._asdict())
    if found.median is not None or length_s == WEEK_S:
        tx.db.execute(delete(round_prices).where(priced))


def _priced(market_id: int, start: int, end: int) -> ColumnElement[bool]:
    return (
        (round_prices.c.market_id == market_id) & (round_prices.c.day >= start) & (round_prices.c.day < end)
    )


def _tidied(price: float) -> float:
    return float(f"{price:.{_DIGITS_KEPT}g}")
