"""What a bid could get if nobody else bid."""

from typing import NamedTuple

import numpy as np

from app.db.tables import channels
from app.engine.feasibility.eligibility import unmet_condition
from app.engine.feasibility.occupancy import Occupancy
from app.engine.feasibility.spectrum import Ladder, spectrum_of
from app.engine.model.intervals import Timetable
from app.engine.model.problem import Bid, Channel, Kind, Location, Needs, Problem
from app.services import channels as channel_service
from app.services import markets
from app.services.context import Transaction
from app.services.paging import Page, PageRequest
from app.services.supply import load_supply

_ROW_BYTES = (
    100  # What a channel of a block counts towards the size of a page, beside its intervals and area.
)


class FreeTime(NamedTuple):
    channel_id: str
    channel: str
    channel_ids: list[str]
    channels: list[str]
    low_hz: int
    high_hz: int
    reserve_per_hour: int
    free: Timetable


def search(
    tx: Transaction,
    page: PageRequest,
    market: str,
    start: int,
    end: int,
    location: Location | None,
    needs: Needs,
) -> Page[FreeTime]:
    """The channels or blocks that can serve the place and the needs, each with the time that no rival has."""
    found, start = markets.named(tx, market), max(start, tx.now())
    lowest = channel_service.page_of_ids(tx, page, channels.c.market_id == found.id)
    blocks = Page([[channel_id] for channel_id in lowest.items], lowest.next_cursor)
    if needs.contiguous_hz:
        blocks = _blocks_from(lowest, channel_service.sizes_in(tx, found.id), needs.contiguous_hz)
    supply = load_supply(tx, found, start, end, only=list({one for ids in blocks.items for one in ids}))
    numbers = {channel_id: number for number, channel_id in enumerate(supply.channel_ids)}
    probe, occupancy = Bid("", Kind.SLICED, 0, start, end, 0, location, needs), Occupancy(supply.problem)
    items = []
    for ids in blocks.items:
        block = tuple(numbers[channel_id] for channel_id in ids)
        offered = [supply.problem.channels[number] for number in block]
        if not any(unmet_condition(probe, channel) for channel in offered):
            items.append(_free_time(ids, offered, occupancy.feasible_time(probe, block)))
    return Page(items, blocks.next_cursor)


def _blocks_from(lowest: Page[str], rising: list[channel_service.Sized], width_hz: int) -> Page[list[str]]:
    """The blocks that begin on a page's channels. The page ends early once they add up to much."""
    edges = tuple(Channel(row.id, row.low_hz, row.high_hz, 0, ()) for row in rising)
    ladder = Ladder.of(spectrum_of(Problem(edges, ())), np.arange(len(edges)))
    rungs = {row.id: rung for rung, row in enumerate(rising)}
    blocks, total_bytes = list[list[str]](), 0
    for channel_id in lowest.items:
        rung = rungs[channel_id]
        block = rising[rung : rung + ladder.block_sizes(rung, np.array([width_hz]))[0]]
        total_bytes += sum(row.stored_bytes + _ROW_BYTES for row in block)
        if block and blocks and total_bytes > channel_service.PAGE_BYTES:
            return Page(blocks, blocks[-1][0])
        if block:
            blocks.append([row.id for row in block])
    return Page(blocks, lowest.next_cursor)


def _free_time(ids: list[str], block: list[Channel], free: Timetable) -> FreeTime:
    return FreeTime(
        channel_id=ids[0],
        channel=block[0].name,
        channel_ids=ids,
        channels=[channel.name for channel in block],
        low_hz=block[0].low_hz,
        high_hz=block[-1].high_hz,
        reserve_per_hour=sum(channel.reserve_per_hour for channel in block),
        free=free,
    )
