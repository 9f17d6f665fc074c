"""Freezing a round's input."""

from dataclasses import replace
from operator import itemgetter
from typing import NamedTuple

from sqlalchemy import select, true, update

from app.db.connections import fetch_tuples
from app.db.tables import BID_IS_OPEN, bids, rounds
from app.engine.problem import Problem
from app.services.bid_rows import TERM_COLUMNS, as_bid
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


def load_round(tx: Transaction, this_round: Record, market: Record, not_before: int) -> Loaded:
    """The first load takes the open bids. A later one finds the same bids, and the supply as it then is.

    Taking them writes no bid: the round notes the last one's position, and that freezes all up to it.
    """
    where = rounds.c.id == this_round["id"]
    taken_up_to = tx.db.scalar(select(rounds.c.taken_up_to).where(where))
    query = select(bids.c.position, bids.c.id, bids.c.account_id, *TERM_COLUMNS).where(
        bids.c.market_id == this_round["market_id"],
        BID_IS_OPEN,
        true() if taken_up_to is None else bids.c.position <= taken_up_to,
    )
    rows = sorted(fetch_tuples(tx.db, query), key=itemgetter(0))
    if taken_up_to is None and not this_round["dry_run"]:
        taken_up_to = rows[-1][0] if rows else 0
    tx.db.execute(update(rounds).where(where).values(bids=len(rows), taken_up_to=taken_up_to))

    supply = load_supply(tx, market, not_before)
    return Loaded(
        replace(supply.problem, bids=tuple(as_bid(row[1], row[3:]) for row in rows)),
        supply,
        [Entrant(row[1], row[2], row[3], row[-1]) for row in rows],
    )
