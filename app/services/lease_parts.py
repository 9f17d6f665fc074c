"""What each part of a lease's time was sold for, so that lost time is refunded at its own price.

An extension may cost far more or less a second than the lease did. One average would let a holder sell a
costly hour and take it back for less, or make it refund a cheap hour with the money for one that was used.
For the same reason a part's money is kept for each channel, or one holder's refund could come out of
another's earnings.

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
from app.services.shares import Share, apportion, pro_rata


class Part(NamedTuple):
    held_s: int
    paid: list[int]  # to each channel of the lease's block, less refunds


_COLUMNS = ("lease_id", "number", *Part._fields)


def parts_of(
    tx: Transaction, blocks: Mapping[str, Sequence[Share]], held: Mapping[str, Timetable]
) -> dict[str, list[Part]]:
    """The arguments and the result are keyed by lease id."""
    query = select(lease_parts.c.lease_id, lease_parts.c.held_s, lease_parts.c.paid)
    wanted, stored = among(lease_parts.c.lease_id, blocks), defaultdict(list)
    for lease_id, held_s, paid in tx.db.execute(query.where(wanted).order_by(lease_parts.c.number)):
        stored[lease_id].append(Part(held_s, paid))
    return {one: stored.get(one) or [_part(block, held[one])] for one, block in blocks.items()}


def append(
    tx: Transaction, block: Sequence[Share], held: Timetable, added: Sequence[Share], time: Timetable
) -> None:
    """`block` and `held` are the lease's shares and slots so far. `added` and `time` are the extension's."""
    lease_id, part = block[0].lease_id, _part(added, time)
    last = tx.db.scalar(select(func.max(lease_parts.c.number)).where(lease_parts.c.lease_id == lease_id))
    new = enumerate([_part(block, held), part]) if last is None else [(last + 1, part)]
    copy_rows(tx.db, lease_parts, _COLUMNS, ((lease_id, number, *part) for number, part in new))


def give_up(
    block: Sequence[Share],
    parts: Sequence[Part],
    held: Timetable,
    lost: Timetable,
    refund: bool = True,
    made_up_s: int = 0,
) -> tuple[list[Share], list[Part]]:
    """The shares once they have paid the refund for the `lost` time, and the parts that remain.

    Other time may have been found for `made_up_s` of the lost seconds. It stands in for the earliest.
    """
    places, part_start, left = _places(held, lost), 0, []
    for held_s, paid in parts:
        lost_s = length(clip(places, part_start, part_start + held_s))
        missing_s, made_up_s = max(lost_s - made_up_s, 0), max(made_up_s - lost_s, 0)
        amount = pro_rata(sum(paid), missing_s, held_s) if refund and missing_s else 0
        left.append(Part(held_s - missing_s, _split(amount, paid, block)[1]))
        part_start += held_s
    earned = map(sum, zip(*(part.paid for part in left), strict=True))
    after = [share._replace(refunded=share.price - net) for share, net in zip(block, earned, strict=True)]
    return after, left


def moved_to(block: Sequence[Share], parts: Sequence[Part]) -> list[Part]:
    """The parts of a lease that has come to a new block. Each is divided as the whole price is."""
    rest, moved = [share.earned for share in block], []
    for held_s, paid in parts:
        taken, rest = _split(sum(paid), rest, block)
        moved.append(Part(held_s, taken))
    return moved


def save(tx: Transaction, parts: Mapping[str, Sequence[Part]]) -> None:
    if extended := {lease_id: ours for lease_id, ours in parts.items() if len(ours) > 1}:
        tx.db.execute(delete(lease_parts).where(among(lease_parts.c.lease_id, extended)))
        rows = ((lease_id, n, *part) for lease_id, ours in extended.items() for n, part in enumerate(ours))
        copy_rows(tx.db, lease_parts, _COLUMNS, rows)


def _part(block: Sequence[Share], time: Timetable) -> Part:
    return Part(length(time), [share.earned for share in block])


def _split(amount: int, money: list[int], block: Sequence[Share]) -> tuple[list[int], list[int]]:
    """Take an amount from the channels' money, in proportion. Returns what each gives, and what it keeps."""
    taken = apportion(amount, money, [share.owner_id for share in block])
    return taken, [had - given for had, given in zip(money, taken, strict=True)]


def _places(held: Timetable, lost: Timetable) -> Timetable:
    """Where the lost time lies in the lease, counted in the lease's own seconds."""
    places, before_s = [], 0
    for start, end in held:
        places += [(before_s + a - start, before_s + b - start) for a, b in clip(lost, start, end)]
        before_s += end - start
    return tuple(places)
