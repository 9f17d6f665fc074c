"""Reading a market's catalogue, and keeping it in this process until one of its channels changes."""

import threading
from dataclasses import dataclass, field
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from sqlalchemy import BigInteger, ColumnElement, Engine, Text, case, cast, func, literal_column, select

from app.db.connections import fetch_tuples
from app.db.ids import among
from app.db.records import Document
from app.db.tables import CHANNEL_IS_LIVE, channels
from app.engine.model.problem import HOUR_S, Area, Channel
from app.formats.areas import read_area
from app.formats.times import MAX_TIME
from app.services.advice.catalogue import Catalogue, Listing
from app.services.context import Transaction

# A market's channels share this many intervals, at 16 bytes each. Time beyond them counts as offered.
MAX_INTERVALS = 2_000_000

# PostgreSQL changes this with each write of the row.
_ROW_VERSION = cast(literal_column("channels.xmin"), Text)
# One interval of PostgreSQL's binary form of a multirange, where it follows a count of four bytes. The driver
# would make Python objects of each, which takes a hundred times as long.
_RANGE = np.dtype([("head", "V9"), ("start", ">i8"), ("size", "V4"), ("end", ">i8")])


class _Row(NamedTuple):
    id: str
    row_version: str
    name: str
    low_hz: int
    high_hz: int
    reserve_per_hour: int
    max_eirp_dbm: float | None
    instant_price_per_hour: int | None
    area_key: bytes | None
    area: Document | None  # Only one of the channels that share an area brings it.
    ranges: bytes


class _Copy(NamedTuple):
    version: str | None
    since: int  # It lacks the time before this.
    catalogue: Catalogue


@dataclass
class _Entry:
    """One market's place in the cache."""

    copy: _Copy | None = None
    reading: threading.Lock = field(default_factory=threading.Lock)

    def if_current(self, version: str | None, now: int) -> Catalogue | None:
        copy = self.copy
        return copy.catalogue if copy and copy.version == version and copy.since <= now else None


_CACHE: WeakKeyDictionary[Engine, dict[int, _Entry]] = WeakKeyDictionary()  # by database and market


def last_read(tx: Transaction, market_id: int) -> Catalogue | None:
    """It may be out of date."""
    entry = _CACHE.get(tx.broker.engine, {}).get(market_id)
    return entry.copy.catalogue if entry and entry.copy else None


def current(tx: Transaction, market_id: int, version: str | None, patience_s: float) -> Catalogue | None:
    """The market's live channels, as of `version` or later. Only those that changed are read again.

    One thread reads them for all. The others wait for that, and get None if their patience runs out.
    """
    entries, now = _CACHE.setdefault(tx.broker.engine, {}), tx.now()
    entry = entries.get(market_id) or entries.setdefault(market_id, _Entry())
    if catalogue := entry.if_current(version, now):
        return catalogue
    if not entry.reading.acquire(timeout=patience_s):
        return None
    try:
        if not (catalogue := entry.if_current(version, now)):
            known = entry.copy.catalogue if entry.copy and entry.copy.since <= now else None
            since = max(now - HOUR_S, entry.copy.since if entry.copy and known else 0)
            catalogue = read(tx, (channels.c.market_id == market_id) & CHANNEL_IS_LIVE, since, known)
            entry.copy = _Copy(version, since, catalogue)
        return catalogue
    finally:
        entry.reading.release()


def read(
    tx: Transaction, wanted: ColumnElement[bool], since: int, known: Catalogue | None = None
) -> Catalogue:
    """The channels must not overlap. Those that `known` has, and that are unchanged, are taken from it."""
    versions = dict(fetch_tuples(tx.db, select(channels.c.id, _ROW_VERSION).where(wanted)))
    listings = [one for one in (known.listings if known else ()) if versions.get(one.id) == one.row_version]
    if changed := versions.keys() - {listing.id for listing in listings}:
        most = max(1, MAX_INTERVALS // len(versions))
        rows = _rows(tx, among(channels.c.id, changed), since, most)
        areas = dict(known.areas) if known else {}
        areas |= {row.area_key: read_area(row.area) for row in rows if row.area and row.area_key not in areas}
        listings += (_listing(row, areas.get(row.area_key), most) for row in rows)
    return Catalogue(listings)


def _rows(tx: Transaction, wanted: ColumnElement[bool], since: int, most: int) -> list[_Row]:
    area_key = func.sha256(func.jsonb_send(channels.c.area))
    to_come = func.int8multirange(func.int8range(cast(since, BigInteger), cast(MAX_TIME, BigInteger)))
    ranges = func.multirange_send(func.multirange_intersect(channels.c.availability, to_come))
    query = select(
        *channels.c["id", "name", "low_hz", "high_hz", "reserve_per_hour"],
        *channels.c["max_eirp_dbm", "instant_price_per_hour"],
        _ROW_VERSION.label("row_version"),
        area_key.label("area_key"),
        case((func.row_number().over(partition_by=area_key) == 1, channels.c.area)).label("area"),
        func.substr(ranges, 5, (most + 1) * _RANGE.itemsize).label("ranges"),
    )
    return tx.all(_Row, query.where(wanted))


def _listing(row: _Row, area: Area | None, most: int) -> Listing:
    ranges = np.frombuffer(row.ranges, _RANGE)
    edges = np.empty((len(ranges), 2), np.int64)
    edges[:, 0], edges[:, 1] = ranges["start"], ranges["end"]
    edges[most:, 1] = MAX_TIME
    channel = Channel(row.name, row.low_hz, row.high_hz, row.reserve_per_hour, (), area, row.max_eirp_dbm)
    has_instant_price = row.instant_price_per_hour is not None
    return Listing(row.id, row.row_version, channel, has_instant_price, row.area_key, edges.tobytes())
