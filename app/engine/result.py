"""What a round decided. Bids and channels are named by their position in the problem."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from app.engine.intervals import Timetable
from app.engine.options import Work


class Award(NamedTuple):
    bid: int
    channel: int
    slots: Timetable


@dataclass(frozen=True)
class Allocation:
    """An allocator's answer."""

    awards: tuple[Award, ...]  # in the order of the bids
    upper_bound: int | None = None  # no allocation's welfare exceeds it
    optimal: bool = False  # true only with a proof
    work: Work | None = None  # what `Options.work` must be to get this allocation again
    prices: tuple[int, ...] | None = None  # one for each award, where allocating and pricing are one search


class Reason(StrEnum):
    EXPIRED = "expired"
    CHANNEL_NOT_LISTED = "channel_not_listed"
    OUTSIDE_TUNING_RANGE = "outside_tuning_range"
    BANDWIDTH_TOO_NARROW = "bandwidth_too_narrow"
    OUTSIDE_LICENCE_AREA = "outside_licence_area"
    BELOW_RESERVE = "below_reserve"
    NO_AVAILABILITY = "no_availability"
    ALREADY_LEASED = "already_leased"
    OUTBID = "outbid"


@dataclass(frozen=True)
class Result:
    allocation: Allocation
    prices: tuple[int, ...]  # one for each award
    losers: dict[int, Reason]  # in the order of the bids
    welfare: int
    utilisation: float
    allocate_s: float

    @property
    def awards(self) -> tuple[Award, ...]:
        return self.allocation.awards

    @property
    def revenue(self) -> int:
        return sum(self.prices)
