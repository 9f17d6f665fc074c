"""Amending and withdrawing open bids. A package changes as a whole, so no round sees half of one."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from sqlalchemy import ColumnElement, bindparam, func, select, update

from app.db.event_log import Event, EventType
from app.db.ids import among
from app.db.records import Document, columns_of, values_of
from app.db.tables import BID_IS_OPEN, bids
from app.engine.model.problem import Kind
from app.errors import Conflict
from app.formats.documents import validate
from app.formats.inputs import BidInput
from app.services import bids as bid_service
from app.services import credit, markets
from app.services.bid_rows import STORED_BIDS, StoredBid, as_written, terms_of
from app.services.bids import BidStatus, ShownBid
from app.services.context import Transaction
from app.services.radii import Radii


def amend(tx: Transaction, bid_id: str, changes: Document) -> ShownBid:
    """`changes` holds fields as the bidder wrote them. The whole bid is checked again, as if new."""
    old = _lock_open(tx, bid_id)
    body = as_written(old, old.market)
    if changes.get("kind", old.kind) == Kind.FIXED:
        body["duration_s"] = None  # it follows the window
    new = validate(BidInput, body | changes)
    # It keeps a dropped site, a retired channel, and a transmitter whose market has given up its propagation.
    bid_service.admit_one(tx, new, excused={"site", "transmitter", "channels"} - changes.keys())
    terms = terms_of(new, Radii(tx).of(old.market_id, new))
    changed = package = _open_bids(tx, in_package(old))
    if new.keep_open != old.keep_open:
        changed = _open_bids(tx, _in_group(old))
        tx.db.execute(update(bids).where(_among(changed)).values(keep_open=new.keep_open))
    with _counting_cost(tx, old):
        tx.db.execute(update(bids).where(bids.c.id == old.id).values(values_of(terms)))
        _resubmit(tx, package)
    _announce(tx, EventType.BID_AMENDED, old.market_id, changed)
    return bid_service.get(tx, bid_id)


def withdraw(tx: Transaction, bid_id: str) -> ShownBid:
    bid = _lock_open(tx, bid_id)
    package = _open_bids(tx, in_package(bid))
    with _counting_cost(tx, bid):
        tx.db.execute(update(bids).where(_among(package)).values(status=BidStatus.WITHDRAWN, reason=None))
    _announce(tx, EventType.BID_WITHDRAWN, bid.market_id, package)
    return bid_service.get(tx, bid_id)


def _lock_open(tx: Transaction, bid_id: str) -> ShownBid:
    """A round takes its bids under the market's lock, so a change comes wholly before that or is refused.

    It takes all the open bids of a group together. So if this one may change, the others may too.
    """
    markets.lock(tx, bid_service.get(tx, bid_id).market_id)
    bid = bid_service.get(tx, bid_id)
    if bid.status != BidStatus.OPEN:
        raise Conflict(
            "bid_not_open", f"Only an open bid can change, and this one is {bid.status}. Place a new bid."
        )
    return bid


@contextmanager
def _counting_cost(tx: Transaction, bid: ShownBid) -> Iterator[None]:
    """Count against the bidder's credit whatever the block does to the cost of the bid's group."""
    group = select(*columns_of(credit.Stake, bids)).where(_in_group(bid), BID_IS_OPEN)
    before = credit.most_cost(tx.all(credit.Stake, group))
    yield
    change = credit.most_cost(tx.all(credit.Stake, group)) - before
    credit.count_bids(tx, bid.account_id, bid.market_id, change)


def in_package(bid: ShownBid) -> ColumnElement[bool]:
    """A bid with no package is one by itself."""
    return bids.c.package_id == bid.package_id if bid.package_id else bids.c.id == bid.id


def _in_group(bid: ShownBid) -> ColumnElement[bool]:
    return bids.c.alternatives_id == bid.alternatives_id if bid.alternatives_id else in_package(bid)


def _open_bids(tx: Transaction, wanted: ColumnElement[bool]) -> list[StoredBid]:
    return tx.all(StoredBid, STORED_BIDS.where(wanted, BID_IS_OPEN).order_by(bids.c.position))


def _among(found: Sequence[StoredBid]) -> ColumnElement[bool]:
    return among(bids.c.id, (bid.id for bid in found))


def _resubmit(tx: Transaction, package: Sequence[StoredBid]) -> None:
    """The bids go to the back, in the order that they had. One UPDATE would draw their positions in any."""
    draw = func.nextval(func.pg_get_serial_sequence(bids.name, bids.c.position.name))
    positions = sorted(tx.db.scalars(select(draw).select_from(func.generate_series(1, len(package)))))
    tx.db.execute(
        update(bids).where(bids.c.id == bindparam("bid")).values(submitted_at=tx.now(), reason=None),
        [{"bid": bid.id, "position": position} for bid, position in zip(package, positions, strict=True)],
    )


def _announce(tx: Transaction, kind: EventType, market_id: int, changed: Sequence[StoredBid]) -> None:
    tx.events += [
        Event(kind, market_id, bid.account_id, bid_id=bid.id, data={"ref": bid.ref}) for bid in changed
    ]
