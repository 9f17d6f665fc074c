"""Bids, channels and conflict lists from a sheet: all of it or none, with every faulty row named at once."""

import gc
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, Generic, NamedTuple

from sqlalchemy import select

from app.db.ids import new_ids
from app.db.records import Document
from app.db.tables import CHANNEL_IS_LIVE, channels
from app.engine.model.intervals import Timetable
from app.errors import Fault, Invalid, TooLarge
from app.formats.inputs import BidInput, ChannelInput, timetable
from app.formats.money import format_money
from app.formats.names import Names, name_key
from app.formats.sheets import Reading, SheetLimits, SheetOptions, read_bids, read_channels, read_conflicts
from app.services import availability, conflicts, interval_limit, markets
from app.services import channels as channel_service
from app.services.advice.bidding import BatchAdvice, ItemWarning
from app.services.bids import Admission
from app.services.channels import ChannelRow
from app.services.context import T, Transaction
from app.services.markets import Market

ROWS_PREVIEWED = 20
# What a sheet may state of a channel that exists only if it agrees, and how a refusal shows the value.
_FIXED_BY_IMPORT: dict[str, Callable[[Any], str]] = {
    "low_hz": str,
    "high_hz": str,
    "reserve_per_hour": format_money,
    "max_eirp_dbm": lambda dbm: "unlimited power" if dbm is None else f"{dbm:g} dBm",
}


@dataclass(frozen=True)
class Imported(Generic[T]):
    """What was read from a sheet, and what was stored. A dry run has no ids, and counts none as stored."""

    dry_run: bool
    found: int
    reading: Reading
    preview: list[T]
    ids: list[str]
    updated: int = 0
    checked: int = 0  # This and the next are for bids.
    warnings: Sequence[ItemWarning] = ()

    @property
    def created(self) -> int:
        return len(self.ids) - self.updated

    @property
    def ignored_columns(self) -> Sequence[str]:
        return self.reading.ignored_columns


class PreviewedChannel(NamedTuple):
    row: int
    name: str
    new: bool
    low_hz: int
    high_hz: int
    reserve_per_hour: int
    max_eirp_dbm: float | None
    intervals: int
    availability: Timetable


class ConflictsImported(NamedTuple):
    dry_run: bool
    found: int
    reading: Reading
    ignored_columns: Sequence[str]
    preview: list[conflicts.Pair]
    site_count: int
    conflict_count: int
    stranded_bids: int


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A sheet makes millions of objects and no cycles, so looking for cycles meanwhile is wasted time.

    Whichever import ends first starts the collector again, so a stream of them cannot keep it off.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


@_collector_paused()
def import_bids(
    tx: Transaction, data: bytes, market: str, options: SheetOptions, dry_run: bool
) -> Imported[Document]:
    found = markets.named(tx, market)
    admission, longest = Admission(tx), tx.settings.max_text_length

    def check(bid: BidInput) -> Iterator[Fault]:
        bid.market = found.name
        faults = admission.faults(bid)
        if len(bid.ref or "") > longest or bid.all_of or bid.one_of:
            labels = {"ref": bid.ref, "all_of": bid.all_of, "one_of": bid.one_of}
            return chain(*(_too_long(tx, field, text or "") for field, text in labels.items()), faults)
        return faults

    sheet = read_bids(data, _for_market(tx, options, found), _limits(tx, tx.settings.max_batch), check)
    groups = admission.groups(sheet.items, sheet.locate)
    checked, warnings = BatchAdvice(tx, sheet.items).warnings(sheet.rows)
    with tx.undone_if(dry_run):  # so that a dry run, too, is held to the account's credit
        stored = admission.store(sheet.items, groups)
    ids = [] if dry_run else stored.ids
    preview = [
        bid.model_dump(mode="json") | {"row": row, "duration_s": bid.duration}
        for row, bid in zip(sheet.rows, sheet.items[:ROWS_PREVIEWED], strict=False)
    ]
    return Imported(dry_run, len(sheet.items), sheet.reading, preview, ids, 0, checked, warnings)


def import_channels(
    tx: Transaction, data: bytes, market: str, options: SheetOptions, dry_run: bool
) -> Imported[PreviewedChannel]:
    """Publish the channels that are new, and add time to those that the caller already has."""
    found = markets.named(tx, market)
    # Read before the market is locked, since that is slow; and so checked once more when it is.
    published = _Published(tx, found)
    sheet = read_channels(
        data,
        _for_market(tx, options, found),
        _limits(tx, tx.settings.max_batch),
        published.faults,
        published.names,
    )
    published = _Published(tx, markets.lock(tx, found.id))
    late = [f._replace(item=n) for n, given in enumerate(sheet.items) for f in published.faults(given)]
    if late:
        raise Invalid.of(*map(sheet.locate, late))

    ids, new_rows = [], []
    with tx.undone_if(dry_run):
        for spare_id, given in zip(new_ids(len(sheet.items)), sheet.items, strict=True):
            if (known := published.find(given.name)) is None:
                new_rows.append(channel_service.new_row(tx, spare_id, found.id, given.to_channel()))
            elif given.availability:
                availability.extend(tx, known, timetable(given.availability))
            ids.append(known.id if known else spare_id)
        channel_service.store_new(tx, found.id, new_rows)
    preview = [
        PreviewedChannel(
            row=row,
            name=given.name,
            new=published.find(given.name) is None,
            low_hz=given.low_hz,
            high_hz=given.high_hz,
            reserve_per_hour=given.reserve_per_hour,
            max_eirp_dbm=given.max_eirp_dbm,
            intervals=len(offered),
            availability=offered[:ROWS_PREVIEWED],
        )
        for row, given in zip(sheet.rows, sheet.items[:ROWS_PREVIEWED], strict=False)
        for offered in [timetable(given.availability)]
    ]
    report = Imported(dry_run, len(sheet.items), sheet.reading, preview, ids=[])
    return report if dry_run else replace(report, ids=ids, updated=len(ids) - len(new_rows))


