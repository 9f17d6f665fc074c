"""What each bid would buy at given prices, if nobody else were in its way."""

from typing import NamedTuple

import numpy as np

from app.engine.bound.grid import Grid
from app.engine.bound.rooms import overlap
from app.engine.columns import SLICED, BidColumns, Floats, Ints
from app.engine.jit import inner


class Entries(NamedTuple):
    room: Floats  # seconds
    slowness: Floats  # the bid's seconds for each millionth of its value
    price: Floats  # for one second
    use: Floats  # seconds bought, as a moving average over the steps


@inner
def buy(bids: BidColumns, grid: Grid, entries: Entries, j: int, weight: float, pad: float) -> float:
    """The least that bid `j` could pay, rounded down. If it gains, its purchase is added to `use`."""
    start, end, duration, edges = (
        bids.start[j],
        bids.end[j],
        bids.duration[j],
        grid.edges[grid.first_cell[j] :],
    )
    least, chosen, margin, at = np.inf, 0, 0.0, 0
    for offer in range(grid.first_offer[j], grid.first_offer[j + 1]):
        first, last = grid.first_entry[offer], grid.first_entry[offer + 1]
        room, price = entries.room[first:last], entries.price[first:last]
        if bids.kind[j] == SLICED:
            cost, dearest = _cheapest_slices(room, price, duration, pad)
            if cost < least:
                least, chosen, margin = cost, offer, dearest
        else:
            cost, begin = _cheapest_block(room, price, edges, start, end, duration, pad)
            if cost < least:
                least, chosen, at = cost, offer, begin
    if least < bids.value[j]:
        first, last = grid.first_entry[chosen], grid.first_entry[chosen + 1]
        use = entries.use[first:last]
        if bids.kind[j] == SLICED:
            _use_slices(entries.room[first:last], entries.price[first:last], use, duration, margin, weight)
        else:
            for i in range(len(use)):
                use[i] += weight * overlap(edges, i, at, at + duration)
    return max(least, 0.0)


@inner
def _cheapest_block(
    room: Floats, price: Floats, edges: Ints, start: int, end: int, duration: int, pad: float
) -> tuple[float, int]:
    """The cost and the start. A sliding block's cost is linear until either of its ends meets an edge."""
    cost, barred, tail, head = 0.0, 0, 0, 0
    while True:
        seconds = overlap(edges, head, start, start + duration)
        cost += seconds * price[head]
        barred += seconds * (room[head] == 0)
        if edges[head + 1] >= start + duration:
            break
        head += 1
    least, best, at, largest = np.inf, start, start, cost
    while True:
        if barred == 0 and cost < least:
            least, best = cost, at
        if at + duration == end:
            return least - pad * largest, best
        tail += edges[tail + 1] == at
        head += edges[head + 1] == at + duration
        seconds = min(edges[tail + 1] - at, min(edges[head + 1], end) - at - duration)
        cost += seconds * (price[head] - price[tail])
        largest = max(largest, cost, seconds * price[head])
        barred += seconds * (int(room[head] == 0) - int(room[tail] == 0))
        at += seconds


@inner
def _cheapest_slices(room: Floats, price: Floats, duration: int, pad: float) -> tuple[float, float]:
    """The cost and the dearest price paid, which is found by bisection."""
    low, high, seconds = np.inf, 0.0, 0.0
    for i in range(len(room)):
        low, high, seconds = min(low, price[i]), max(high, price[i]), seconds + room[i]
    if seconds < duration:
        return np.inf, 0.0
    while low < high:
        middle = (low + high) / 2 if (low + high) / 2 < high else low
        below, above, seconds = low, high, 0.0
        for i in range(len(room)):
            cheap = price[i] <= middle
            seconds += room[i] * cheap
            below = max(below, price[i] if cheap else low)
            above = min(above, high if cheap else price[i])
        low, high = (low, below) if seconds >= duration else (above, high)
    saved = 0.0
    for i in range(len(room)):
        saved += room[i] * max(high - price[i], 0.0)
    return high * duration * (1 - pad) - saved, high


@inner
def _use_slices(
    room: Floats, price: Floats, use: Floats, duration: int, margin: float, weight: float
) -> None:
    """All that is cheaper than the margin, and an even share of what costs just that."""
    cheaper = equal = 0.0
    for i in range(len(room)):
        cheaper += room[i] * (price[i] < margin)
        equal += room[i] * (price[i] == margin)
    share = (duration - cheaper) / max(equal, 1.0)
    for i in range(len(room)):
        use[i] += weight * room[i] * ((price[i] < margin) + share * (price[i] == margin))
