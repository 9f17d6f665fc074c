"""Leases with the slots that they had before, for a calendar that must follow each change.

The history comes from the events that the caller may read. So a licence holder learns nothing of where a
lease was before it came to one of its channels, or of where it went afterwards.
"""

from collections import defaultdict
from typing import Any, NamedTuple

from sqlalchemy import exists, select

from app.db.event_log import EventType
from app.db.tables import bids, events
from app.engine.model.intervals import Timetable
from app.formats.lease_export.rows import DepartedLease
from app.formats.times import MAX_TIME, parse_time
from app.services import leases, markets
from app.services.context import Transaction
from app.services.events import reader
from app.services.paging import matching

_CHANGES = (
    EventType.LEASE_MOVED,
    EventType.LEASE_CUT,
    EventType.LEASE_REVOKED,
    EventType.LEASE_RELINQUISHED,
    EventType.LEASE_EXTENDED,
)


class _Revision(NamedTuple):
    channel_ids: list[str]
    channels: list[str]
    slots: Timetable  # this and `channels` are empty once the lease has left the caller's channels


def for_calendar(tx: Transaction, wanted: leases.Filter) -> leases.Export:
    """The leases that match, and those that once did. One that has changed has its `earlier` slots."""
    # Events are read first. A change in between then shows as slots that no event accounts for, and is
    # counted just as its event will be in the next export.
    histories = _histories(tx, wanted)
    found = {lease.id: lease for lease in leases.for_export(tx, wanted).leases}
    former = [
        lease_id
        for lease_id, history in histories.items()
        if lease_id not in found and _matched(history, wanted)
    ]
    if len(former) > tx.settings.max_export:
        raise leases.too_many_to_export(tx)
    found |= {lease.id: lease for lease in leases.with_ids(tx, former)}
    for lease_id in found.keys() & histories.keys():
        lease = found[lease_id]
        found[lease_id] = lease._replace(earlier=_earlier(histories[lease_id], lease.slots))
    departed = [_departed(lease_id, histories[lease_id]) for lease_id in former if lease_id not in found]
    return leases.Export(list(found.values()), departed=departed)


def _earlier(history: list[_Revision], slots: Timetable) -> list[Timetable]:
    known = [revision.slots for revision in history]
    return known[:-1] if known[-1] == slots else known


def _departed(lease_id: str, history: list[_Revision]) -> DepartedLease:
    channels = next(revision.channels for revision in reversed(history) if revision.channels)
    return DepartedLease(lease_id, channels[0], channels, _earlier(history, ()))


def _histories(tx: Transaction, wanted: leases.Filter) -> dict[str, list[_Revision]]:
    """The revisions of each lease that has changed, and might ever have matched."""
    party = reader(tx)
    # An operator follows the bidder's events, which tell of each change once.
    mine = [party[0] == party[1] if party else events.c.bidder_id.is_not(None)]
    mine += matching(
        (events.c.market_id, markets.id_if_named(tx, wanted.market)),
        (events.c.round_id, wanted.round_id),
        (events.c.bid_id, wanted.bid_id),
    )
    changed = select(events.c.lease_id).where(*mine, events.c.type.in_(_CHANGES)).correlate(None)
    if (period := _period(wanted)) != (0, MAX_TIME):  # a lease never leaves its bid's window
        window = bids.c.end_s > period[0], bids.c.start_s < period[1]
        changed = changed.where(exists().where(bids.c.id == events.c.bid_id, *window))
    # Relinquishing is a lease's last change, so what it left need not be in its event: the lease has it.
    placed = {EventType.BID_WON, *_CHANGES} - {EventType.LEASE_RELINQUISHED}
    query = select(events.c.lease_id, events.c.channel_id, events.c.data).order_by(events.c.id)
    histories = defaultdict(list)
    for lease_id, channel_id, data in tx.db.execute(
        query.where(*mine, events.c.type.in_(placed), events.c.lease_id.in_(changed))
    ):
        histories[lease_id].append(_revision(channel_id, data))
    return histories


def _revision(channel_id: str, data: dict[str, Any]) -> _Revision:
    """Events from before schema 0005 have only `channel`, and no lists."""
    channels = data.get("channels", [data["channel"]] if "channel" in data else [])
    slots = tuple((parse_time(slot["start"]), parse_time(slot["end"])) for slot in data.get("slots", ()))
    return _Revision(data.get("channel_ids", [channel_id]), channels, slots)


def _period(wanted: leases.Filter) -> tuple[int, int]:
    return wanted.start or 0, MAX_TIME if wanted.end is None else wanted.end


def _matched(history: list[_Revision], wanted: leases.Filter) -> bool:
    """Whether an earlier export with this filter may have held the lease. Every lease begins as active."""
    start, end = _period(wanted)
    return wanted.status in (None, "active") and any(
        wanted.channel_id in (None, *revision.channel_ids)
        and any(start < slot_end and slot_start < end for slot_start, slot_end in revision.slots)
        for revision in history
    )
