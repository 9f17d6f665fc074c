"""Taking channels' time back."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sqlalchemy import select

from app.db.event_log import EventType
from app.db.ids import among
from app.db.tables import slots
from app.engine.model.intervals import Interval, Timetable, clip, merge, subtract
from app.errors import Conflict
from app.formats.times import MAX_TIME, format_time
from app.services import availability, interval_limit
from app.services import channels as channel_service
from app.services.availability import When
from app.services.channels import ChannelRow
from app.services.context import Transaction
from app.services.reclaim.run import Affected, Reclaim, reclaim_leases


class BlackoutReport(NamedTuple):
    channel_ids: list[str]
    dry_run: bool
    affected: list[Affected]
    also_withdrawn: Timetable
    clear_at: int

    @property
    def channel_id(self) -> str:
        return self.channel_ids[0]


class _Slot(NamedTuple):
    channel_id: str
    lease_id: str
    start_s: int
    end_s: int


class _Overlap(NamedTuple):
    """The part of one slot that lies under a blackout."""

    channel_id: str
    lease_id: str
    time: Timetable


def black_out(tx: Transaction, channel_id: str, when: When, reclaim: bool, dry_run: bool) -> BlackoutReport:
    asked = availability.resolve(tx, channel_service.get(tx, channel_id).market, when)
    return black_out_all(tx, [channel_service.lock(tx, channel_id)], asked, reclaim, dry_run)


def black_out_all(
    tx: Transaction, locked: Sequence[ChannelRow], asked: Timetable, reclaim: bool, dry_run: bool
) -> BlackoutReport:
    """Take the time from all these channels, which have one holder, before any lease is moved.

    No limit on a channel refuses this: nothing may keep a licence holder from its spectrum.
    """
    surplus = {
        row.id: interval_limit.surplus(tx, row.id, row.availability, subtract(row.availability, asked))
        for row in locked
    }
    taken = {channel_id: merge(asked + more) if more else asked for channel_id, more in surplus.items()}
    also_withdrawn = merge(piece for more in surplus.values() for piece in more)
    under, now = _slots_under(tx, taken, clearing=False), tx.now()
    live = [slot for slot in under if slot.time[-1][1] > now]
    if live and not reclaim:
        first = format_time(min(slot.time[0][0] for slot in live))
        time = "This time, with the intervals that must go to make room," if also_withdrawn else "This time"
        raise Conflict(
            "blackout_over_lease",
            f"{time} is leased, first at {first}. Set `reclaim` to take it back all the same.",
        )
    used: dict[str, list[Interval]] = {channel_id: [] for channel_id in taken}
    for slot in under:
        used[slot.channel_id] += clip(slot.time, 0, now)
    to_come = {channel_id: clip(intervals, now, MAX_TIME) for channel_id, intervals in taken.items()}
    with tx.undone_if(dry_run):
        for row in locked:
            # Time that a lease has already used stays on record as available.
            gone = subtract(taken[row.id], merge(used[row.id]))
            availability.save(tx, row, subtract(row.availability, gone))
            extent = availability.extent(taken[row.id])
            channel_service.announce(tx, EventType.CHANNEL_BLACKED_OUT, row, reclaim=reclaim, **extent)
        request = Reclaim(locked[0].market_id, locked[0].owner_id, to_come, dry_run)
        affected = reclaim_leases(tx, request, {slot.lease_id for slot in live}, now)
        clear_at = max([now, *(slot.time[-1][1] for slot in _slots_under(tx, to_come, clearing=True))])
        return BlackoutReport(list(taken), dry_run, affected, also_withdrawn, clear_at)


def _slots_under(tx: Transaction, blackouts: Mapping[str, Timetable], clearing: bool) -> list[_Overlap]:
    if not (given := [intervals for intervals in blackouts.values() if intervals]):
        return []
    near = select(*(slots.c[name] for name in _Slot._fields)).where(
        among(slots.c.channel_id, blackouts),
        slots.c.clearing == clearing,
        slots.c.end_s > min(intervals[0][0] for intervals in given),
        slots.c.start_s < max(intervals[-1][1] for intervals in given),
    )
    return [
        _Overlap(slot.channel_id, slot.lease_id, time)
        for slot in tx.all(_Slot, near)
        if (time := clip(blackouts[slot.channel_id], slot.start_s, slot.end_s))
    ]
