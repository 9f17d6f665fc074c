"""What a bid could get if nobody else bid."""

from typing import NamedTuple

from app.db.tables import channels
from app.engine.feasibility.eligibility import unmet_condition
from app.engine.feasibility.occupancy import Occupancy
from app.engine.model.intervals import Timetable
from app.engine.model.problem import Bid, Kind, Location, Needs
from app.services import channels as channel_service
from app.services import markets
from app.services.context import Transaction
from app.services.paging import Page, PageRequest
from app.services.supply import load_supply


class FreeTime(NamedTuple):
    channel_id: str
    channel: str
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
    """The channels that can serve the place and the needs, each with its time that no rival has leased."""
    found, start = markets.named(tx, market), max(start, tx.now())
    ids, next_cursor = channel_service.page_of_ids(tx, page, channels.c.market_id == found.id)
    supply = load_supply(tx, found, start, end, only=ids)
    probe, occupancy = Bid("", Kind.SLICED, 0, start, end, 0, location, needs), Occupancy(supply.problem)
    items = [
        FreeTime(
            channel_id,
            channel.name,
            channel.low_hz,
            channel.high_hz,
            channel.reserve_per_hour,
            occupancy.feasible_time(probe, (number,)),
        )
        for number, (channel_id, channel) in enumerate(
            zip(supply.channel_ids, supply.problem.channels, strict=True)
        )
        if unmet_condition(probe, channel) is None
    ]
    return Page(items, next_cursor)
