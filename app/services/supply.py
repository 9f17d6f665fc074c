"""What a market has to sell at one moment, in the engine's terms."""

from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from sqlalchemy import select

from app.db.ids import among
from app.db.tables import channels, slots
from app.engine.model.intervals import clip, merge
from app.engine.model.problem import Lease, Problem
from app.formats.times import MAX_TIME
from app.services.bid_rows import location_at
from app.services.channels import ChannelRow, as_channel
from app.services.context import Transaction
from app.services.markets import Market


class Supply(NamedTuple):
    market_id: int
    problem: Problem  # with no bids
    channel_ids: list[str]  # this and the next follow `problem.channels`
    owner_ids: list[str]


def load_supply(
    tx: Transaction, market: Market, start: int, end: int = MAX_TIME, only: list[str] | None = None
) -> Supply:
    """The channels and leases between two times. Time that is still clearing counts as leased."""
    wanted = channels.c.market_id == market.id if only is None else among(channels.c.id, only)
    rows = tx.all(ChannelRow, select(channels).where(wanted).order_by(channels.c.position))
    numbers = {row.id: number for number, row in enumerate(rows)}
    taken = tx.db.execute(
        select(slots.c.lease_id, slots.c.channel_id, slots.c.lat, slots.c.lon, slots.c.start_s, slots.c.end_s)
        .where(among(slots.c.channel_id, numbers), slots.c.end_s > start, slots.c.start_s < end)
        .order_by(slots.c.lease_id, slots.c.channel_id)
    )
    leases = tuple(
        Lease(
            numbers[channel_id],
            merge((slot.start_s, slot.end_s) for slot in group),
            location_at(lat, lon),
        )
        for (_, channel_id, lat, lon), group in groupby(taken, key=lambda slot: slot[:4])
    )
    offered = (as_channel(replace(row, availability=clip(row.availability, start, end))) for row in rows)
    problem = Problem(tuple(offered), (), leases, market.interference_radius_m, start)
    return Supply(market.id, problem, list(numbers), [row.owner_id for row in rows])
