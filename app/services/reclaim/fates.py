"""Deciding what becomes of each lease that a blackout touches: it is moved, or cut and refunded.

A wide lease loses the time on its whole block, whichever of its channels is reclaimed.
"""

from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from typing import Literal, NamedTuple

from sqlalchemy import select

from app.engine.feasibility.eligibility import unmet_condition
from app.engine.model.intervals import Timetable, clip, length, subtract
from app.engine.model.problem import NO_NEEDS, Bid, Kind, Problem, leases_for
from app.engine.model.result import Reason
from app.engine.relocation import Displaced, Place, relocate
from app.formats.times import MAX_TIME
from app.services import lease_parts, ledger, markets, shares
from app.services.bid_rows import StoredBid, as_bid
from app.services.context import Transaction
from app.services.lease_parts import Part
from app.services.lease_time import still_permitted
from app.services.leases import LeaseRow
from app.services.shares import Share
from app.services.supply import Supply, load_supply

KEEP_ALIVE_S = 10

Outcome = Literal["moved", "cut", "revoked"]


class Touched(NamedTuple):
    """A lease as the blackout finds it."""

    lease: LeaseRow
    bid: StoredBid
    block: list[Share]
    held: Timetable
    parts: list[Part]
    lost: Timetable
    on_air_until: int | None  # The latest end of a permission that is allowed for. None if it has not begun.


class Fate(NamedTuple):
    """What becomes of a lease. It either changes its block or has a refund, never both."""

    before: Touched
    outcome: Outcome
    block: list[Share]
    slots: Timetable
    parts: list[Part]
    changed_block: bool
    borne: ledger.ByHolder
    first_gained: int  # The first second that it did not have before, or MAX_TIME.

    @property
    def refund(self) -> int:
        return sum(self.borne.values())


def decide(tx: Transaction, market_id: int, touched: list[Touched], now: int, not_before: int) -> list[Fate]:
    """The leases' slots must have been dropped. None gains time before `not_before`."""
    until = max(found.bid.end_s for found in touched)
    bids = tuple(as_bid(found.bid) for found in touched)
    supply = load_supply(tx, markets.lock(tx, market_id), bids, not_before, until)
    problem, numbers = supply.problem, {channel_id: n for n, channel_id in enumerate(supply.channel_ids)}
    displaced, clearing = [], []
    for found, bid in zip(touched, problem.bids, strict=True):
        displaced.append(_displaced(found, bid, problem, numbers))
        # What a wide lease loses on channels that stay on offer is free only once its radio is off.
        if on_air := still_permitted(found.on_air_until, found.lost, now):
            clearing += leases_for(bid, displaced[-1].channels, on_air)
    places = _relocate_keeping_alive(tx, replace(problem, leases=(*problem.leases, *clearing)), displaced)
    return [
        _fate(found, supply, place, _first_gained(before, place), now)
        for found, before, place in zip(touched, displaced, places, strict=True)
    ]


def _displaced(found: Touched, bid: Bid, supply: Problem, numbers: dict[str, int]) -> Displaced:
    lease, block = found.lease, tuple(numbers[share.channel_id] for share in found.block)
    bid = bid._replace(value=lease.price - lease.refunded)
    anywhere = bid._replace(needs=NO_NEEDS)
    if any(unmet_condition(anywhere, supply.channels[n]) is Reason.OUTSIDE_LICENCE_AREA for n in block):
        # It was granted on the wrong side of an area that is stitched across the antimeridian. It must gain
        # no time on this channel, and a fixed bid never does.
        bid = bid._replace(kind=Kind.FIXED)
    begun = found.on_air_until is not None
    return Displaced(bid, block, found.held, subtract(found.held, found.lost), begun)


def _relocate_keeping_alive(tx: Transaction, supply: Problem, displaced: list[Displaced]) -> list[Place]:
    """Placing many leases with wide windows can outlast the time for which a transaction may stand idle."""
    with ThreadPoolExecutor(max_workers=1) as side:
        placing = side.submit(relocate, supply, displaced)
        while wait([placing], KEEP_ALIVE_S).not_done:
            tx.db.execute(select(1))
        return placing.result()


def _first_gained(before: Displaced, place: Place) -> int:
    gained = subtract(place.slots, before.kept) if place.channels == before.channels else place.slots
    return gained[0][0] if gained else MAX_TIME


def _fate(found: Touched, supply: Supply, place: Place, first_gained: int, now: int) -> Fate:
    lease, held_s = found.lease, length(found.held)
    if [supply.channel_ids[n] for n in place.channels] != [share.channel_id for share in found.block]:
        block = shares.divide(lease.id, supply, place.channels, held_s, lease.price, lease.refunded)
        return Fate(
            found,
            "moved",
            block,
            place.slots,
            lease_parts.moved_to(block, found.parts),
            changed_block=True,
            borne={},
            first_gained=first_gained,
        )
    missing_s = held_s - length(place.slots)
    outcome: Outcome = "moved" if not missing_s else "cut" if clip(place.slots, now, MAX_TIME) else "revoked"
    made_up_s = length(found.lost) - missing_s
    block, parts = lease_parts.give_up(found.block, found.parts, found.held, found.lost, made_up_s=made_up_s)
    borne = shares.borne(found.block, block)
    return Fate(
        found, outcome, block, place.slots, parts, changed_block=False, borne=borne, first_gained=first_gained
    )
