"""A market's channels as arrays, for asking which of them could serve one bid.

The rules are those of `engine.feasibility.eligibility`, which judges one channel at a time. That is too slow
for a large market while a bid is being placed. So a new condition goes in both, and a test compares them.
"""

import threading
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
import shapely

from app.engine.feasibility.eligibility import reserve_price
from app.engine.feasibility.occupancy import earliest_fit
from app.engine.model.arrays import Flags, Floats, Ints, ints
from app.engine.model.intervals import Timetable, intersect
from app.engine.model.problem import HOUR_S, Area, Bid, Channel, Location
from app.engine.model.result import Reason

_WIDTHS_KEPT = 32
_LOOK_UP_COST = 8  # Opening a timetable takes about as long as reading this many of its intervals.
_BLOCKS_PER_INTERVAL = 256  # And reading one interval as long as sifting this many blocks.
_PREPARED_AREAS = threading.Lock()  # GEOS builds an area's index on first use, which is not thread-safe.


class Listing(NamedTuple):
    id: str
    row_version: str
    channel: Channel  # Its availability is left empty, and `edges` has it.
    has_instant_price: bool
    area_key: bytes | None  # The same for equal areas.
    edges: bytes  # The start and the end of each interval in turn, as 64-bit integers.


class Blocks(NamedTuple):
    """The blocks of one width, cheapest first. Each is a range of the channels in rising frequency."""

    first: Ints
    stop: Ints
    rate: Floats  # The sum of its channels' reserves per hour.
    timetable: Ints  # Blocks with the same number offer the same time. Below zero, its channels differ.
    are_wide: bool

    def all_of(self, channels: Flags) -> Flags:
        """Which blocks lie wholly on the flagged channels."""
        if not self.are_wide:
            return channels.take(self.first)
        others = np.append(0, (~channels).cumsum())
        whole: Flags = others.take(self.first) == others.take(self.stop)
        return whole


class Suitable(NamedTuple):
    """The blocks that meet a bid's conditions, or else the condition that the last of them failed."""

    blocks: Blocks
    numbers: Ints
    unmet: Reason | None = None


class Offer(NamedTuple):
    """A block that would serve the bid if it were free of charge and nobody else held it."""

    listings: list[Listing]
    time: Timetable  # What all its channels offer in the bid's window.

    def reserve(self, bid: Bid) -> int:
        return sum(reserve_price(listing.channel, bid.duration) for listing in self.listings)


