"""What a bid could get if nobody else bid."""

from app.db.tables import channels
from app.engine.feasibility.eligibility import unmet_condition
from app.engine.feasibility.occupancy import Occupancy
from app.engine.model.problem import Bid, Kind, Location, Needs
from app.services import channels as channel_service
from app.services import markets
from app.services.context import Record, Transaction
from app.services.paging import PageRequest
from app.services.supply import load_supply


def search(
    tx: Transaction,
    page: PageRequest,
    market: str,
    start: int,
    end: int,
    location: Location | None,
    needs: Needs,
) -> Record:
    """The channels that can serve the place and the needs, each with its time that no rival has leased."""
    found, start = markets.named(tx, market), max(start, tx.now())
    ids, next_cursor = channel_service.page_of_ids(tx, page, channels.c.market_id == found["id"])
    supply = load_supply(tx, found, start, end, only=ids)
    probe, occupancy = Bid("", Kind.SLICED, 0, start, end, 0, location, needs), Occupancy(supply.problem)
    items = [
        channel._asdict()
        | {"channel_id": channel_id, "channel": channel.name, "free": occupancy.feasible_time(probe, number)}
        for number, (channel_id, channel) in enumerate(
            zip(supply.channel_ids, supply.problem.channels, strict=True)
        )
        if unmet_condition(probe, channel) is None
    ]
    return {"items": items, "next_cursor": next_cursor}
