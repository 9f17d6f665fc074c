"""Freezing a round's input."""

from dataclasses import replace
from operator import itemgetter
from typing import NamedTuple

from sqlalchemy import select, update

from app.db.tables import bids, markets, rounds
from app.engine.problem import Problem
from app.services.bid_rows import TERM_COLUMNS, as_bid
from app.services.bids import BidStatus
from app.services.context import Record, Transaction
from app.services.supply import Supply, load_supply


class Entrant(NamedTuple):
    """What the engine need not know of a bid."""

    bid_id: str
    account_id: str
    ref: str | None
    keep_open: bool


class Loaded(NamedTuple):
    problem: Problem
    supply: Supply
    entrants: list[Entrant]  # follows `problem.bids`


def load_round(tx: Transaction, this_round: Record, not_before: int) -> Loaded:
    """The first load takes the open bids. Any later one finds the same bids, and the supply as it then is."""
    columns = (bids.c.position, bids.c.id, bids.c.account_id, *TERM_COLUMNS)
    in_market = bids.c.market_id == this_round["market_id"]
    count = select(rounds.c.bids).where(rounds.c.id == this_round["id"])
    if this_round["dry_run"]:
        rows = tx.db.execute(select(*columns).where(in_market, bids.c.status == BidStatus.OPEN)).all()
    elif tx.db.scalar(count) is None:
        take = update(bids).where(in_market, bids.c.status == BidStatus.OPEN)
        taken = take.values(status=BidStatus.IN_ROUND, round_id=this_round["id"])
        rows = tx.db.execute(taken.returning(*columns)).all()
    else:
        rows = tx.db.execute(select(*columns).where(in_market, bids.c.status == BidStatus.IN_ROUND)).all()
    tx.db.execute(update(rounds).where(rounds.c.id == this_round["id"]).values(bids=len(rows)))

    ordered = sorted(map(tuple, rows), key=itemgetter(0))
    supply = load_supply(
        tx, tx.one(select(markets).where(markets.c.id == this_round["market_id"])), not_before
    )
    return Loaded(
        replace(supply.problem, bids=tuple(as_bid(row[1], row[3:]) for row in ordered)),
        supply,
        [Entrant(row[1], row[2], row[3], row[-1]) for row in ordered],
    )
