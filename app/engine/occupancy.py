"""Who holds each channel when, for placing bids one at a time among many leases."""

from bisect import bisect_left, insort

from app.engine.interference import are_rivals
from app.engine.intervals import Timetable, clip, subtract
from app.engine.problem import Bid, Lease, Location, Problem


class Occupancy:
    """Each channel's leased slots in order of start, so that a bid looks only at those near its window."""

    def __init__(self, supply: Problem) -> None:
        self._supply = supply
        self._slots: list[list[tuple[int, int, Location | None]]] = [[] for _ in supply.channels]
        self._longest = [0] * len(supply.channels)
        for lease in supply.leases:
            self.add(lease)

    def add(self, lease: Lease) -> None:
        for start, end in lease.slots:
            insort(self._slots[lease.channel], (start, end, lease.location), key=_start)
            self._longest[lease.channel] = max(self._longest[lease.channel], end - start)

    def remove(self, lease: Lease) -> None:
        held = self._slots[lease.channel]
        for start, end in lease.slots:
            del held[held.index((start, end, lease.location), bisect_left(held, start, key=_start))]

    def idle(self, bid: Bid, channel: int) -> Timetable:
        held = self._slots[channel]
        first = bisect_left(held, bid.start - self._longest[channel], key=_start)
        busy = (
            (start, end)
            for start, end, location in held[first : bisect_left(held, bid.end, key=_start)]
            if end > bid.start and are_rivals(bid.location, location, self._supply.radius_m)
        )
        return subtract(clip(self._supply.channels[channel].availability, bid.start, bid.end), busy)


def _start(slot: tuple[int, int, Location | None]) -> int:
    return slot[0]
