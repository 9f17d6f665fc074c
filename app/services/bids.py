"""Placing, amending and withdrawing bids. A bidder reaches only its own."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from enum import StrEnum
from typing import Any

from sqlalchemy import case, insert, literal_column, select, update

from app.db.connections import copy_rows
from app.db.event_log import Event, EventType
from app.db.ids import as_id, new_id, new_ids
from app.db.tables import BID_IS_OPEN, bids, leases, markets
from app.engine.model.problem import Kind
from app.errors import Conflict, Fault, Invalid, NotFound
from app.formats.documents import validate
from app.formats.inputs import BidInput
from app.formats.money import format_money
from app.formats.times import format_time
from app.services import markets as market_service
from app.services.bid_rows import TERMS, as_written, terms_of
from app.services.channels import ChannelNames
from app.services.context import Record, Transaction
from app.services.paging import PageRequest, fetch_page, matching
from app.services.quotas import horizon_fault
from app.services.rounds.taken import BID_IS_TAKEN


class BidStatus(StrEnum):
    OPEN = "open"
    IN_ROUND = "in_round"
    WON = "won"
    LOST = "lost"
    WITHDRAWN = "withdrawn"


_COLUMNS = ("id", "market_id", "account_id", "submitted_at", *TERMS)
_INSERT = insert(bids)  # built once: bidding is the busiest route
_SHOWN = select(
    *(column for column in bids.c if column.name != "status"),
    case((BID_IS_TAKEN, BidStatus.IN_ROUND.value), else_=bids.c.status).label("status"),
    select(markets.c.name).where(markets.c.id == bids.c.market_id).scalar_subquery().label("market"),
    select(leases.c.id).where(leases.c.bid_id == bids.c.id).scalar_subquery().label("lease_id"),
)


def place(tx: Transaction, bid: BidInput) -> Record:
    market_id = _admit_one(tx, bid)
    tx.broker.open_bids.add(tx.db, tx.actor.id, 1, tx.settings)
    row = dict(zip(_COLUMNS, (new_id(), market_id, tx.actor.id, tx.now(), *terms_of(bid)), strict=True))
    tx.db.execute(_INSERT, row)
    market = market_service.stored_name(tx, bid.market)
    return as_written(row | {"market": market, "status": BidStatus.OPEN})


def place_all(tx: Transaction, batch: Sequence[BidInput]) -> Record:
    admission = Admission(tx)
    faults = [
        Fault(f"bids[{index}].{fault.field}", fault.message, index)
        for index, bid in enumerate(batch)
        for fault in admission.faults(bid)
    ]
    if faults:
        raise Invalid.of(*faults)
    return admission.store(batch)


def get(tx: Transaction, bid_id: str) -> Record:
    if found := tx.first(_SHOWN.where(bids.c.id == as_id(bid_id), *_visible(tx))):
        return as_written(found)
    raise NotFound("bid_not_found", "You have no bid with this id. GET /v1/bids lists yours.")


def search(
    tx: Transaction, page: PageRequest, market: str | None, status: BidStatus | None, equal: Record
) -> Record:
    filters = matching(
        (bids.c.market_id, market_service.id_if_named(tx, market)),
        *((bids.c[column], value) for column, value in equal.items()),
    )
    if status is BidStatus.IN_ROUND:
        filters.append(BID_IS_TAKEN)
    elif status is BidStatus.OPEN:
        filters += [BID_IS_OPEN, ~BID_IS_TAKEN]
    elif status is not None:
        filters.append(bids.c.status == status)
    found = fetch_page(
        tx,
        _SHOWN.where(*filters),
        bids.c.id,
        page,
        only=None if tx.is_operator else (bids.c.account_id, tx.actor.id),
    )
    return found | {"items": [as_written(row) for row in found["items"]]}


def amend(tx: Transaction, bid_id: str, changes: Record) -> Record:
    """`changes` holds fields as the bidder wrote them. The whole bid is checked again, as if new."""
    old = _lock_open(tx, bid_id)
    body = {field: old[field] for field in BidInput.model_fields} | {
        "value": format_money(old["value"]),
        "start": format_time(old["start"]),
        "end": format_time(old["end"]),
    }
    if changes.get("kind", old["kind"]) == Kind.FIXED:
        body["duration_s"] = None  # it follows the window
    bid = validate(BidInput, body | changes)
    _admit_one(tx, bid)
    terms = dict(zip(TERMS, terms_of(bid), strict=True))
    resubmitted = {"position": literal_column("DEFAULT"), "submitted_at": tx.now(), "reason": None}
    return _update(tx, old, EventType.BID_AMENDED, terms | resubmitted)


def withdraw(tx: Transaction, bid_id: str) -> Record:
    changes = {"status": BidStatus.WITHDRAWN, "reason": None}
    return _update(tx, _lock_open(tx, bid_id), EventType.BID_WITHDRAWN, changes)


class Admission:
    """The checks of a bid that need the clock or the database. Each market is looked up once."""

    def __init__(self, tx: Transaction) -> None:
        self._tx = tx
        self._now = tx.now()
        self._market_ids: dict[str, int | None] = {}
        self._channel_names: dict[int, ChannelNames] = {}

    def market_id(self, name: str) -> int | None:
        if name not in self._market_ids:
            self._market_ids[name] = None
            with suppress(Invalid):
                self._market_ids[name] = market_service.id_if_named(self._tx, name)
        return self._market_ids[name]

    def faults(self, bid: BidInput) -> Iterator[Fault]:
        """Also turns the bid's channels, listed by id or in any spelling, into their stored names."""
        if bid.end <= self._now:
            yield Fault("end", f"is in the past (it is now {format_time(self._now)}); bid for time to come")
        if too_far := horizon_fault("end", bid.end, self._now, self._tx.settings):
            yield too_far
        if (market_id := self.market_id(bid.market)) is None:
            yield market_service.unknown_market(bid.market)
        elif bid.channels:
            found = list(map(self._names_in(market_id).find, bid.channels))
            if None in found:
                unknown = bid.channels[found.index(None)]
                yield Fault("channels", f"has {unknown!r}, which is no channel of market {bid.market!r}")
            else:
                bid.channels = list(filter(None, found))

    def store(self, batch: Sequence[BidInput]) -> Record:
        ids, account_id = new_ids(len(batch)), self._tx.actor.id
        self._tx.broker.open_bids.add(self._tx.db, account_id, len(batch), self._tx.settings)
        rows = (
            (bid_id, self._market_ids[bid.market], account_id, self._now, *terms_of(bid))
            for bid_id, bid in zip(ids, batch, strict=True)
        )
        copy_rows(self._tx.db, bids, _COLUMNS, rows)
        return {"created": len(ids), "ids": ids}

    def _names_in(self, market_id: int) -> ChannelNames:
        if market_id not in self._channel_names:
            self._channel_names[market_id] = ChannelNames(self._tx, market_id)
        return self._channel_names[market_id]


def _admit_one(tx: Transaction, bid: BidInput) -> int | None:
    admission = Admission(tx)
    if faults := list(admission.faults(bid)):
        known = admission.market_id(bid.market) is not None
        raise Invalid.of(*faults, code="invalid_input" if known else "unknown_market")
    return admission.market_id(bid.market)


def _visible(tx: Transaction) -> list[Any]:
    return [] if tx.is_operator else [bids.c.account_id == tx.actor.id]


def _lock_open(tx: Transaction, bid_id: str) -> Record:
    """A round takes its bids under the market's lock, so a change comes wholly before that or is refused."""
    market_service.lock(tx, get(tx, bid_id)["market_id"])
    bid = get(tx, bid_id)
    if bid["status"] != BidStatus.OPEN:
        raise Conflict(
            "bid_not_open", f"Only an open bid can change, and this one is {bid['status']}. Place a new bid."
        )
    return bid


def _update(tx: Transaction, bid: Record, event: EventType, changes: Record) -> Record:
    tx.db.execute(update(bids).where(bids.c.id == bid["id"]).values(changes))
    tx.events.append(
        Event(event, bid["market_id"], bid["account_id"], bid_id=bid["id"], data={"ref": bid["ref"]})
    )
    return get(tx, bid["id"])
