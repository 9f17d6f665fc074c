"""How many intervals a channel's availability may have.

Offers are held to the limit. A blackout can split intervals past it and is never refused for that, so there
is a ceiling too, of twice the limit. A channel that has been split past the limit can still be offered time
up to the ceiling, and a blackout that would reach the ceiling takes the furthest intervals along, to leave
room for offers. Only time to come is counted, since the past is dropped to make room.
"""

from bisect import bisect_right
from operator import itemgetter

from sqlalchemy import select

from app.db.tables import slots
from app.engine.model.intervals import Timetable, clip, merge
from app.errors import Fault
from app.formats.times import MAX_TIME
from app.services.context import Transaction
from app.services.quotas import horizon_fault


def offer_fault(tx: Transaction, field: str, present: Timetable, offered: Timetable) -> Fault | None:
    """Why a channel with `present` cannot be offered this too. An offer that adds no interval always fits."""
    now, limit = tx.now(), tx.settings.max_intervals
    before, after = _count_to_come(present, now), _count_to_come(merge(present + offered), now)
    split = before > limit
    if after > max(before, 2 * limit if split else limit):
        most = ("twice " if split else "") + tx.settings.limit("max_intervals", "intervals")
        cure = "offer time that joins its intervals, or black some out whole"
        return Fault(field, f"would give the channel more than {most}; {cure}")
    return horizon_fault(field, offered[-1][1], now, tx.settings) if offered else None


def surplus(tx: Transaction, channel_id: str, before: Timetable, after: Timetable) -> Timetable:
    """The intervals that must go too, if a blackout turns `before` into `after`. As a rule there are none.

    They are the furthest ahead that hold no lease and then, only if those are too few, the furthest that do.
    """
    now, limit = tx.now(), tx.settings.max_intervals
    count = _count_to_come(after, now)
    if count < 2 * limit or count <= _count_to_come(before, now):
        return ()
    live = slots.c.channel_id == channel_id, slots.c.end_s > now, ~slots.c.clearing
    held = tx.db.execute(select(slots.c.start_s, slots.c.end_s).where(*live))
    leased = merge((start, end) for start, end in held)
    kept_first = sorted(clip(after, now, MAX_TIME), key=lambda piece: (not clip(leased, *piece), piece))
    room = max(1, limit // 10)
    return merge(kept_first[2 * limit - room :])


def without_distant_past(tx: Transaction, availability: Timetable) -> Timetable:
    """All the intervals to come, and as many of the latest before them as the limit has room for."""
    return availability[-max(tx.settings.max_intervals, _count_to_come(availability, tx.now())) :]


def _count_to_come(timetable: Timetable, now: int) -> int:
    return len(timetable) - bisect_right(timetable, now, key=itemgetter(1))
