"""Whether requests can be served."""

from sqlalchemy import false, select

from app.db.tables import markets
from app.services.context import Transaction


def check(tx: Transaction) -> None:
    """Locking no rows changes nothing and waits for no round, yet a read-only database refuses it."""
    tx.db.execute(select(markets.c.id).where(false()).with_for_update())
