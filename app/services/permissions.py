"""Deciding and recording permissions to transmit, for every protocol in which radios ask for them.

A permission cannot be called back. So its end is recorded in `leases.permitted_until`, under the lease's row
lock and after the slots were read under that lock. Whoever takes a lease's time holds the same lock, and
keeps that time from sale until the recorded end. So no permission is given for time that is gone.
"""

from collections.abc import Collection, Sequence, Set
from typing import NamedTuple

from sqlalchemy import select, text

from app.db.arrays import array_literal
from app.db.ids import among
from app.db.tables import leases
from app.formats.times import MAX_TIME
from app.services.context import Transaction

# As in CBRS: a radio that hears nothing more falls silent within four minutes.
PERMISSION_S = 240

# A multirange joins the slots that touch, and counts a wide lease's once. The first second from now that it
# lacks is the end of the present slot. Being one statement, this never sees half of a reclaim. The
# subquery hides the number of ids from the planner, which would otherwise plan each heartbeat anew.
#
# A host whose clock is ahead takes a lease for ended, and so may let its channel be retired or given other
# edges. Those frequencies can then be sold as another channel, so such a lease has no time any more.
_AIRTIME = text("""
    SELECT id, low_hz, high_hz, slot_end,
           (SELECT permitted_until FROM leases WHERE leases.id = asked.id) AS permitted_until,
           lower(ahead - int8multirange(int8range(NULL, slot_end))) AS next_start,
           coalesce(upper(ahead), 0) AS last_end
    FROM unnest((SELECT CAST(:ids AS uuid[]))) AS asked (id),
    LATERAL (
        SELECT min(low_hz) AS low_hz, max(high_hz) AS high_hz, bool_and((
            SELECT retired_at IS NULL AND (low_hz, high_hz) = (shares.low_hz, shares.high_hz)
            FROM channels WHERE channels.id = shares.channel_id
        )) AS channels_stand
        FROM shares WHERE lease_id = asked.id
    ) AS block,
    LATERAL (
        SELECT coalesce(range_agg(int8range(start_s, end_s)), '{}') AS ahead
        FROM slots WHERE lease_id = asked.id AND end_s > :now AND NOT clearing AND channels_stand
    ) AS held,
    LATERAL (SELECT lower(int8multirange(int8range(:now, NULL)) - ahead) AS slot_end) AS present
""")
_RECORD = text("""
    UPDATE leases SET permitted_until = given.until
    FROM unnest(CAST(:ids AS uuid[]), CAST(:ends AS bigint[])) AS given (id, until)
    WHERE leases.id = given.id
""")


class Ask(NamedTuple):
    """A radio's request to transmit on some leases, all at once."""

    lease_ids: Sequence[str]
    band: tuple[int, int] | None = None  # What it is tuned to, if it will not follow a lease that moves.
    stopping_s: int = 0  # How long it may take to stop. A permission no longer than this is of no use.
    latest: int = MAX_TIME


class Verdict(NamedTuple):
    until: int | None  # When the radio must be silent. None if it may not transmit.
    next_start: int | None  # When the next slot begins, on the leases that it has to wait for.
    last_end: int  # When the first of the leases runs out. 0 if one has, or if they have left the band.
    held_up: bool  # Whether a lease that was not locked made the permission shorter, or prevented it.


class Airtime(NamedTuple):
    """A lease's frequencies, and its time from now on."""

    id: str
    permitted_until: int | None
    low_hz: int
    high_hz: int
    slot_end: int  # Now, if it is not inside a slot.
    next_start: int | None
    last_end: int


def lock_free_leases(tx: Transaction, lease_ids: Collection[str]) -> set[str]:
    """Lock those of the leases that nobody else has locked, without waiting."""
    query = select(leases.c.id).where(among(leases.c.id, lease_ids))
    return set(tx.db.scalars(query.with_for_update(key_share=True, skip_locked=True)))


def airtime_of(tx: Transaction, lease_ids: Collection[str], now: int) -> list[Airtime]:
    return tx.all(Airtime, _AIRTIME.bindparams(ids=array_literal(lease_ids), now=now))


def permit(tx: Transaction, asks: Sequence[Ask], locked: Set[str], now: int) -> list[Verdict]:
    """Answer each ask, and record the permissions. Lock the leases first, and only then read the clock.

    A lease that is not in `locked` gives no more than is on record already, which any reclaim will respect.
    """
    wanted = {lease_id for ask in asks for lease_id in ask.lease_ids}
    airtime = {lease.id: lease for lease in airtime_of(tx, wanted, now)}
    verdicts: list[Verdict] = []
    longer: dict[str, int] = {}
    for ask in asks:
        needed = [airtime[lease_id] for lease_id in ask.lease_ids]
        verdicts.append(verdict := _decide(ask, needed, locked, now))
        for lease in needed:
            if verdict.until and verdict.until > longer.get(lease.id, lease.permitted_until or 0):
                longer[lease.id] = verdict.until
    if longer:
        tx.db.execute(_RECORD, {"ids": array_literal(longer), "ends": array_literal(longer.values())})
    return verdicts


def _decide(ask: Ask, needed: list[Airtime], locked: Set[str], now: int) -> Verdict:
    if ask.band and not _cover(needed, *ask.band):
        return Verdict(None, None, 0, held_up=False)
    too_soon = now + ask.stopping_s
    due = min(now + PERMISSION_S, ask.latest, *(lease.slot_end for lease in needed))
    until = min([due, *(lease.permitted_until or 0 for lease in needed if lease.id not in locked)])
    awaited = [lease for lease in needed if lease.slot_end <= too_soon] or needed
    return Verdict(
        until=until if until > too_soon else None,
        next_start=max((lease.next_start for lease in awaited if lease.next_start), default=None),
        last_end=min(lease.last_end for lease in needed),
        held_up=until < due and due > too_soon,
    )


def _cover(needed: list[Airtime], low_hz: int, high_hz: int) -> bool:
    """Whether the leases, which are in rising frequency, leave no gap in the range."""
    for lease in needed:
        if lease.low_hz <= low_hz:
            low_hz = max(low_hz, lease.high_hz)
    return low_hz >= high_hz
