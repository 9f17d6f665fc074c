"""What a round decides on. Time is whole UTC seconds and money is integer millionths."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

from shapely import MultiPolygon, Polygon

from app.engine.model.intervals import Timetable

HOUR_S = 3600

Area = Polygon | MultiPolygon  # x is longitude, y is latitude


class Kind(StrEnum):
    FIXED = "fixed"  # exactly its window
    WINDOW = "window"  # one unbroken block inside its window
    SLICED = "sliced"  # pieces inside its window that add up to its duration


class Location(NamedTuple):
    lat: float
    lon: float


class Needs(NamedTuple):
    """What a bid asks of a channel. None asks nothing."""

    tuning_hz: tuple[int, int] | None = None
    min_bandwidth_hz: int | None = None
    channels: tuple[str, ...] | None = None


NO_NEEDS = Needs()


class Bid(NamedTuple):
    ref: str
    kind: Kind
    value: int
    start: int
    end: int
    duration: int
    location: Location | None = None
    needs: Needs = NO_NEEDS


class Channel(NamedTuple):
    name: str
    low_hz: int
    high_hz: int
    reserve_per_hour: int
    availability: Timetable
    area: Area | None = None


class Lease(NamedTuple):
    """Time that an earlier round sold. It is never pre-empted."""

    channel: int  # position in `Problem.channels`
    slots: Timetable
    location: Location | None = None


User = Bid | Lease  # Whoever may be on the air.


def lease_for(bid: Bid, channel: int, slots: Timetable) -> Lease:
    """A lease that has the same rivals as the bid."""
    return Lease(channel, slots, bid.location)


@dataclass(frozen=True)
class Problem:
    """Channels are in order of creation and bids in order of submission: both break ties."""

    channels: tuple[Channel, ...]
    bids: tuple[Bid, ...]
    leases: tuple[Lease, ...] = ()
    radius_m: float | None = None
    # Where the past ends. Availability is already cut there; this only tells `expired` losers from others.
    not_before: int | None = None

    def with_bids(self, numbers: Iterable[int]) -> "Problem":
        """The same supply, with only the bids at these positions."""
        return replace(self, bids=tuple(self.bids[j] for j in numbers))


# Deciding one of these loads or compiles an allocator's kernels, outside the time that is measured.
EMPTY = Problem((), ())
SMALLEST_WITH_REUSE = Problem(
    (Channel("", 0, 1, 0, ((0, 1),)),), (Bid("", Kind.FIXED, 1, 0, 1, 1, Location(0, 0)),) * 2, radius_m=1
)
