"""What a market has to sell at one moment, in the engine's terms."""

from functools import cache
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar

from sqlalchemy import (
    ARRAY,
    BigInteger,
    ColumnElement,
    Select,
    Text,
    Uuid,
    any_,
    bindparam,
    case,
    cast,
    func,
    select,
    type_coerce,
)

from app.db.arrays import array_literal
from app.db.columns import TimetableColumn
from app.db.records import fields_of
from app.db.tables import CHANNEL_IS_LIVE, channels, slots
from app.engine.model.conflicts import ConflictList
from app.engine.model.intervals import merge
from app.engine.model.problem import Bid, Channel, Lease, Problem
from app.formats.times import MAX_TIME
from app.services import sites
from app.services.bid_rows import location_at
from app.services.channels import ChannelRow, as_channel
from app.services.context import Transaction
from app.services.markets import Market

User = TypeVar("User", Bid, Lease)

# The statements are built once, since building them would take as long as a purchase takes to run them.
_START, _END = bindparam("start", type_=BigInteger), bindparam("end", type_=BigInteger)
_IDS = cast(bindparam("ids", type_=Text), ARRAY(Uuid))
_NEAR = func.slots_between(_IDS, _START, _END).table_valued(*slots.c.keys())
_CHANNEL_FIELDS = attrgetter(*fields_of(ChannelRow))
_USER = "lease_id", "channel_id", "lat", "lon", "radius_m", "site"
_SLOTS = select(*_NEAR.c[*_USER, "start_s", "end_s"]).order_by(_NEAR.c.lease_id, _NEAR.c.channel_id)


@cache
def _channels_query(by_id: bool, at_posted_prices: bool) -> Select[*tuple[Any, ...]]:
    period = func.int8multirange(func.int8range(_START, _END))
    columns: dict[str, ColumnElement[Any]] = dict(channels.c.items())
    columns["availability"] = type_coerce(channels.c.availability.op("*")(period), TimetableColumn)
    # A band's channels share one outline, which may be large. Only the first of them brings it.
    first = func.first_value(channels.c.id).over(partition_by=channels.c.area, order_by=channels.c.position)
    columns |= {"area_of": first, "area": case((first == channels.c.id, channels.c.area))}
    wanted = (
        [channels.c.id == any_(_IDS)]
        if by_id
        else [channels.c.market_id == bindparam("market"), CHANNEL_IS_LIVE]
    )
    if at_posted_prices:
        columns["reserve_per_hour"] = channels.c.instant_price_per_hour
        wanted.append(channels.c.instant_price_per_hour.is_not(None))
    query = select(*(column.label(name) for name, column in columns.items()))
    return query.where(*wanted).order_by(channels.c.position)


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

    `only` names the channels to read. They are read even if they have retired, and then have no time to come.

    `at_posted_prices` leaves out the channels that post none, and makes each other's price its reserve.
    """
    given = {"market": market.id, "ids": array_literal(only or ()), "start": start, "end": max(start, end)}
    offered, owner_ids = dict[str, Channel](), []
    for row in tx.db.execute(_channels_query(only is not None, at_posted_prices), given):
        offered[row.id] = as_channel(ChannelRow(*_CHANNEL_FIELDS(row)))
        offered[row.id] = offered[row.id]._replace(area=offered[row.area_of].area)
        owner_ids.append(row.owner_id)
    numbers = {channel_id: number for number, channel_id in enumerate(offered)}
    leases = _load_leases(tx, numbers, start, end)
    listed = None
    if market.conflict_list_id is not None:
        leased = _sites_of(leases)
        complete = known is not None and known.numbers.keys() >= leased
        listed = known if complete else sites.load_part(tx, market, _sites_of(bids), leased)
    problem = Problem(
        tuple(offered.values()),
        _at_listed_sites(bids, listed),
        _at_listed_sites(leases, listed),
        market.interference_radius_m,
        start,
        listed,
    )
    return Supply(market.id, problem, list(numbers), owner_ids)


def _load_leases(tx: Transaction, numbers: dict[str, int], start: int, end: int) -> tuple[Lease, ...]:
    taken = tx.db.execute(_SLOTS, {"ids": array_literal(numbers), "start": start, "end": end})
    return tuple(
        Lease(
            numbers[channel_id],
            merge((slot.start_s, slot.end_s) for slot in group),
            location_at(lat, lon),
            radius_m,
            site,
        )
        for (_, channel_id, lat, lon, radius_m, site), group in groupby(
            taken, lambda slot: slot[: len(_USER)]
        )
    )


def _sites_of(users: tuple[User, ...]) -> set[str]:
    return {user.site for user in users if user.site is not None}


def _at_listed_sites(users: tuple[User, ...], listed: ConflictList | None) -> tuple[User, ...]:
    """A site that the list lacks counts as none. The engine would take it for one that has no rivals."""
    known = listed.numbers if listed else {}
    return tuple(
        user if user.site is None or user.site in known else user._replace(site=None) for user in users
    )
