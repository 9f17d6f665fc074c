"""What a round decides on. Time is whole UTC seconds and money is integer millionths."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

from shapely import MultiPolygon, Polygon

from app.engine.model.conflicts import ConflictList
from app.engine.model.intervals import Timetable

HOUR_S = 3600
MAX_VALUE = 10**15

# The channels that serve one bid, in rising frequency. Their edges touch. Only a wide bid has more than one.
Block = tuple[int, ...]

Area = Polygon | MultiPolygon  # x is longitude, y is latitude


class Kind(StrEnum):
    FIXED = "fixed"  # exactly its window
    WINDOW = "window"  # one unbroken block inside its window
    SLICED = "sliced"  # pieces inside its window that add up to its duration


class Location(NamedTuple):
    lat: float
    lon: float


class Transmitter(NamedTuple):
    eirp_dbm: float
    height_m: float
    indoor: bool = False


class Needs(NamedTuple):
    """What a bid asks of a channel. None asks nothing."""

    tuning_hz: tuple[int, int] | None = None
    min_bandwidth_hz: int | None = None
    channels: tuple[str, ...] | None = None
    contiguous_hz: int | None = None  # With this the bid is *wide*, and is served on a block of channels.


NO_NEEDS = Needs()


class Bid(NamedTuple):
    """Its value is at most MAX_VALUE, and its times are from 0 to 2**38. Compiled code relies on both."""

    ref: str
    kind: Kind
    value: int
    start: int
    end: int
    duration: int
    location: Location | None = None
    needs: Needs = NO_NEEDS
    all_of: str | None = None  # Bids with the same label are a package. `groups` has the rules.
    one_of: str | None = None  # Packages with the same label are alternatives.
    radius_m: float | None = None  # Its own. Without one it has the market's.
    site: str | None = None  # Its name in the market's conflict list.
    transmitter: Transmitter | None = None  # A round looks only at its power, since the radius is known.


class Channel(NamedTuple):
    name: str
    low_hz: int
    high_hz: int
    reserve_per_hour: int
    availability: Timetable
    area: Area | None = None
    max_eirp_dbm: float | None = None


class Lease(NamedTuple):
    """Time that an earlier round sold on one channel. It is never pre-empted. A wide lease is several."""

    channel: int  # position in `Problem.channels`
    slots: Timetable
    location: Location | None = None  # This and the next two are as in its bid.
    radius_m: float | None = None
    site: str | None = None


User = Bid | Lease  # Whoever may be on the air.


def leases_for(bid: Bid, block: Block, slots: Timetable) -> list[Lease]:
    """A lease on each channel of the block, with the same rivals as the bid."""
    return [Lease(channel, slots, bid.location, bid.radius_m, bid.site) for channel in block]


@dataclass(frozen=True)
class Problem:
    """Channels are in order of creation and bids in order of submission: both break ties."""

    channels: tuple[Channel, ...]
    bids: tuple[Bid, ...]
    leases: tuple[Lease, ...] = ()
    radius_m: float | None = None
    # Where the past ends. Availability is already cut there; this only tells `expired` losers from others.
    not_before: int | None = None
    conflicts: ConflictList | None = None  # With a list, even an empty one, no radius or place makes rivals.
    cheapest_first: bool = False  # Whether a wide bid tries its blocks in order of reserve, not of creation.

    def with_bids(self, numbers: Iterable[int]) -> "Problem":
        """The same supply, with only the bids at these positions."""
        return replace(self, bids=tuple(map(self.bids.__getitem__, numbers)))


# Deciding one of these loads or compiles an allocator's kernels, outside the time that is measured.
EMPTY = Problem((), ())
SMALLEST_WITH_REUSE = Problem(
    (Channel("", 0, 1, 0, ((0, 1),)),), (Bid("", Kind.FIXED, 1, 0, 1, 1, Location(0, 0)),) * 2, radius_m=1
)