def import_conflicts(
    tx: Transaction, data: bytes, market: str, options: SheetOptions, dry_run: bool
) -> ConflictsImported:
    found = markets.get(tx, market)
    # A row for each pair, and one for each site.
    limits = _limits(tx, 2 * tx.settings.max_conflicts, cells_per_row=4)
    try:
        sheet = read_conflicts(data, _for_market(tx, options, found), limits)
    except TooLarge as error:
        # The reader's advice is to split the file, but each part would replace the one before.
        cause, limit = error.detail.partition(". ")[0], tx.settings.limit("max_conflicts", "pairs")
        cure = (
            f"A list comes in one file and has at most {limit}. Give each pair once, with no other columns."
        )
        raise TooLarge(error.code, f"{cause}. {cure}") from None
    if too_long := next((fault for site in sheet.sites for fault in _too_long(tx, "site", site)), None):
        raise Invalid.of(too_long)
    changed = conflicts.replace(tx, found.name, sheet.conflicts, sheet.sites, dry_run)
    return ConflictsImported(
        found=len(sheet.conflicts),
        reading=sheet.reading,
        ignored_columns=sheet.reading.ignored_columns,
        preview=sheet.conflicts[:ROWS_PREVIEWED],
        **changed._asdict(),
    )


class _Published:
    """The channels that a market already has."""

    def __init__(self, tx: Transaction, market: Market) -> None:
        self._tx, self._market = tx, market
        live = select(channels).where(channels.c.market_id == market.id, CHANNEL_IS_LIVE)
        self._rising = tx.all(ChannelRow, live.order_by(channels.c.low_hz))
        self._by_name = {row.name: row for row in self._rising}
        self.names = Names(self._by_name)

    def find(self, name: str) -> ChannelRow | None:
        return self._by_name[stored] if (stored := self.names.find(name)) else None

    def faults(self, given: ChannelInput) -> Iterator[Fault]:
        tx, known, offered = self._tx, self.find(given.name), timetable(given.availability)
        yield from _too_long(tx, "name", given.name)
        if known is None and self.names.is_taken(given.name):
            yield Fault("name", "could be any of several channels whose names look alike; rename one of them")
        elif known is None:
            if too_low := markets.frequency_fault(self._market, given.low_hz):
                yield too_low
            above = bisect_right(self._rising, given.low_hz, key=lambda row: row.high_hz)
            if above < len(self._rising) and self._rising[above].low_hz < given.high_hz:
                yield Fault("low_hz", channel_service.overlap_with(self._rising[above]))
        elif not tx.is_operator and known.owner_id != tx.actor.id:
            yield Fault("name", "is taken by another holder's channel; choose another")
        else:
            # An import only adds. Quietly changing a channel, or ignoring the cell, would each surprise.
            for field, show in _FIXED_BY_IMPORT.items():
                if field in given.model_fields_set and getattr(given, field) != getattr(known, field):
                    yield Fault(
                        field,
                        f"differs from the channel's {show(getattr(known, field))}; change the channel first",
                    )
        present = known.availability if known else ()
        if fault := interval_limit.offer_fault(tx, "availability", present, offered):
            yield fault


def _for_market(tx: Transaction, options: SheetOptions, market: Market) -> SheetOptions:
    return replace(
        options,
        timezone=options.timezone or market.timezone,
        currency=market.currency,
        other_markets=frozenset(map(name_key, markets.all_names(tx))) - {name_key(market.name)},
        has_propagation=market.propagation is not None,
        has_conflict_list=market.conflict_list is not None,
    )


def _limits(
    tx: Transaction, rows: int, cells_per_row: int = SheetLimits.max_cells // SheetLimits.max_rows
) -> SheetLimits:
    cells = max(SheetLimits.max_cells, cells_per_row * rows)
    return SheetLimits(max_rows=rows, max_cells=cells, max_unpacked_bytes=tx.settings.max_unpacked_bytes)


def _too_long(tx: Transaction, field: str, text: str) -> Iterator[Fault]:
    if len(text) > tx.settings.max_text_length:
        yield Fault(field, f"is longer than {tx.settings.limit('max_text_length', 'characters')}")
