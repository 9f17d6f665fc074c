"""Freezing a round's input."""

from dataclasses import replace
from operator import itemgetter
from typing import Any, NamedTuple

from sqlalchemy import select, update

from app.db.connections import fetch_tuples
from app.db.tables import BID_IS_OPEN, bids, rounds
from app.engine.model.problem import Problem
from app.services.bid_rows import TERM_COLUMNS, as_bid
from app.services.context import Record, Transaction
from app.services.rounds import taken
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


def take_bids(tx: Transaction, this_round: Record) -> list[tuple[Any, ...]]:
    """The round's bids as rows, in order of submission. The caller holds the market's lock.

    The first call takes the bids that are open, and every later one, in any attempt, finds just the same. A
    dry run freezes nothing, so each of its calls reads the bids that are open then.
    """
    round_id = this_round["id"]
    query = select(bids.c.position, bids.c.id, bids.c.account_id, *TERM_COLUMNS).where(
        bids.c.market_id == this_round["market_id"], BID_IS_OPEN
    )
    rows = sorted(fetch_tuples(tx.db, query), key=itemgetter(0))
    if not this_round["dry_run"]:
        if tx.db.scalar(select(rounds.c.bids).where(rounds.c.id == round_id)) is None:
            taken.record(tx, round_id, map(itemgetter(0), rows))
        else:
            was_taken = taken.recall(tx, round_id)
            rows = [row for row in rows if was_taken(row[0])]
    tx.db.execute(update(rounds).where(rounds.c.id == round_id).values(bids=len(rows)))
    return rows


def load_round(tx: Transaction, market: Record, bid_rows: list[tuple[Any, ...]], not_before: int) -> Loaded:
    """The rows of `take_bids`, with the supply as it is now."""
    supply = load_supply(tx, market, not_before)
    return Loaded(
        replace(supply.problem, bids=tuple(as_bid(row[1], row[3:]) for row in bid_rows)),
        supply,
        [Entrant(row[1], row[2], row[3], row[-1]) for row in bid_rows],
    )
