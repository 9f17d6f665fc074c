"""The leased time near a bid's window, and which of it is held by the bid's rivals."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from sqlalchemy import column, select, text

from app.db.arrays import array_literal
from app.engine.interference.rivals import are_rivals
from app.engine.model.intervals import Interval
from app.engine.model.problem import Bid, Lease, Problem
from app.services import sites
from app.services.bid_rows import location_at
from app.services.context import Transaction
from app.services.markets import Market

# One JSON array, so that it can ride along with another statement. The inner limit bounds the work however
# many slots lie ahead.
FIRST_SLOTS = (
    text("""
        SELECT json_agg(json_build_array(lease_id, channel_id, start_s, end_s, lat, lon, radius_m, site))
        FROM unnest(CAST(:channels AS uuid[])) AS asked (id), LATERAL (
            SELECT * FROM slots WHERE channel_id = asked.id AND end_s > :start ORDER BY end_s LIMIT :each
        ) AS next
        WHERE start_s < :end
    """)
    .columns(column("slots"))
    .scalar_subquery()
)
_ALONE = select(FIRST_SLOTS)


class Slot(NamedTuple):
    """Time that is still clearing is among these, since it is not for sale either."""

    lease_id: str
    channel_id: str
    start_s: int
    end_s: int
    lat: float | None
    lon: float | None
    radius_m: int | None
    site: str | None


def parameters(channel_ids: Collection[str], window: Interval, most: int) -> dict[str, object]:
    """For `FIRST_SLOTS`. Each channel gets an equal share of `most`, so a busy one may have slots unread."""
    each = most // max(1, len(channel_ids))
    return {"channels": array_literal(channel_ids), "start": window[0], "end": window[1], "each": each}


def as_slots(found: list[list[object]] | None) -> list[Slot]:
    return list(map(Slot._make, found or ()))


def first_slots(tx: Transaction, channel_ids: Collection[str], window: Interval, most: int) -> list[Slot]:
    return as_slots(tx.db.scalar(_ALONE, parameters(channel_ids, window, most)))


def rival_test(tx: Transaction, market: Market, bid: Bid, slots: Sequence[Slot]) -> Callable[[Slot], bool]:
    """Tells which of these slots are held by rivals of the bid, under the market's present rule."""
    if (bid.location if market.conflict_list_id is None else bid.site) is None:
        return lambda _: True
    listed = None
    if market.conflict_list_id is not None and bid.site is not None:
        listed = sites.load_part(tx, market, {bid.site}, {slot.site for slot in slots if slot.site})
    rule = Problem((), (), radius_m=market.interference_radius_m, conflicts=listed)
    known = listed.numbers if listed else {}  # A site that the list lacks counts as none.
    user = bid if bid.site in known else bid._replace(site=None)

    def is_rival(slot: Slot) -> bool:
        site = slot.site if slot.site in known else None
        return are_rivals(rule, user, Lease(0, (), location_at(slot.lat, slot.lon), slot.radius_m, site))

    return is_rival
