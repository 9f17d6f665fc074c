"""A bid's three forms: as written by its bidder, as a row, and as the engine takes it."""

from collections.abc import Iterable
from dataclasses import dataclass
from operator import attrgetter

from sqlalchemy import select

from app.db.ids import among
from app.db.records import Document, columns_of, fields_of
from app.db.tables import bids
from app.engine.model.problem import NO_NEEDS, Bid, Kind, Location, Needs
from app.formats.inputs import BidInput
from app.formats.money import format_money
from app.formats.times import format_time
from app.services.channels import Band
from app.services.context import Transaction

_KINDS = {kind.value: kind for kind in Kind}


@dataclass(slots=True)  # Not frozen, which would make it several times as slow to build.
class Terms:
    """The columns that hold what the bidder wrote. Records that need more of a bid extend this one."""

    ref: str | None
    kind: str
    value: int
    start_s: int
    end_s: int
    duration_s: int
    lat: float | None
    lon: float | None
    tuning_low_hz: int | None
    tuning_high_hz: int | None
    min_bandwidth_hz: int | None
    channels: list[str] | None
    contiguous_hz: int | None
    all_of: str | None
    one_of: str | None
    keep_open: bool

    @property
    def start(self) -> int:
        return self.start_s

    @property
    def end(self) -> int:
        return self.end_s

    @property
    def location(self) -> Location | None:
        return location_at(self.lat, self.lon)

    @property
    def tuning_range(self) -> Band | None:
        return Band(self.tuning_low_hz or 0, self.tuning_high_hz) if self.tuning_high_hz else None


@dataclass(slots=True)
class StoredBid(Terms):
    id: str
    position: int
    account_id: str
    package_id: str | None
    alternatives_id: str | None


STORED_BIDS = select(*columns_of(StoredBid, bids))
term_values = attrgetter(*fields_of(Terms))


def bids_by_id(tx: Transaction, bid_ids: Iterable[str]) -> dict[str, StoredBid]:
    return {bid.id: bid for bid in tx.all(StoredBid, STORED_BIDS.where(among(bids.c.id, bid_ids)))}


def location_at(lat: float | None, lon: float | None) -> Location | None:
    return None if lat is None or lon is None else Location(lat, lon)


def terms_of(bid: BidInput) -> Terms:
    place, tuning = bid.location, bid.tuning_range
    return Terms(
        ref=bid.ref,
        kind=bid.kind.value,
        value=bid.value,
        start_s=bid.start,
        end_s=bid.end,
        duration_s=bid.duration,
        lat=place.lat if place else None,
        lon=place.lon if place else None,
        tuning_low_hz=tuning.low_hz if tuning else None,
        tuning_high_hz=tuning.high_hz if tuning else None,
        min_bandwidth_hz=bid.min_bandwidth_hz,
        channels=bid.channels,
        contiguous_hz=bid.contiguous_hz,
        all_of=bid.all_of,
        one_of=bid.one_of,
        keep_open=bid.keep_open,
    )


def as_bid(bid: StoredBid) -> Bid:
    """A bid with no label of its own goes by its id in a round's files.

    Its groups always go by their ids, because other requests may have used the same labels.
    """
    needs = NO_NEEDS
    if bid.tuning_high_hz or bid.min_bandwidth_hz or bid.channels or bid.contiguous_hz:
        names = tuple(bid.channels) if bid.channels else None
        tuning_hz = (bid.tuning_low_hz or 0, bid.tuning_high_hz) if bid.tuning_high_hz else None
        needs = Needs(tuning_hz, bid.min_bandwidth_hz or None, names, bid.contiguous_hz)
    ref, kind = bid.id if bid.ref is None else bid.ref, _KINDS[bid.kind]
    return Bid(
        ref,
        kind,
        bid.value,
        bid.start_s,
        bid.end_s,
        bid.duration_s,
        bid.location,
        needs,
        bid.package_id,
        bid.alternatives_id,
    )


def as_written(terms: Terms, market: str) -> Document:
    """The body of a request that would place this bid."""
    place, tuning = terms.location, terms.tuning_range
    return {
        "market": market,
        "ref": terms.ref,
        "kind": terms.kind,
        "value": format_money(terms.value),
        "start": format_time(terms.start_s),
        "end": format_time(terms.end_s),
        "duration_s": terms.duration_s,
        "location": place._asdict() if place else None,
        "tuning_range": tuning._asdict() if tuning else None,
        "min_bandwidth_hz": terms.min_bandwidth_hz,
        "channels": terms.channels,
        "contiguous_hz": terms.contiguous_hz,
        "all_of": terms.all_of,
        "one_of": terms.one_of,
        "keep_open": terms.keep_open,
    }
