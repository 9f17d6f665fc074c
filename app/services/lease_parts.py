"""What each part of a lease's time was sold for, so that lost time is refunded at its own price.

An extension may cost far more or less a second than the lease did. One average would let a holder sell a
costly hour and take it back for less, or make it refund a cheap hour with the money for one that was used.

The parts lie end to end along the lease's slots, in the order of their sale, and so they move with the slots.
A lease that was never extended is one part, which is not stored.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sqlalchemy import delete, func, select

from app.db.connections import copy_rows
from app.db.ids import among
from app.db.tables.leasing import lease_parts
from app.engine.model.intervals import Timetable, clip, length
from app.services.context import Transaction
from app.services.leases import LeaseRow
from app.services.shares import pro_rata


class Part(NamedTuple):
    held_s: int
    paid: int  # less refunds


_COLUMNS = ("lease_id", "number", *Part._fields)


def parts_of(
    tx: Transaction, leases: Sequence[LeaseRow], held: Mapping[str, Timetable]
) -> dict[str, list[Part]]:
    query = select(lease_parts.c.lease_id, lease_parts.c.held_s, lease_parts.c.paid)
    wanted, stored = among(lease_parts.c.lease_id, (lease.id for lease in leases)), defaultdict(list)
    for lease_id, held_s, paid in tx.db.execute(query.where(wanted).order_by(lease_parts.c.number)):
        stored[lease_id].append(Part(held_s, paid))
    return {lease.id: stored.get(lease.id) or [_whole(lease, held[lease.id])] for lease in leases}


def append(tx: Transaction, lease: LeaseRow, held: Timetable, added: Part) -> None:
    """`lease` and `held` are as they were before the extension."""
    last = tx.db.scalar(select(func.max(lease_parts.c.number)).where(lease_parts.c.lease_id == lease.id))
    new = enumerate([_whole(lease, held), added]) if last is None else [(last + 1, added)]
    copy_rows(tx.db, lease_parts, _COLUMNS, ((lease.id, number, *part) for number, part in new))


def give_up(
    parts: Sequence[Part], held: Timetable, lost: Timetable, refund: bool = True, made_up_s: int = 0
) -> tuple[int, list[Part]]:
    """The refund for losing some of the `held` time, and the parts that remain.

    Other time may have been found for `made_up_s` of the lost seconds. It stands in for the earliest.
    """
    places, total, part_start, left = _places(held, lost), 0, 0, []
    for held_s, paid in parts:
        lost_s = length(clip(places, part_start, part_start + held_s))
        missing_s, made_up_s = max(lost_s - made_up_s, 0), max(made_up_s - lost_s, 0)
        amount = pro_rata(paid, missing_s, held_s) if refund and missing_s else 0
        left.append(Part(held_s - missing_s, paid - amount))
        total, part_start = total + amount, part_start + held_s
    return total, left


def save(tx: Transaction, parts: Mapping[str, Sequence[Part]]) -> None:
    if extended := {lease_id: ours for lease_id, ours in parts.items() if len(ours) > 1}:
        tx.db.execute(delete(lease_parts).where(among(lease_parts.c.lease_id, extended)))
        rows = ((lease_id, n, *part) for lease_id, ours in extended.items() for n, part in enumerate(ours))
        copy_rows(tx.db, lease_parts, _COLUMNS, rows)


def _whole(lease: LeaseRow, held: Timetable) -> Part:
    return Part(length(held), lease.price - lease.refunded)


def _places(held: Timetable, lost: Timetable) -> Timetable:
    """Where the lost time lies in the lease, counted in the lease's own seconds."""
    places, before_s = [], 0
    for start, end in held:
        places += [(before_s + a - start, before_s + b - start) for a, b in clip(lost, start, end)]
        before_s += end - start
    return tuple(places)
