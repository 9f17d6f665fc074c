"""Freezing a round's input."""

from operator import itemgetter
from typing import Any, NamedTuple

from sqlalchemy import func, select, update

from app.db.connections import fetch_tuples
from app.db.records import fields_of
from app.db.tables import BID_IS_OPEN, bids, rounds
from app.engine.model.problem import Bid, Location, Problem
from app.services.bid_rows import KINDS, StoredBid, as_bid
from app.services.context import Transaction
from app.services.markets import Market
from app.services.rounds import taken
from app.services.rounds.attempts import Attempt
from app.services.supply import Supply, load_supply

BidRow = tuple[Any, ...]  # as `_ROWS` selects it

_ENTRY = ("position", "id", "account_id", "ref", "keep_open")
_COMMON = (*_ENTRY, "kind", "value", "start_s", "end_s", "duration_s", "lat", "lon")
_RARE = tuple(name for name in fields_of(StoredBid) if name not in _COMMON)
_ROWS = select((func.num_nonnulls(*bids.c[*_RARE]) == 0).label("is_simple"), *bids.c[*_COMMON, *_RARE])
_position = itemgetter(_ROWS.selected_columns.keys().index("position"))
_as_stored = itemgetter(*map(_ROWS.selected_columns.keys().index, fields_of(StoredBid)))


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
    entrants: list[Entrant]  # this and the next follow `problem.bids`
    positions: list[int]

    @property
    def problem(self) -> Problem:
        return self.supply.problem


def take_bids(tx: Transaction, this_round: Attempt) -> list[BidRow]:
    """The round's bids as rows, in order of submission. The caller holds the market's lock.

    The first call takes the bids that are open, and every later one, in any attempt, finds just the same. A
    dry run freezes nothing, so each of its calls reads the bids that are open then.
    """
    round_id = this_round.id
    rows = fetch_tuples(tx.db, _ROWS.where(bids.c.market_id == this_round.market_id, BID_IS_OPEN))
    rows.sort(key=_position)
    if not this_round.dry_run:
        if tx.db.scalar(select(rounds.c.bids).where(rounds.c.id == round_id)) is None:
            taken.record(tx, round_id, map(_position, rows))
        else:
            was_taken = taken.recall(tx, round_id)
            rows = [row for row in rows if was_taken(_position(row))]
    tx.db.execute(update(rounds).where(rounds.c.id == round_id).values(bids=len(rows)))
    return rows


def load_round(tx: Transaction, market: Market, bid_rows: list[BidRow], not_before: int) -> Loaded:
    """The rows of `take_bids`, with the supply as it is now."""
    terms, entrants = [], []
    for row in bid_rows:
        is_simple, _, bid_id, account_id, ref, keep_open, kind, value, start, end, duration, lat, lon = row[
            :13
        ]
        if is_simple:  # `as_bid` gives the same, in three times as long.
            place = None if lat is None else Location(lat, lon)
            bid = Bid(bid_id if ref is None else ref, KINDS[kind], value, start, end, duration, place)
        else:
            bid = as_bid(StoredBid(*_as_stored(row)))
        terms.append(bid)
        entrants.append(Entrant(bid_id, account_id, ref, keep_open, bid.site))
    return Loaded(
        market, load_supply(tx, market, tuple(terms), not_before), entrants, list(map(_position, bid_rows))
    )
