"""What a round decided. Bids and channels are named by their position in the problem."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

from app.engine.model.intervals import Timetable
from app.engine.model.options import Work
from app.engine.model.problem import Block, Problem, leases_for


class Award(NamedTuple):
    bid: int
    channels: Block
    slots: Timetable


def welfare_of(problem: Problem, awards: Iterable[Award]) -> int:
    return sum(problem.bids[award.bid].value for award in awards)


def after_awards(problem: Problem, awards: Iterable[Award]) -> Problem:
    """The problem as a later round would see it, with these awards as leases."""
    leases = (lease for j, block, slots in awards for lease in leases_for(problem.bids[j], block, slots))
    return replace(problem, leases=(*problem.leases, *leases))


@dataclass(frozen=True)
class Allocation:
    """An allocator's answer."""

    awards: tuple[Award, ...]  # in the order of the bids
    upper_bound: int | None = None  # no allocation's welfare exceeds it
    optimal: bool = False  # true only with a proof
    work: Work | None = None  # what `Options.work` must be to get this allocation again
    prices: tuple[int, ...] = ()  # One for each award, where allocating and pricing are one search.


class Reason(StrEnum):
    # In the order in which a bid meets these obstacles. A docstring here would change the API's schema.
    EXPIRED = "expired"
    CHANNEL_NOT_LISTED = "channel_not_listed"
    OUTSIDE_TUNING_RANGE = "outside_tuning_range"
    BANDWIDTH_TOO_NARROW = "bandwidth_too_narrow"
    OUTSIDE_LICENCE_AREA = "outside_licence_area"
    POWER_NOT_ALLOWED = "power_not_allowed"
    BELOW_RESERVE = "below_reserve"
    NO_AVAILABILITY = "no_availability"
    ALREADY_LEASED = "already_leased"
    OUTBID = "outbid"
    PACKAGE_INCOMPLETE = "package_incomplete"
    ALTERNATIVE_WON = "alternative_won"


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
