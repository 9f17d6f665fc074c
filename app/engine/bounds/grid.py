"""What gets a price: *pools* of channels, by *cells* of time. Both grow coarser to keep a large market cheap.

Channels that are pooled have one capacity, which is the sum of theirs. That, like a longer cell, only relaxes
the problem further, so the bound stays true. Bids keep their own times, on or off the cells' edges.
"""

from typing import NamedTuple

import numpy as np

from app.engine.bounds import params
from app.engine.feasibility.bid_columns import WINDOW
from app.engine.feasibility.columns import Columns, has_any, usable_channels
from app.engine.feasibility.slots import Slots
from app.engine.model.arrays import END_OF_TIME, Bits, Floats, Ints, distinct, offsets


class Grid(NamedTuple):
    """An *offer* is a bid in a pool. It has an *entry* for each cell that the bid's window touches."""

    edges: Ints  # Cell c is from `edges[c]` up to `edges[c + 1]`.
    capacity: Floats  # By pool and cell: the seconds that the pool's channels have on offer together.
    first_channel: Ints  # By pool, where its channels begin in `channels`.
    channels: Ints
    pool_of: Ints  # By channel.
    usable: Bits  # By bid, the channels that it might hold.
    first_cell: Ints  # By bid, the cell in which its window starts.
    first_offer: Ints  # By bid, where its offers begin.
    pool: Ints  # By offer.
    first_entry: Ints  # By offer, where its entries begin.


def grid_of(columns: Columns) -> Grid:
    bids, usable = columns.bids, usable_channels(columns)
    pool_of = _pools(columns, usable)
    channels = np.argsort(pool_of, kind="stable")
    first_channel = offsets(np.bincount(pool_of))
    valued = np.flatnonzero(bids.by_package(bids.value))
    takers = [valued[has_any(usable, valued, pool)] for pool in np.split(channels, first_channel[1:-1])]
    bid = np.concatenate(takers)
    pool = np.repeat(np.arange(len(takers)), list(map(len, takers)))[np.argsort(bid, kind="stable")]
    offers = np.bincount(bid, minlength=len(bids.value))

    channel, opens, closes = _open_time(columns)
    edges = _edges(columns, offers, np.concatenate((opens, closes)), max(1, params.MAX_CELLS // len(takers)))
    first_cell = np.searchsorted(edges, bids.start, "right") - 1
    cells = np.searchsorted(edges, bids.end) - first_cell
    capacity = _capacity(edges, len(takers), pool_of[channel], opens, closes)
    first_entry = offsets(np.repeat(cells, offers))
    pools = first_channel, channels, pool_of, usable
    return Grid(edges, capacity, *pools, first_cell, offsets(offers), pool, first_entry)


def _pools(columns: Columns, eligible: Bits) -> Ints:
    """Each channel's pool. In a large market, channels that the same bids may use share one.

    That costs the bound little, and bids no longer flock from one channel to the next at each step.
    """
    count, few = (
        columns.channels,
        params.FEW_OFFERS if columns.bids.are_plain else params.FEW_OFFERS_IF_NOT_PLAIN,
    )
    if np.bitwise_count(eligible).sum() <= few:
        return np.arange(count)
    every = -(-len(eligible) * count // params.SAMPLED_PAIRS)
    sample = eligible[::every].astype("<u8").view(np.uint8)
    takers = np.packbits(np.unpackbits(sample, axis=1, count=count, bitorder="little").T, axis=1)
    rank = {pattern: number for number, pattern in enumerate(sorted(set(map(bytes, takers))))}
    offers = every * sum(int.from_bytes(pattern).bit_count() for pattern in rank)
    most = max(params.MAX_OFFERS, 2 * len(eligible))
    if every > 1 and len(rank) * len(eligible) > most:
        offers = int(np.bitwise_count(eligible).sum())  # A sample can miss bids with many channels.
    pools = len(rank) if offers <= most else min(len(rank), most // len(eligible))
    return np.array([rank[bytes(pattern)] * pools // len(rank) for pattern in takers])


def latest_ends(closed: Slots) -> Ints:
    """For each row, the last end among its channel's rows so far."""
    apart = closed.channel * 2 * END_OF_TIME  # This makes the running maximum restart on each channel.
    return np.maximum.accumulate(closed.end + apart) - apart


def _open_time(columns: Columns) -> tuple[Ints, Ints, Ints]:
    """The channel, start and end of each interval that is not closed to everybody."""
    closed = columns.closed.take(columns.graph.universal[columns.closed.user])
    opens = latest_ends(closed)[:-1]
    is_open = (opens < closed.start[1:]) & (closed.channel[:-1] == closed.channel[1:])
    return closed.channel[1:][is_open], opens[is_open], closed.start[1:][is_open]


def _edges(columns: Columns, offers: Ints, supply_times: Ints, most_cells: int) -> Ints:
    """The times at which anything starts or ends, thinned evenly until the entries are few enough."""
    bids = columns.bids
    hull = [bids.start.min(), bids.end.max()]
    slides = bids.kind == WINDOW
    inner_times = (bids.start + bids.duration)[slides], (bids.end - bids.duration)[slides]
    supply_times = distinct(supply_times.clip(*hull))
    demand_times = np.setdiff1d(np.concatenate((bids.start, bids.end, *inner_times)), supply_times)
    # An edge adds an entry to each offer whose window it splits.
    starts, ends = (np.sort(np.repeat(times, offers)) for times in (bids.start, bids.end))
    demand_splits, supply_splits = (
        np.searchsorted(starts, times) - np.searchsorted(ends, times, "right")
        for times in (demand_times, supply_times)
    )
    wanted = min(params.CELLS_PER_OFFER * len(starts), params.MAX_ENTRIES)
    wanted //= params.ENTRY_COST_WITH_REUSE if columns.local.any() else 1
    most_entries = max(wanted, 3 * len(starts), params.FEW_ENTRIES)
    stride = 1
    while True:
        # Supply is thinned last: an unbroken bid cannot cross a gap in it, but only whole cells can be gaps.
        demand, supply = (slice(every // 2, None, every) for every in (stride, -(-stride // 16)))
        splits = np.concatenate((demand_splits[demand], supply_splits[supply]))
        if len(starts) + splits.sum() <= most_entries and len(splits) < most_cells:
            return distinct(np.concatenate((hull, demand_times[demand], supply_times[supply])))
        stride += -(-stride // 4)


def _capacity(edges: Ints, pools: int, pool: Ints, opens: Ints, closes: Ints) -> Floats:
    """Count each interval's end points for the rest of their cell, and for all the cells after it."""
    seconds, channels_open = np.zeros((2, pools, len(edges) + 1), np.int64)
    for times, sign in ((opens, 1), (closes, -1)):
        times = times.clip(edges[0], edges[-1])
        after = np.searchsorted(edges, times)
        np.add.at(seconds, (pool, after), sign * (edges[after] - times))
        np.add.at(channels_open, (pool, after + 1), sign)
    whole_cells = channels_open.cumsum(axis=1)[:, 1:-1] * np.diff(edges)
    capacity: Floats = (seconds[:, 1:-1] + whole_cells).astype(np.float64)
    return capacity
