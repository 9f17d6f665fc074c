"""A lease's slots: reading them, and replacing them without forgetting a permission to transmit."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from sqlalchemy import delete, select, update

from app.db import bulk
from app.db.ids import among
from app.db.tables import slots
from app.engine.model.intervals import Interval, Timetable, clip
from app.services.bid_rows import Footprint
from app.services.context import Transaction
from app.services.shares import Share

_COLUMNS = ("lease_id", "channel_id", "start_s", "end_s", "lat", "lon", "radius_m", "site", "clearing")


class NewTime(NamedTuple):
    block: Sequence[Share]
    footprint: Footprint
    slots: Timetable
    clearing: Timetable = ()


def slots_of(tx: Transaction, lease_ids: Collection[str]) -> dict[str, Timetable]:
    query = select(slots.c.lease_id, slots.c.start_s, slots.c.end_s).distinct().order_by(slots.c.start_s)
    found: defaultdict[str, list[Interval]] = defaultdict(list)
    for lease_id, start, end in tx.db.execute(
        query.where(among(slots.c.lease_id, lease_ids), ~slots.c.clearing)
    ):
        found[lease_id].append((start, end))
    return {lease_id: tuple(found[lease_id]) for lease_id in lease_ids}


def still_permitted(permitted_until: int | None, lost: Timetable, now: int) -> Timetable:
    """The lost time in which the radio may yet be on the air, since a permission cannot be called back."""
    return clip(lost, now, permitted_until or now)


def drop_slots(tx: Transaction, lease_ids: Collection[str]) -> None:
    tx.db.execute(delete(slots).where(among(slots.c.lease_id, lease_ids), ~slots.c.clearing))


def lengthen_slot(tx: Transaction, lease_id: str, slot: Interval, end: int) -> None:
    """Time that joins a slot becomes part of it, so that a permission to transmit runs across the join."""
    this_slot = slots.c.lease_id == lease_id, slots.c.start_s == slot[0]
    tx.db.execute(update(slots).where(*this_slot).values(end_s=end))


def add_slots(tx: Transaction, times: Sequence[NewTime]) -> None:
    bulk.insert(tx.db, slot_rows(times))


def slot_rows(times: Iterable[NewTime]) -> bulk.Rows:
    rows = (
        (share.lease_id, share.channel_id, *slot, *(location or (None, None)), radius_m, site, clearing)
        for time in times
        for location, radius_m, site in [time.footprint]
        for share in time.block
        for clearing, timetable in ((False, time.slots), (True, time.clearing))
        for slot in timetable
    )
    return bulk.encode(slots, _COLUMNS, rows)
