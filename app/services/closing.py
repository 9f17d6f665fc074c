"""Closing the books, so that a period that has ended reads the same ever after.

An entry is dated before it is committed, and by the clock of whichever host writes it. So one could still
appear in a period that a reader has seen end. To prevent that, the reader first closes the books up to the
period's end. It waits for each market's lock, which every writer of entries holds until its commit, and
records the time there. Later entries are dated no earlier.
"""

from typing import NamedTuple

from sqlalchemy import func, select
from sqlalchemy.dialects.postgresql import insert

from app.db.tables import markets
from app.db.tables.ledger import closings
from app.services import markets as market_service
from app.services.context import BROKER, Broker, Transaction
from app.services.paging import matching

_LATEST = select(func.max(closings.c.closed_until))


class Period(NamedTuple):
    """It includes its start but not its end. Either may be left open."""

    start: int | None = None
    end: int | None = None


def entry_date(tx: Transaction) -> int:
    """Ask under the market's lock. All markets' closings count, since this market may be newer than they."""
    return max(tx.now(), tx.db.scalar(_LATEST) or 0)


def close_books(broker: Broker, period: Period, market: str | None) -> None:
    """Close them up to the later of the period's bounds that has passed. Call it with no transaction open.

    Each market has a transaction of its own, so that none is kept locked while another is waited for. Books
    that are closed already are not waited for at all.
    """
    now = broker.clock()
    if until := max((bound for bound in period if bound is not None and bound <= now), default=None):
        for market_id in broker.run(BROKER, _open_markets, until, market):
            broker.run(BROKER, _close, market_id, until)


def _open_markets(tx: Transaction, until: int, market: str | None) -> list[int]:
    named = matching((markets.c.id, market_service.id_if_named(tx, market)))
    still_open = func.coalesce(closings.c.closed_until, 0) < until
    return list(tx.db.scalars(select(markets.c.id).outerjoin(closings).where(still_open, *named)))


def _close(tx: Transaction, market_id: int, until: int) -> None:
    market_service.lock(tx, market_id)
    tx.db.execute(
        insert(closings)
        .values(market_id=market_id, closed_until=until)
        .on_conflict_do_update(
            index_elements=[closings.c.market_id],
            set_={"closed_until": func.greatest(closings.c.closed_until, until)},
        )
    )
