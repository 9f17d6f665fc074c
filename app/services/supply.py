"""What a market has to sell at one moment, in the engine's terms."""

from dataclasses import replace
from itertools import groupby
from typing import NamedTuple, TypeVar

from sqlalchemy import select

from app.db.ids import among
from app.db.tables import CHANNEL_IS_LIVE, channels, slots
from app.engine.model.conflicts import ConflictList
from app.engine.model.intervals import clip, merge
from app.engine.model.problem import Bid, Lease, Problem
from app.formats.times import MAX_TIME
from app.services import sites
from app.services.bid_rows import location_at
from app.services.channels import ChannelRow, as_channel
from app.services.context import Transaction
from app.services.markets import Market

User = TypeVar("User", Bid, Lease)

_POSTED = select(
    *(column for column in channels.c if column is not channels.c.reserve_per_hour),
    channels.c.instant_price_per_hour.label("reserve_per_hour"),
).where(channels.c.instant_price_per_hour.is_not(None))


class Supply(NamedTuple):
    market_id: int
    problem: Problem  # with the bids that it was loaded for
    channel_ids: list[str]  # this and the next follow `problem.channels`
    owner_ids: list[str]


def load_supply(
    tx: Transaction,
    market: Market,
    bids: tuple[Bid, ...],
    start: int,
    end: int = MAX_TIME,
    only: list[str] | None = None,
    known: ConflictList | None = None,
    at_posted_prices: bool = False,
) -> Supply:
    """The channels and leases between two times. Time that is still clearing counts as leased.

    Of a conflict list it holds only what bears on these bids, so it must judge no others. `known` is what an
    earlier call found for the same bids and the same list, which saves reading it again.

    `at_posted_prices` leaves out the channels that post none, and makes each other's price its reserve.
    """
    wanted = channels.c.market_id == market.id if only is None else among(channels.c.id, only)
    query = _POSTED if at_posted_prices else select(channels)
    rows = tx.all(ChannelRow, query.where(wanted, CHANNEL_IS_LIVE).order_by(channels.c.position))
    numbers = {row.id: number for number, row in enumerate(rows)}
    leases = _load_leases(tx, numbers, start, end)
    listed = None
    if market.conflict_list_id is not None:
        leased = _sites_of(leases)
        complete = known is not None and known.numbers.keys() >= leased
        listed = known if complete else sites.load_part(tx, market, _sites_of(bids), leased)
    problem = Problem(
        tuple(as_channel(replace(row, availability=clip(row.availability, start, end))) for row in rows),
        _at_listed_sites(bids, listed),
        _at_listed_sites(leases, listed),
        market.interference_radius_m,
        start,
        listed,
    )
    return Supply(market.id, problem, list(numbers), [row.owner_id for row in rows])


def _load_leases(tx: Transaction, numbers: dict[str, int], start: int, end: int) -> tuple[Lease, ...]:
    user = slots.c.lease_id, slots.c.channel_id, slots.c.lat, slots.c.lon, slots.c.radius_m, slots.c.site
    taken = tx.db.execute(
        select(*user, slots.c.start_s, slots.c.end_s)
        .where(among(slots.c.channel_id, numbers), slots.c.end_s > start, slots.c.start_s < end)
        .order_by(slots.c.lease_id, slots.c.channel_id)
    )
    return tuple(
        Lease(
            numbers[channel_id],
            merge((slot.start_s, slot.end_s) for slot in group),
            location_at(lat, lon),
            radius_m,
            site,
        )
        for (_, channel_id, lat, lon, radius_m, site), group in groupby(taken, lambda slot: slot[: len(user)])
    )


def _sites_of(users: tuple[User, ...]) -> set[str]:
    return {user.site for user in users if user.site is not None}


def _at_listed_sites(users: tuple[User, ...], listed: ConflictList | None) -> tuple[User, ...]:
    """A site that the list lacks counts as none. The engine would take it for one that has no rivals."""
    known = listed.numbers if listed else {}
    return tuple(
        user if user.site is None or user.site in known else user._replace(site=None) for user in users
    )
