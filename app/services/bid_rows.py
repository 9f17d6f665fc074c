"""A bid's three forms: as written by its bidder, as a row, and as the engine takes it."""

from collections.abc import Iterable
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, NamedTuple

from sqlalchemy import select

from app.db.ids import among
from app.db.records import Document, columns_of, fields_of
from app.db.tables import bids
from app.engine.model.problem import NO_NEEDS, Bid, Kind, Location, Needs, Transmitter
from app.formats.inputs import BidInput
from app.formats.money import format_money
from app.formats.names import name_key
from app.formats.times import format_time
from app.services.channels import Band
from app.services.context import Transaction

KINDS = {kind.value: kind for kind in Kind}


class Footprint(NamedTuple):
    """What decides who a bid's rivals are. Its lease's slots repeat it, for the database's own check."""

    location: Location | None
    radius_m: float | None
    site: str | None


@dataclass(slots=True)  # Not frozen, which would make it several times as slow to build.
class Terms:
    """What the bidder wrote, and the radius that follows from it. Records that need more extend this one."""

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
    eirp_dbm: float | None
    height_m: float | None
    indoor: bool | None
    radius_m: int | None
    site: str | None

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
    def transmitter(self) -> Transmitter | None:
        return transmitter_of(self.eirp_dbm, self.height_m, self.indoor)

    @property
    def site_key(self) -> str | None:
        """The engine and the slots know a site by its key, since a later list may spell it otherwise."""
        return self.site and name_key(self.site)

    @property
    def footprint(self) -> Footprint:
        return Footprint(self.location, self.radius_m, self.site_key)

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


def transmitter_of(eirp_dbm: float | None, height_m: float | None, indoor: bool | None) -> Transmitter | None:
    return None if eirp_dbm is None or height_m is None else Transmitter(eirp_dbm, height_m, bool(indoor))


def terms_of(bid: BidInput, radius_m: int | None) -> Terms:
    return Terms(*term_row(bid, radius_m))


def term_row(bid: BidInput, radius_m: int | None) -> tuple[Any, ...]:
    """The values of `Terms`, in its order. A batch is stored from these, without a record for each bid."""
    place, tuning, transmitter = bid.location, bid.tuning_range, bid.transmitter
    return (
        bid.ref,
        bid.kind.value,
        bid.value,
        bid.start,
        bid.end,
        bid.duration,
        place.lat if place else None,
        place.lon if place else None,
        tuning.low_hz if tuning else None,
        tuning.high_hz if tuning else None,
        bid.min_bandwidth_hz,
        bid.channels,
        bid.contiguous_hz,
        bid.all_of,
        bid.one_of,
        bid.keep_open,
        transmitter.eirp_dbm if transmitter else None,
        transmitter.height_m if transmitter else None,
        transmitter.indoor if transmitter else None,
        radius_m,
        bid.site,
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
    ref, kind = bid.id if bid.ref is None else bid.ref, KINDS[bid.kind]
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
        bid.radius_m,
        bid.site_key,
        bid.transmitter,
    )


def as_written(terms: Terms, market: str) -> Document:
    """The body of a request that would place this bid."""
    place, tuning, transmitter = terms.location, terms.tuning_range, terms.transmitter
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
        "transmitter": transmitter._asdict() if transmitter else None,
        "site": terms.site,
    }
