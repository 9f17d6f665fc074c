"""What a bid could get if nobody else bid."""

from typing import NamedTuple

import numpy as np
from sqlalchemy import select

from app.db.connections import fetch_tuples
from app.db.ids import among
from app.db.tables import channels
from app.engine.feasibility.eligibility import unmet_condition
from app.engine.feasibility.occupancy import Occupancy
from app.engine.feasibility.spectrum import Ladder, spectrum_of
from app.engine.model.intervals import Timetable
from app.engine.model.problem import Bid, Channel, Kind, Location, Needs, Problem, Transmitter
from app.errors import Invalid
from app.formats.names import name_key
from app.services import channels as channel_service
from app.services import markets
from app.services.context import Transaction
from app.services.markets import Market
from app.services.paging import Page, PageRequest
from app.services.radii import radii_under
from app.services.sites import SiteNames
from app.services.supply import load_supply

# What a channel of a block counts towards the size of a page, beside its intervals and area.
_ROW_BYTES = 100


class FreeTime(NamedTuple):
    channel_id: str
    channel: str
    channel_ids: list[str]
    channels: list[str]
    low_hz: int
    high_hz: int
    reserve_per_hour: int
    instant_price_per_hour: int | None
    free: Timetable


class Enquiry(NamedTuple):
    """What the bid would state."""

    start: int
    end: int
    location: Location | None
    needs: Needs
    transmitter: Transmitter | None
    site: str | None


def search(tx: Transaction, page: PageRequest, market: str, enquiry: Enquiry) -> Page[FreeTime]:
    """The channels or blocks that could serve such a bid, each with the time that no rival has."""
    found = markets.named(tx, market)
    probe = _probe(tx, found, enquiry)
    lowest = channel_service.page_of_ids(tx, page, channels.c.market_id == found.id)
    blocks = Page([[channel_id] for channel_id in lowest.items], lowest.next_cursor)
    if width_hz := probe.needs.contiguous_hz:
        blocks = _blocks_from(lowest, channel_service.sizes_in(tx, found.id), width_hz)
    wanted = list({one for ids in blocks.items for one in ids})
    supply = load_supply(tx, found, (probe,), probe.start, probe.end, only=wanted)
    numbers = {channel_id: number for number, channel_id in enumerate(supply.channel_ids)}
    probe, occupancy = supply.problem.bids[0], Occupancy(supply.problem)
    posted = select(channels.c.id, channels.c.instant_price_per_hour).where(among(channels.c.id, wanted))
    instant_prices, items = dict(fetch_tuples(tx.db, posted)), []
    for ids in blocks.items:
        block = tuple(numbers[channel_id] for channel_id in ids)
        offered = [supply.problem.channels[number] for number in block]
        if not any(unmet_condition(probe, channel) for channel in offered):
            prices = [instant_prices[channel_id] for channel_id in ids]
            instant_price = None if None in prices else sum(prices)
            items.append(_free_time(ids, offered, instant_price, occupancy.feasible_time(probe, block)))
    return Page(items, blocks.next_cursor)


def _probe(tx: Transaction, market: Market, enquiry: Enquiry) -> Bid:
    start, end, location, needs, transmitter, site = enquiry
    if transmitter and market.propagation is None:
        raise Invalid.of(markets.no_propagation("eirp_dbm", market.name))
    if site is not None and not (site_names := SiteNames(tx, market)).find(site):
        raise Invalid.of(site_names.unknown(site))
    return Bid("", Kind.SLICED, 0, max(start, tx.now()), end, 0, location, needs)._replace(
        radius_m=radii_under(market.propagation)(transmitter) if transmitter else None,
        site=site and name_key(site),
        transmitter=transmitter,
    )


def _blocks_from(lowest: Page[str], rising: list[channel_service.Sized], width_hz: int) -> Page[list[str]]:
    """The blocks that begin on a page's channels. The page ends early once they add up to much."""
    edges = tuple(Channel(row.id, row.low_hz, row.high_hz, 0, ()) for row in rising)
    ladder = Ladder.of(spectrum_of(Problem(edges, ())), np.arange(len(edges)))
    rungs = {row.id: rung for rung, row in enumerate(rising)}
    blocks, total_bytes = list[list[str]](), 0
    for channel_id in filter(rungs.__contains__, lowest.items):  # One may just have been retired.
        rung = rungs[channel_id]
        block = rising[rung : rung + ladder.block_sizes(rung, np.array([width_hz]))[0]]
        total_bytes += sum(row.stored_bytes + _ROW_BYTES for row in block)
        if block and blocks and total_bytes > channel_service.PAGE_BYTES:
            return Page(blocks, blocks[-1][0])
        if block:
            blocks.append([row.id for row in block])
    return Page(blocks, lowest.next_cursor)


def _free_time(ids: list[str], block: list[Channel], instant_price: int | None, free: Timetable) -> FreeTime:
    return FreeTime(
        channel_id=ids[0],
        channel=block[0].name,
        channel_ids=ids,
        channels=[channel.name for channel in block],
        low_hz=block[0].low_hz,
        high_hz=block[-1].high_hz,
        reserve_per_hour=sum(channel.reserve_per_hour for channel in block),
        instant_price_per_hour=instant_price,
        free=free,
    )
