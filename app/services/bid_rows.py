"""A bid's three forms: as written by its bidder, as a row, and as the engine takes it."""

from typing import Any

from app.db.tables import bids
from app.engine.model.problem import NO_NEEDS, Bid, Kind, Location, Needs
from app.formats.inputs import BidInput
from app.services.context import Record

TERMS = (
    "ref",
    "kind",
    "value",
    "start_s",
    "end_s",
    "duration_s",
    "lat",
    "lon",
    "tuning_low_hz",
    "tuning_high_hz",
    "min_bandwidth_hz",
    "channels",
    "keep_open",
)
TERM_COLUMNS = tuple(bids.c[name] for name in TERMS)
_KINDS = {kind.value: kind for kind in Kind}


def terms_of(bid: BidInput) -> tuple[Any, ...]:
    """The values of `TERMS`."""
    place, tuning = bid.location, bid.tuning_range
    return (
        *(bid.ref, bid.kind.value, bid.value, bid.start, bid.end, bid.duration),
        *((place.lat, place.lon) if place else (None, None)),
        *((tuning.low_hz, tuning.high_hz) if tuning else (None, None)),
        *(bid.min_bandwidth_hz, bid.channels, bid.keep_open),
    )


def as_bid(bid_id: str, terms: Any) -> Bid:
    """A bid with no label of its own goes by its id in a round's files."""
    ref, kind, value, start, end, duration, lat, lon, low_hz, high_hz, min_bandwidth_hz, channels, _ = terms
    needs = NO_NEEDS
    if high_hz or min_bandwidth_hz or channels:
        tuning_hz = (low_hz, high_hz) if high_hz else None
        needs = Needs(tuning_hz, min_bandwidth_hz or None, tuple(channels) if channels else None)
    location = None if lat is None else Location(lat, lon)
    return Bid(bid_id if ref is None else ref, _KINDS[kind], value, start, end, duration, location, needs)


def as_written(row: Record) -> Record:
    """The row with the fields of a request body beside its columns."""
    tuning_range = {"low_hz": row["tuning_low_hz"], "high_hz": row["tuning_high_hz"]}
    return row | {
        "start": row["start_s"],
        "end": row["end_s"],
        "location": location_in(row),
        "tuning_range": tuning_range if row["tuning_high_hz"] else None,
    }


def location_in(row: Record) -> Record | None:
    return None if row["lat"] is None else {"lat": row["lat"], "lon": row["lon"]}
