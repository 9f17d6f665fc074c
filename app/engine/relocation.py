"""Finding new time for leases that a blackout has cut. No other lease gives way."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from app.engine.feasibility.eligibility import Blocks
from app.engine.feasibility.occupancy import Occupancy, earliest_fit
from app.engine.model.intervals import Timetable, length, merge, subtract
from app.engine.model.problem import Bid, Block, Kind, Problem, leases_for
from app.engine.model.result import Allocation, Award, Result
from app.engine.verify import verify


class Displaced(NamedTuple):
    bid: Bid  # Its value is what the lease costs, which another block's reserve must allow.
    channels: Block
    slots: Timetable  # As they were before the blackout.
    kept: Timetable  # What the blackout left of them. A wide lease loses the time on all its channels.
    begun: bool


class Place(NamedTuple):
    channels: Block
    slots: Timetable


def relocate(supply: Problem, displaced: Sequence[Displaced]) -> list[Place]:
    """Each lease's place from now on, served in order. `supply` holds the blackout and other leases."""
    occupancy, blocks, places = Occupancy(supply), Blocks(supply), []
    for lease in displaced:
        occupancy.add(leases_for(lease.bid, lease.channels, lease.kept))
    for lease in displaced:
        occupancy.remove(leases_for(lease.bid, lease.channels, lease.kept))
        places.append(_best_place(lease, blocks, occupancy))
        occupancy.add(leases_for(lease.bid, *places[-1]))
    _verify(supply, displaced, places)
    return places


def _best_place(lease: Displaced, blocks: Blocks, occupancy: Occupancy) -> Place:
    bid, stay = lease.bid._replace(duration=length(lease.slots)), Place(lease.channels, lease.kept)
    if bid.kind is Kind.SLICED:
        idle = subtract(occupancy.feasible_time(bid, lease.channels), lease.kept)
        wanted = min(bid.duration - length(lease.kept), length(idle))
        found = earliest_fit(bid.kind, wanted, idle) if wanted else ()
        stay = stay._replace(slots=merge((*lease.kept, *(found or ()))))
    if lease.begun or length(stay.slots) == bid.duration:
        return stay
    for block in dict.fromkeys((lease.channels, *blocks.eligible(bid))):
        idle = occupancy.feasible_time(bid, block)
        # The same hours suit the bidder best, and are all that a fixed bid can use.
        slots = lease.slots if not subtract(lease.slots, idle) else None
        if slots is None and bid.kind is not Kind.FIXED:
            slots = earliest_fit(bid.kind, bid.duration, idle)
        if slots is not None:
            return Place(block, slots)
    return stay


def _verify(supply: Problem, displaced: Sequence[Displaced], places: list[Place]) -> None:
    """Put the time that each lease gains before the verifier, as the award of a bid for just that much."""
    bids: list[Bid] = []
    awards, held = [], list(supply.leases)
    for lease, (block, slots) in zip(displaced, places, strict=True):
        gained = subtract(slots, lease.kept) if block == lease.channels else slots
        held += leases_for(lease.bid, block, subtract(slots, gained))
        if gained:
            awards.append(Award(len(bids), block, gained))
            alone = lease.bid._replace(all_of=None, one_of=None)
            bids.append(alone._replace(kind=Kind.SLICED, value=0, duration=length(gained)))
    # A lease keeps its price even if its channels' reserves have risen since.
    channels = tuple(channel._replace(reserve_per_hour=0) for channel in supply.channels)
    problem = replace(supply, channels=channels, bids=tuple(bids), leases=tuple(held))
    verify(problem, Result(Allocation(tuple(awards)), (0,) * len(awards), {}, 0, 0, 0))
