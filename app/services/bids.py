"""Placing and reading bids. A bidder reaches only its own."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from functools import cache, partial
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, case, insert, select

from app.db.connections import copy_rows
from app.db.ids import as_id, new_id, new_ids
from app.db.records import fields_of, values_of
from app.db.tables import BID_IS_OPEN, bids, leases, markets
from app.db.tables.demand import bid_refs
from app.engine.model.problem import Kind
from app.errors import Fault, Invalid, NotFound
from app.formats.inputs import BidInput
from app.formats.times import format_time
from app.services import credit
from app.services import markets as market_service
from app.services.bid_groups import Groups
from app.services.bid_rows import Terms, term_row, terms_of
from app.services.channels import ChannelNames
from app.services.context import Transaction
from app.services.paging import Page, PageRequest, fetch_page, matching, only_of
from app.services.quotas import horizon_fault
from app.services.radii import Radii
from app.services.rounds.taken import BID_IS_TAKEN
from app.services.sites import SiteNames


class BidStatus(StrEnum):
    OPEN = "open"
    IN_ROUND = "in_round"
    WON = "won"
    LOST = "lost"
    WITHDRAWN = "withdrawn"


@dataclass(slots=True)
class ShownBid(Terms):
    id: str
    market_id: int
    market: str
    account_id: str
    submitted_at: int
    status: str = BidStatus.OPEN
    reason: str | None = None
    round_id: str | None = None
    lease_id: str | None = None
    package_id: str | None = None
    alternatives_id: str | None = None


class BidsCreated(NamedTuple):
    created: int
    ids: list[str]


class Filter(NamedTuple):
    market: str | None = None
    status: BidStatus | None = None
    kind: Kind | None = None
    ref: str | None = None
    round_id: str | None = None
    account_id: str | None = None


_COLUMNS = (
    "id",
    "market_id",
    "account_id",
    "submitted_at",
    "package_id",
    "alternatives_id",
    *fields_of(Terms),
)
# Bidding is the busiest route, so this is built once, and checks the credit in the same round trip.
_INSERT = insert(bids).returning(
    credit.shortfall(bids.c.account_id, bids.c.market_id, bids.c.value, of_bids=True)
)
_SHOWN = select(
    *(column for column in bids.c if column.name != "status"),
    case((BID_IS_TAKEN, BidStatus.IN_ROUND.value), else_=bids.c.status).label("status"),
    select(markets.c.name).where(markets.c.id == bids.c.market_id).scalar_subquery().label("market"),
    select(leases.c.id).where(leases.c.bid_id == bids.c.id).scalar_subquery().label("lease_id"),
)


def place(tx: Transaction, bid: BidInput) -> ShownBid:
    market_id = admit_one(tx, bid)
    tx.broker.open_bids.add(tx.db, tx.actor.id, 1, tx.settings)
    placed = ShownBid(
        **values_of(terms_of(bid, Radii(tx).of(market_id, bid))),
        id=new_id(),
        market_id=market_id,
        market=market_service.stored_name(tx, bid.market),
        account_id=str(tx.actor.id),
        submitted_at=tx.now(),
    )
    credit.refuse_if(tx.db.scalar(_INSERT, {name: getattr(placed, name) for name in _COLUMNS}), placed.value)
    return placed


def place_all(tx: Transaction, batch: Sequence[BidInput]) -> BidsCreated:
    admission = Admission(tx)
    faults = [
        _in_batch(fault._replace(item=index))
        for index, bid in enumerate(batch)
        for fault in admission.faults(bid)
    ]
    if faults:
        raise Invalid.of(*faults)
    return admission.store(batch, admission.groups(batch, _in_batch))


def _in_batch(fault: Fault) -> Fault:
    return fault._replace(field=f"bids[{fault.item}].{fault.field}")


def get(tx: Transaction, bid_id: str) -> ShownBid:
    if found := tx.first(ShownBid, _SHOWN.where(bids.c.id == as_id(bid_id), *_visible(tx))):
        return found
    raise NotFound("bid_not_found", "You have no bid with this id. GET /v1/bids lists yours.")


def search(tx: Transaction, page: PageRequest, wanted: Filter) -> Page[ShownBid]:
    status = wanted.status
    filters = matching(
        (bids.c.market_id, market_service.id_if_named(tx, wanted.market)),
        (bids.c.kind, wanted.kind),
    )
    if status is BidStatus.IN_ROUND:
        filters.append(BID_IS_TAKEN)
    elif status is BidStatus.OPEN:
        filters += [BID_IS_OPEN, ~BID_IS_TAKEN]
    elif status is not None:
        filters.append(bids.c.status == status)
    query, own = _SHOWN.where(*filters), None if tx.is_operator else tx.actor.id
    of_round = matching((bids.c.round_id, wanted.round_id))
    if wanted.ref is not None:
        labelled = bid_refs.c.ref == wanted.ref
        theirs = matching((bid_refs.c.account_id, wanted.account_id), (bid_refs.c.account_id, own))
        query = query.join_from(bid_refs, bids, bids.c.id == bid_refs.c.id)
        query = query.where(labelled, *theirs, *of_round)
        return fetch_page(tx, ShownBid, query, bid_refs.c.id, page)
    query = query.where(*matching((bids.c.account_id, wanted.account_id)))
    if own is None:
        only = None if wanted.round_id is None else (bids.c.round_id, as_id(wanted.round_id))
        return fetch_page(tx, ShownBid, query, bids.c.id, page, only)
    if wanted.round_id is not None:
        query = query.where(*of_round, _within_span_of(as_id(wanted.round_id)))
    return fetch_page(tx, ShownBid, query, bids.c.id, page, (bids.c.account_id, own))


def _within_span_of(round_id: str) -> ColumnElement[bool]:
    """From the round's first bid to its last, so that a search of one account's bids reads no further."""
    decided = bids.alias()
    ends = select(decided.c.id).where(only_of(decided.c.round_id, round_id)).limit(1)
    first = ends.order_by(decided.c.round_id, decided.c.id)
    last = ends.order_by(decided.c.round_id.desc(), decided.c.id.desc())
    return bids.c.id.between(first.scalar_subquery(), last.scalar_subquery())


class Admission:
    """The checks of a bid that need the clock or the database. Each market is looked up once."""

    def __init__(self, tx: Transaction) -> None:
        self._tx = tx
        self._now = tx.now()
        self._market_ids: dict[str, int | None] = {}
        self._channel_names: dict[int, ChannelNames] = {}
        self._market = cache(partial(market_service.get, tx))
        self._sites_in = cache(lambda market: SiteNames(tx, market_service.get(tx, market)))

    def market_id(self, name: str) -> int | None:
        if name not in self._market_ids:
            self._market_ids[name] = None
            with suppress(Invalid):
                self._market_ids[name] = market_service.id_if_named(self._tx, name)
        return self._market_ids[name]

    def faults(self, bid: BidInput) -> Iterator[Fault]:
        """Also turns the bid's site and channels, in any spelling or by id, into their stored names."""
        if bid.end <= self._now:
            yield Fault("end", f"is in the past (it is now {format_time(self._now)}); bid for time to come")
        if too_far := horizon_fault("end", bid.end, self._now, self._tx.settings):
            yield too_far
        if (market_id := self.market_id(bid.market)) is None:
            yield market_service.unknown_market(bid.market)
            return
        if bid.transmitter and self._market(bid.market).propagation is None:
            yield market_service.no_propagation("transmitter", bid.market)
        if bid.site is not None:
            site_names = self._sites_in(bid.market)
            if site := site_names.find(bid.site):
                bid.site = site
            else:
                yield site_names.unknown(bid.site)
        if bid.channels:
            found = list(map(self._names_in(market_id).find, bid.channels))
            if None in found:
                unknown = bid.channels[found.index(None)]
                yield Fault("channels", f"has {unknown!r}, which is no channel of market {bid.market!r}")
            else:
                bid.channels = list(filter(None, found))

    def groups(self, batch: Sequence[BidInput], locate: Callable[[Fault], Fault]) -> Groups:
        """The checked groups of a request whose bids have no faults of their own."""
        groups = Groups(batch)
        groups.check(self._tx.settings, self._market_ids, locate)
        return groups

    def store(self, batch: Sequence[BidInput], groups: Groups) -> BidsCreated:
        ids, account_id = new_ids(len(batch)), str(self._tx.actor.id)
        self._tx.broker.open_bids.add(self._tx.db, account_id, len(batch), self._tx.settings)
        # Worked out beforehand, since the connection can answer no query during the COPY.
        radius_of = Radii(self._tx).of
        market_ids = [self._market(bid.market).id for bid in batch]
        radii = list(map(radius_of, market_ids, batch))
        values = (bid.value for bid in batch)
        stakes = list(map(credit.Stake, ids, values, groups.ids("all_of", ids), groups.ids("one_of", ids)))
        rows = (
            (
                stake.id,
                market_id,
                account_id,
                self._now,
                stake.package_id,
                stake.alternatives_id,
                *term_row(bid, radius_m),
            )
            for bid, market_id, radius_m, stake in zip(batch, market_ids, radii, stakes, strict=True)
        )
        copy_rows(self._tx.db, bids, _COLUMNS, rows)
        _count_by_market(self._tx, account_id, zip(market_ids, stakes, strict=True))
        return BidsCreated(len(ids), ids)

    def _names_in(self, market_id: int) -> ChannelNames:
        if market_id not in self._channel_names:
            self._channel_names[market_id] = ChannelNames(self._tx, market_id)
        return self._channel_names[market_id]


def admit_one(tx: Transaction, bid: BidInput, excused: Container[str] = ()) -> int:
    """Returns the id of the bid's market. Faults in the `excused` fields do not count."""
    admission = Admission(tx)
    faults = [fault for fault in admission.faults(bid) if fault.field not in excused]
    market_id = admission.market_id(bid.market)
    if faults or market_id is None:
        raise Invalid.of(*faults, code="unknown_market" if market_id is None else "invalid_input")
    return market_id


def _count_by_market(tx: Transaction, account_id: str, stakes: Iterable[tuple[int, credit.Stake]]) -> None:
    by_market = defaultdict(list)
    for market_id, stake in stakes:
        by_market[market_id].append(stake)
    for market_id, in_market in sorted(by_market.items()):
        credit.count_bids(tx, account_id, market_id, credit.most_cost(in_market))


def _visible(tx: Transaction) -> list[Any]:
    return [] if tx.is_operator else [bids.c.account_id == tx.actor.id]
