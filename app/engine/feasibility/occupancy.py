"""Fitting one bid at a time. This is the plain statement of "fits", and the oracle for the compiled ones."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable
from functools import reduce
from operator import itemgetter

from app.engine.interference.rivals import are_rivals
from app.engine.model.intervals import Timetable, clip, intersect, subtract
from app.engine.model.problem import Bid, Block, Kind, Lease, Problem

_START = itemgetter(0)


def earliest_fit(kind: Kind, duration: int, idle: Timetable) -> Timetable | None:
    """The earliest slots in the idle time that serve a bid of this kind and duration in full."""
    if kind is not Kind.SLICED:
        return next((((start, start + duration),) for start, end in idle if end - start >= duration), None)
    slots = []
    for start, end in idle:
        slots.append((start, min(end, start + duration)))
        duration -= end - start
        if duration <= 0:
            return tuple(slots)
    return None


class Occupancy:
    """Each channel's leased slots in order of start, so that a bid looks only at those near its window."""

    def __init__(self, supply: Problem) -> None:
        self._supply = supply
        self._slots: defaultdict[int, list[tuple[int, int, Lease]]] = defaultdict(list)
        self._longest: defaultdict[int, int] = defaultdict(int)
        self.add(supply.leases)

    def add(self, leases: Iterable[Lease]) -> None:
        for lease in leases:
            for start, end in lease.slots:
                insort(self._slots[lease.channel], (start, end, lease), key=_START)
                self._longest[lease.channel] = max(self._longest[lease.channel], end - start)

    def remove(self, leases: Iterable[Lease]) -> None:
        for lease in leases:
            held = self._slots[lease.channel]
            for start, end in lease.slots:
                del held[held.index((start, end, lease), bisect_left(held, start, key=_START))]

    def feasible_time(self, bid: Bid, block: Block) -> Timetable:
        """The time in the bid's window that all the block's channels offer, and that no rival has leased."""
        return reduce(intersect, (self._on_channel(bid, channel) for channel in block))

    def fit(self, bid: Bid, block: Block) -> Timetable | None:
        return earliest_fit(bid.kind, bid.duration, self.feasible_time(bid, block))

    def _on_channel(self, bid: Bid, channel: int) -> Timetable:
        held = self._slots[channel]
        first = bisect_left(held, bid.start - self._longest[channel], key=_START)
        busy = (
            (start, end)
            for start, end, lease in held[first : bisect_left(held, bid.end, key=_START)]
            if end > bid.start and are_rivals(self._supply, bid, lease)
        )
        return subtract(clip(self._supply.channels[channel].availability, bid.start, bid.end), busy)
