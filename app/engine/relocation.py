"""Finding new time for leases that a blackout has cut. No other lease gives way."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from app.engine.feasibility.eligibility import unmet_condition
from app.engine.feasibility.occupancy import Occupancy, earliest_fit
from app.engine.model.intervals import Timetable, length, merge, subtract
from app.engine.model.problem import Bid, Kind, Lease, Problem, lease_for
from app.engine.model.result import Allocation, Award, Result
from app.engine.verify import verify


class Displaced(NamedTuple):
    bid: Bid  # Its value is what the lease costs, which another channel's reserve must allow.
    channel: int
    slots: Timetable  # As they were before the blackout.
    kept: Timetable  # What the blackout left of them.
    begun: bool


def relocate(supply: Problem, displaced: Sequence[Displaced]) -> list[Lease]:
    """Each lease's place from now on, served in order. `supply` holds the blackout and other leases."""
    occupancy = Occupancy(supply)
    for lease in displaced:
        occupancy.add(lease_for(lease.bid, lease.channel, lease.kept))
    places = []
    for lease in displaced:
        occupancy.remove(lease_for(lease.bid, lease.channel, lease.kept))
        places.append(_best_place(lease, supply, occupancy))
        occupancy.add(places[-1])
    _verify(supply, displaced, places)
    return places


def _best_place(lease: Displaced, supply: Problem, occupancy: Occupancy) -> Lease:
    bid = lease.bid._replace(duration=length(lease.slots))
    stay = lease_for(bid, lease.channel, lease.kept)
    if bid.kind is Kind.SLICED:
        idle = subtract(occupancy.feasible_time(bid, lease.channel), lease.kept)
        wanted = min(bid.duration - length(lease.kept), length(idle))
        found = earliest_fit(bid.kind, wanted, idle) if wanted else ()
        stay = stay._replace(slots=merge((*lease.kept, *(found or ()))))
    if lease.begun or length(stay.slots) == bid.duration:
        return stay
    others = (
        number
        for number, channel in enumerate(supply.channels)
        if number != lease.channel and unmet_condition(bid, channel) is None
    )
    for number in (lease.channel, *others):
        idle = occupancy.feasible_time(bid, number)
        # The same hours suit the bidder best, and are all that a fixed bid can use.
        slots = lease.slots if not subtract(lease.slots, idle) else None
        if slots is None and bid.kind is not Kind.FIXED:
            slots = earliest_fit(bid.kind, bid.duration, idle)
        if slots is not None:
            return lease_for(bid, number, slots)
    return stay


def _verify(supply: Problem, displaced: Sequence[Displaced], places: list[Lease]) -> None:
    """Put the time that each lease gains before the verifier, as the award of a bid for just that much."""
    bids: list[Bid] = []
    awards, held = [], list(supply.leases)
    for lease, (channel, slots, _) in zip(displaced, places, strict=True):
        gained = subtract(slots, lease.kept) if channel == lease.channel else slots
        held.append(lease_for(lease.bid, channel, subtract(slots, gained)))
        if gained:
            awards.append(Award(len(bids), channel, gained))
            bids.append(lease.bid._replace(kind=Kind.SLICED, value=0, duration=length(gained)))
    # A lease keeps its price even if its channel's reserve has risen since.
    channels = tuple(channel._replace(reserve_per_hour=0) for channel in supply.channels)
    problem = replace(supply, channels=channels, bids=tuple(bids), leases=tuple(held))
    verify(problem, Result(Allocation(tuple(awards)), (0,) * len(awards), {}, 0, 0, 0))
