"""Freezing a round's input."""

from itertools import starmap
from operator import attrgetter
from typing import NamedTuple

from sqlalchemy import select, update

from app.db.connections import fetch_tuples
from app.db.tables import BID_IS_OPEN, bids, rounds
from app.engine.model.problem import Problem
from app.services.bid_rows import STORED_BIDS, StoredBid, as_bid
from app.services.context import Transaction
from app.services.markets import Market
from app.services.rounds import taken
from app.services.rounds.attempts import Attempt
from app.services.supply import Supply, load_supply


class Entrant(NamedTuple):
    """What the engine need not know of a bid."""

    bid_id: str
    account_id: str
    ref: str | None
    keep_open: bool
    site: str | None  # Its key, even if the list lacks it and so the engine is told of none.


class Loaded(NamedTuple):
    market: Market
    supply: Supply
    entrants: list[Entrant]  # follows `problem.bids`

    @property
    def problem(self) -> Problem:
        return self.supply.problem


def take_bids(tx: Transaction, this_round: Attempt) -> list[StoredBid]:
    """The round's bids as rows, in order of submission. The caller holds the market's lock.

    The first call takes the bids that are open, and every later one, in any attempt, finds just the same. A
    dry run freezes nothing, so each of its calls reads the bids that are open then.
    """
    round_id = this_round.id
    query = STORED_BIDS.where(bids.c.market_id == this_round.market_id, BID_IS_OPEN)
    rows = sorted(starmap(StoredBid, fetch_tuples(tx.db, query)), key=attrgetter("position"))
    if not this_round.dry_run:
        if tx.db.scalar(select(rounds.c.bids).where(rounds.c.id == round_id)) is None:
            taken.record(tx, round_id, (row.position for row in rows))
        else:
            was_taken = taken.recall(tx, round_id)
            rows = [row for row in rows if was_taken(row.position)]
    tx.db.execute(update(rounds).where(rounds.c.id == round_id).values(bids=len(rows)))
    return rows


def load_round(tx: Transaction, market: Market, bid_rows: list[StoredBid], not_before: int) -> Loaded:
    """The rows of `take_bids`, with the supply as it is now."""
    return Loaded(
        market,
        load_supply(tx, market, tuple(map(as_bid, bid_rows)), not_before),
        [Entrant(row.id, row.account_id, row.ref, row.keep_open, row.site_key) for row in bid_rows],
    )