class Catalogue:
    """It never changes, so threads share it."""

    def __init__(self, listings: Iterable[Listing]) -> None:
        self.listings = sorted(listings, key=lambda listing: listing.channel.low_hz)
        channels = [listing.channel for listing in self.listings]
        self.ids = [listing.id for listing in self.listings]
        self._positions = {channel.name: n for n, channel in enumerate(channels)}
        self._low_hz = ints([channel.low_hz for channel in channels])
        self._high_hz = ints([channel.high_hz for channel in channels])
        self._rates = np.array([channel.reserve_per_hour for channel in channels], np.float64)
        self._instant = np.array([listing.has_instant_price for listing in self.listings], np.bool_)
        self.has_instant_prices = bool(self._instant.any())
        self._max_eirp_dbm = np.array([c.max_eirp_dbm for c in channels], np.float64)
        self._limits_power = not np.isnan(self._max_eirp_dbm).all()
        self._max_eirp_dbm[np.isnan(self._max_eirp_dbm)] = np.inf

        timetables: dict[bytes, int] = {}
        self._timetable_of = ints(
            [timetables.setdefault(one.edges, len(timetables)) for one in self.listings]
        )
        self._timetables = [memoryview(edges).cast("q") for edges in timetables]

        self.areas: dict[bytes | None, Area] = {
            one.area_key: one.channel.area for one in self.listings if one.channel.area is not None
        }
        numbers = {key: number for number, key in enumerate(self.areas)}
        self._area_of = ints([numbers.get(listing.area_key, len(numbers)) for listing in self.listings])
        self._area_tree = shapely.STRtree(list(self.areas.values()))
        with _PREPARED_AREAS:
            shapely.prepare(self._area_tree.geometries)
        self._blocks = lru_cache(_WIDTHS_KEPT)(self._blocks_of)

    def suitable(self, bid: Bid) -> Suitable:
        blocks = self._blocks(bid.needs.contiguous_hz)
        numbers = np.arange(len(blocks.first))
        if not len(numbers):
            unmet = Reason.BANDWIDTH_TOO_NARROW if self.listings else Reason.NO_AVAILABILITY
            return Suitable(blocks, numbers, unmet)
        met = None
        for reason, channels in self._conditions(bid):
            if channels.all():
                continue
            met = blocks.all_of(channels) if met is None else met & blocks.all_of(channels)
            if not met.any():
                return Suitable(blocks, numbers[:0], reason)
        return Suitable(blocks, numbers if met is None else met.nonzero()[0])

    def with_instant_price(self, suitable: Suitable) -> Suitable:
        blocks, numbers, _ = suitable
        return Suitable(blocks, numbers[blocks.all_of(self._instant).take(numbers)])

    def affordable_channels(self, bid: Bid, suitable: Suitable, most: int) -> set[str] | None:
        """The ids of the channels of the blocks that it may afford, or None if there are too many."""
        blocks, cheapest, found = suitable.blocks, suitable.numbers[: most + 1], set[str]()
        cheapest = cheapest[blocks.rate.take(cheapest) <= bid.value * HOUR_S / bid.duration]
        if len(cheapest) > most:
            return None
        for first, stop in zip(blocks.first[cheapest].tolist(), blocks.stop[cheapest].tolist(), strict=True):
            found.update(self.ids[first : min(stop, first + most + 1)])
        return found if len(found) <= most else None

    def offers(self, bid: Bid, suitable: Suitable, most_intervals: int) -> Iterator[Offer]:
        """The suitable blocks that offer enough time, cheapest first.

        It reads about `most_intervals` of availability, and takes whatever is then unread to be on offer. So
        it may yield a block too many, but never leaves one out.
        """
        blocks, left, _ = suitable
        read: dict[int, Timetable] = {}

        def offered(timetable: int) -> Timetable:
            nonlocal most_intervals
            if timetable not in read:
                read[timetable] = _within(self._timetables[timetable], bid.start, bid.end, most_intervals)
                most_intervals -= _LOOK_UP_COST + len(read[timetable])
            return read[timetable]

        while len(left):
            block = left.item(0)
            span = slice(blocks.first.item(block), blocks.stop.item(block))
            shared = blocks.timetable.item(block)
            time: Timetable = ((bid.start, bid.end),)
            if shared >= 0:
                time = offered(shared)
            elif most_intervals > 0:
                parts = list(map(offered, set(self._timetable_of[span].tolist())))
                time = reduce(intersect, parts)
                most_intervals -= _LOOK_UP_COST + sum(map(len, parts))
            if earliest_fit(bid.kind, bid.duration, time):
                yield Offer(self.listings[span], time)
                left = left[1:]
            else:
                most_intervals -= len(left) // _BLOCKS_PER_INTERVAL
                left = left[blocks.timetable.take(left) != shared]

    def _conditions(self, bid: Bid) -> Iterator[tuple[Reason, Flags]]:
        """The channels that meet each condition that could stop this bid, in `unmet_condition`'s order."""
        tuning_hz, min_bandwidth_hz, names, _ = bid.needs
        if names is not None:
            listed = np.zeros(len(self.listings), np.bool_)
            listed[[self._positions[name] for name in names if name in self._positions]] = True
            yield Reason.CHANNEL_NOT_LISTED, listed
        if tuning_hz is not None:
            yield (
                Reason.OUTSIDE_TUNING_RANGE,
                (tuning_hz[0] <= self._low_hz) & (self._high_hz <= tuning_hz[1]),
            )
        if min_bandwidth_hz is not None:
            yield Reason.BANDWIDTH_TOO_NARROW, self._high_hz - self._low_hz >= min_bandwidth_hz
        if self.areas:
            yield Reason.OUTSIDE_LICENCE_AREA, self._areas_with(bid.location).take(self._area_of)
        if self._limits_power:
            eirp_dbm = bid.transmitter.eirp_dbm if bid.transmitter else np.inf
            yield Reason.POWER_NOT_ALLOWED, eirp_dbm <= self._max_eirp_dbm

    def _areas_with(self, location: Location | None) -> Flags:
        """Which areas hold the place. One more flag, always set, stands for the channels that have none."""
        inside = np.zeros(len(self.areas) + 1, np.bool_)
        inside[-1] = True
        if location is not None:
            point = shapely.Point(location.lon, location.lat)
            with _PREPARED_AREAS:
                near = self._area_tree.query(point)
                inside[near] = shapely.intersects(self._area_tree.geometries.take(near), point)
        return inside

    def _blocks_of(self, width_hz: int | None) -> Blocks:
        """As `eligibility.Blocks` defines them."""
        low_hz, high_hz = self._low_hz, self._high_hz
        first = last = np.arange(len(low_hz))
        if width_hz and len(first):
            last = np.searchsorted(high_hz, low_hz + width_hz).clip(max=len(first) - 1)
            gaps = np.append(0, (low_hz[1:] != high_hz[:-1]).cumsum())
            top_hz = high_hz[last]
            exists = (gaps == gaps[last]) & (top_hz - high_hz < width_hz) & (width_hz <= top_hz - low_hz)
            first, last = first[exists], last[exists]
        totals = np.append(0, self._rates.cumsum())
        rate = totals[last + 1] - totals[first] if width_hz else self._rates
        changes = np.append(0, (self._timetable_of[1:] != self._timetable_of[:-1]).cumsum())
        timetable = np.where(changes[first] == changes[last], self._timetable_of[first], -1 - first)
        order = np.argsort(rate, kind="stable")
        return Blocks(first[order], last[order] + 1, rate[order], timetable[order], bool(width_hz))


def _within(edges: "memoryview[int]", start: int, end: int, most: int) -> Timetable:
    """The intervals between two times. If there are too many, the last one given runs on to the end."""
    if most <= 0:
        return ((start, end),)
    first, stop = bisect_right(edges, start) // 2 * 2, (bisect_left(edges, end) + 1) // 2 * 2
    if not (found := list(edges[first : min(stop, first + 2 * most)])):
        return ()
    found[0], found[-1] = max(found[0], start), end if stop > first + 2 * most else min(found[-1], end)
    return tuple(zip(found[::2], found[1::2], strict=True))
