"""Placing, amending and checking bids, each with its warnings. A warning never stops a bid."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from app.db.records import Document, fields_of, values_of
from app.engine.model.intervals import Interval
from app.engine.model.problem import Bid
from app.engine.model.result import Reason
from app.errors import Invalid
from app.formats.inputs import BidInput
from app.services import bid_changes, bids, markets
from app.services.advice.adviser import CHECKING, IN_BATCH, PLACING, Adviser, BidWarning, Effort, WarningCode
from app.services.bid_rows import StoredBid, Terms, as_bid, term_values
from app.services.bids import ShownBid
from app.services.context import Transaction
from app.services.radii import radius_of_one

MAX_CHECKED = 1000  # bids of one batch or sheet
MAX_WARNINGS = 100


@dataclass(slots=True)
class PlacedBid(ShownBid):
    warnings: Sequence[BidWarning] = ()


class Checked(NamedTuple):
    warnings: list[BidWarning]


class ItemWarning(NamedTuple):
    code: WarningCode
    message: str
    reason: Reason | None
    next_round_at: int | None
    reserve: int | None
    item: int
    row: int | None


class BatchWarnings(NamedTuple):
    checked: int
    warnings: list[ItemWarning]


class PlacedBatch(NamedTuple):
    created: int
    ids: list[str]
    checked: int
    warnings: list[ItemWarning]


def place(tx: Transaction, bid: BidInput) -> PlacedBid:
    adviser = _adviser_for(tx, bid.market, PLACING, (bid.start, bid.end))
    placed = bids.place(tx, bid)
    return _with_warnings(placed, adviser or Adviser(tx, placed.market_id, PLACING))


def amend(tx: Transaction, bid_id: str, changes: Document) -> PlacedBid:
    adviser = Adviser(tx, bids.get(tx, bid_id).market_id, PLACING)
    return _with_warnings(bid_changes.amend(tx, bid_id, changes), adviser)


def check(tx: Transaction, bid: BidInput) -> Checked:
    adviser = Adviser(tx, bids.admit_one(tx, bid), CHECKING)
    return Checked(adviser.warnings(bid.to_bid("", radius_of_one(adviser.market.propagation, bid))))


def place_all(tx: Transaction, batch: Sequence[BidInput]) -> PlacedBatch:
    advice = BatchAdvice(tx, batch)
    created = bids.place_all(tx, batch)
    return PlacedBatch(created.created, created.ids, *advice.warnings())


class BatchAdvice:
    """Warnings for the first bids of a batch. Make it before they are stored, as with an `Adviser`."""

    def __init__(self, tx: Transaction, batch: Sequence[BidInput]) -> None:
        self._bids = batch[:MAX_CHECKED]
        self._advisers = {name: _adviser_for(tx, name, IN_BATCH) for name in {b.market for b in self._bids}}

    def warnings(self, rows: Sequence[int] = ()) -> BatchWarnings:
        """The bids must have been admitted. `rows` are their rows in a sheet."""
        found: list[ItemWarning] = []
        for item, bid in enumerate(self._bids):
            adviser = self._advisers[bid.market]
            own = adviser.warnings(bid.to_bid("")) if adviser else []
            if len(found) + len(own) > MAX_WARNINGS:
                return BatchWarnings(item, found)
            found += (ItemWarning(*warning, item, rows[item] if rows else None) for warning in own)
        return BatchWarnings(len(self._bids), found)


def _adviser_for(
    tx: Transaction, market: str, effort: Effort, window: Interval | None = None
) -> Adviser | None:
    """None if there is no such market, which admitting the bid reports together with its other faults."""
    market_id = None
    with suppress(Invalid):
        market_id = markets.id_if_named(tx, market)
    return None if market_id is None else Adviser(tx, market_id, effort, window)


def _with_warnings(bid: ShownBid, adviser: Adviser) -> PlacedBid:
    return PlacedBid(**values_of(bid), warnings=adviser.warnings(_for_engine(bid)))


def _for_engine(terms: Terms) -> Bid:
    """The engine's bid, less its ids and its groups, which no warning depends on."""
    values = dict(zip(fields_of(Terms), term_values(terms), strict=True))
    return as_bid(
        StoredBid(**values, id="", position=0, account_id="", package_id=None, alternatives_id=None)
    )
