"""What gets a price: pools of channels, by cells of time. Both grow coarser to keep a large market cheap."""

from typing import NamedTuple

import numpy as np

from app.engine.bound.closed import Closed, open_time
from app.engine.columns import WINDOW, BidColumns, Columns, Flags, Floats, Ints

FEW_OFFERS = 1000
MAX_OFFERS = 20_000  # or two for each bid
MAX_CELLS = 500_000  # of all pools together
_CELLS_PER_OFFER = 24
_FEW_ENTRIES = 40_000
_MAX_ENTRIES = 800_000  # or three for each offer
_SAMPLED_PAIRS = 10_000_000  # of a bid and a channel, to tell which channels are alike


class Grid(NamedTuple):
    """An offer is a bid in a pool. It has an entry for each cell that the bid's window touches."""

    edges: Ints  # cell c is from `edges[c]` up to `edges[c + 1]`
    capacity: Floats  # by pool and cell: the open seconds of all the pool's channels
    first_channel: Ints  # by pool, into `channels`
    channels: Ints
    first_cell: Ints  # by bid
    first_offer: Ints  # by bid
    pool: Ints  # by offer
    first_entry: Ints  # by offer


def grid_of(columns: Columns, closed: Closed) -> Grid:
    bids = columns.bids
    pool_of = _pools(columns)
    channels = np.argsort(pool_of, kind="stable")
    first_channel = _firsts(np.bincount(pool_of))
    valued = np.flatnonzero(bids.value)
    takers = [valued[may_use_any(columns, valued, pool)] for pool in np.split(channels, first_channel[1:-1])]
    bid = np.concatenate(takers)
    pool = np.repeat(np.arange(len(takers)), list(map(len, takers)))[np.argsort(bid, kind="stable")]
    offers = np.bincount(bid, minlength=len(bids.value))

    channel, opens, closes = open_time(closed)
    edges = _edges(bids, offers, np.concatenate((opens, closes)), max(1, MAX_CELLS // len(takers)))
    first_cell = np.searchsorted(edges, bids.start, "right") - 1
    cells = np.searchsorted(edges, bids.end) - first_cell
    capacity = _capacity(edges, len(takers), pool_of[channel], opens, closes)
    first_entry = _firsts(np.repeat(cells, offers))
    return Grid(edges, capacity, first_channel, channels, first_cell, _firsts(offers), pool, first_entry)


def _pools(columns: Columns) -> Ints:
    """Each channel alone in a small market. Otherwise channels that the same bids may use share prices.

    That costs the bound little, and bids no longer flock from one channel to the next at each step.
    """
    eligible, count = columns.eligible, len(columns.availability.first) - 1
    if np.bitwise_count(eligible).sum() <= FEW_OFFERS:
        return np.arange(count)
    every = -(-len(eligible) * count // _SAMPLED_PAIRS)
    sample = eligible[::every].astype("<u8").view(np.uint8)
    takers = np.packbits(np.unpackbits(sample, axis=1, count=count, bitorder="little").T, axis=1)
    rank = {pattern: number for number, pattern in enumerate(sorted(set(map(bytes, takers))))}
    offers = every * sum(int.from_bytes(pattern).bit_count() for pattern in rank)
    most = max(MAX_OFFERS, 2 * len(eligible))
    if every > 1 and len(rank) * len(eligible) > most:
        offers = int(np.bitwise_count(eligible).sum())  # a sample can miss bids that may use many channels
    pools = len(rank) if offers <= most else min(len(rank), most // len(eligible))
    return np.array([rank[bytes(pattern)] * pools // len(rank) for pattern in takers])


def may_use_any(columns: Columns, bids: Ints, channels: Ints) -> Flags:
    mask = np.zeros(columns.eligible.shape[1], np.uint64)
    np.bitwise_or.at(mask, channels // 64, np.uint64(1) << (channels % 64).astype(np.uint64))
    flags = np.zeros(len(bids), np.bool_)
    for word in np.flatnonzero(mask):
        flags |= columns.eligible[bids, word] & mask[word] != 0
    return flags


def _edges(bids: BidColumns, offers: Ints, supply_times: Ints, most_cells: int) -> Ints:
    """The times at which anything starts or ends, thinned evenly until the entries are few enough."""
    hull = [bids.start.min(), bids.end.max()]
    slides = bids.kind == WINDOW
    inner_times = (bids.start + bids.duration)[slides], (bids.end - bids.duration)[slides]
    supply_times = np.unique(supply_times.clip(*hull))
    demand_times = np.setdiff1d(np.concatenate((bids.start, bids.end, *inner_times)), supply_times)
    # An edge adds an entry to each offer whose window it splits.
    starts, ends = (np.sort(np.repeat(times, offers)) for times in (bids.start, bids.end))
    demand_splits, supply_splits = (
        np.searchsorted(starts, times) - np.searchsorted(ends, times, "right")
        for times in (demand_times, supply_times)
    )
    # With reuse an entry is in many cliques, so it costs more.
    wanted = min(_CELLS_PER_OFFER * len(starts), _MAX_ENTRIES) // (3 if bids.located.any() else 1)
    most_entries = max(wanted, 3 * len(starts), _FEW_ENTRIES)
    stride = 1
    while True:
        # Supply is thinned last: a block cannot cross a gap in it, but only whole cells can be gaps.
        demand, supply = (slice(every // 2, None, every) for every in (stride, -(-stride // 16)))
        splits = np.concatenate((demand_splits[demand], supply_splits[supply]))
        if len(starts) + splits.sum() <= most_entries and len(splits) < most_cells:
            return np.unique(np.concatenate((hull, demand_times[demand], supply_times[supply])))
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


def _firsts(counts: Ints) -> Ints:
    return np.concatenate(([0], counts.cumsum()))
