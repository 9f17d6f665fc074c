"""Starting the rounds that markets' schedules call for."""

from sqlalchemy import exists, select, update

from app.db.tables import markets, rounds
from app.formats.inputs import RoundSettings
from app.services.context import Transaction
from app.services.markets import Market, next_round_at
from app.services.rounds import records


def queue_due_rounds(tx: Transaction) -> None:
    """Every worker calls this. Firings that were missed, or that find one still waiting, count as one."""
    now = tx.now()
    due = (
        select(markets)
        .where(markets.c.next_round_at <= now)
        .with_for_update(key_share=True, skip_locked=True)
    )
    for market in tx.all(Market, due):
        waiting = exists().where(
            rounds.c.market_id == market.id,
            rounds.c.status == records.RoundStatus.QUEUED,
            rounds.c.requested_by.is_(None),
        )
        if market.schedule and not tx.db.scalar(select(waiting)):
            settings = {name: value for name, value in market.schedule.items() if name != "cron"}
            records.queue(tx, market.id, RoundSettings.model_validate(settings))
        tx.db.execute(
            update(markets)
            .where(markets.c.id == market.id)
            .values(next_round_at=next_round_at(market.schedule, market.timezone, now))
        )
