"""Which calendar event stands for which slot, as a lease's time changes.

An event is numbered by the start that its slot first had, and keeps that number when the slot moves or is
cut. A calendar may also know a slot by any later start, because the first release numbered each export
afresh. So every start that a lease has had is either a live event's number, or is cancelled.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from app.engine.model.intervals import Interval

Slots = Sequence[Interval]


class Appointment(NamedTuple):
    number: int
    slot: Interval  # the last one that it stood for
    state: Literal["live", "cancelled", "replaced"]  # the slot of a replaced one lives under another number


def appointments(earlier: Sequence[Slots], slots: Slots) -> list[Appointment]:
    """A lease's events. `earlier` holds its slots before each change, oldest first."""
    if not earlier:
        return [Appointment(slot[0], slot, "live") for slot in slots]
    live: dict[int, Interval] = {}
    known: dict[int, Interval] = {}
    for revision in (*earlier, slots):
        live = _renumber(live, revision)
        known |= {slot[0]: slot for slot in revision} | live
    starts = {start for start, _ in slots}
    return [
        Appointment(
            number, slot, "live" if number in live else "replaced" if slot[0] in starts else "cancelled"
        )
        for number, slot in sorted(known.items())
    ]


def _renumber(before: dict[int, Interval], slots: Slots) -> dict[int, Interval]:
    """Each slot takes over the event of a slot that it overlaps, or else of one that is gone."""
    old = sorted(before, key=before.__getitem__, reverse=True)  # a stack, with the earliest on top
    after, gone, new = {}, [], []
    for start, end in slots:
        while old and before[old[-1]][1] <= start:
            gone.append(old.pop())
        if old and before[old[-1]][0] < end:
            after[old.pop()] = (start, end)
        else:
            new.append((start, end))
    gone += reversed(old)
    after.update(zip(gone, new, strict=False))
    for start, end in new[len(gone) :]:
        number = start
        while number in after:  # a slot that began here has moved, and taken the number along
            number += 1
        after[number] = (start, end)
    return after
