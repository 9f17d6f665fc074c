"""The problem as arrays, for compiled and vectorised code. Bids and channels keep their positions."""

from itertools import chain
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from app.engine.feasibility.bid_columns import BidColumns, bid_columns
from app.engine.feasibility.conditions import block_conditions
from app.engine.feasibility.slots import Slots, joined, slots_of, spread
from app.engine.feasibility.spectrum import Ladder, Spectrum, spectrum_of
from app.engine.interference.graph import ConflictGraph, graph_of
from app.engine.model.arrays import END_OF_TIME, Bits, Flags, Ints, ints
from app.engine.model.problem import Problem
from app.engine.model.result import Reason


class Columns(NamedTuple):
    bids: BidColumns
    spectrum: Spectrum
    eligible: Bits  # For each bid, the channels on which one of its eligible blocks starts.
    fewest: Ints  # For each bid, the fewest channels that can serve it. Its size is that times its duration.
    stretch: float  # No bid can hold more channels than this many times its fewest.
    # The time that is not for sale, by channel and then by start. A lease closes its slots to its rivals, and
    # a channel's holder closes to everybody all that it has not offered.
    closed: Slots
    graph: ConflictGraph
    cheapest_first: bool  # As in `Problem`.

    @property
    def channels(self) -> int:
        return len(self.spectrum)

    @property
    def local(self) -> Flags:
        """Which bids are not everybody's rivals. If there is none, the round has no spatial reuse."""
        return ~self.graph.universal[: len(self.eligible)]


def columns_of(problem: Problem) -> Columns:
    bids, channels = bid_columns(problem), len(problem.channels)
    words, wide = np.zeros((-(-channels // 64), len(problem.bids)), np.uint64), bids.width_hz > 0
    fewest, most = np.where(wide, channels + 1, 1), np.ones(len(wide), np.int64)
    any_wide = wide.any()
    for conditions in block_conditions(problem, bids):
        meets = conditions.all_met() if conditions.met or any_wide else True
        words[conditions.channel // 64] |= meets * np.uint64(1 << conditions.channel % 64)
        if any_wide:
            suitable = conditions.all_met(but=Reason.BELOW_RESERVE)
            np.minimum(fewest, conditions.size, out=fewest, where=suitable)
            np.maximum(most, conditions.size, out=most, where=suitable)
    fewest[fewest > channels] = 1
    closed, graph = _closed_time(problem), graph_of(problem)
    sizes = fewest, float((most / fewest).max(initial=1))
    return Columns(bids, spectrum_of(problem), words.T.copy(), *sizes, closed, graph, problem.cheapest_first)


def usable_channels(columns: Columns) -> Bits:
    """For each bid, all the channels of all its eligible blocks."""
    usable, wide = columns.eligible.copy(), np.flatnonzero(columns.bids.width_hz)
    ladder, reached = Ladder.of(columns.spectrum, np.arange(columns.channels)), np.zeros_like(wide)
    for rung, channel in enumerate(ladder.channel.tolist() if len(wide) else ()):
        sizes = ladder.block_sizes(rung, columns.bids.width_hz[wide])
        reached = np.maximum(reached, rung + sizes * has_any(columns.eligible, wide, np.array([channel])))
        usable[wide[reached > rung], channel // 64] |= np.uint64(1 << channel % 64)
    return usable


def has_any(sets: Bits, bids: Ints, channels: Ints) -> Flags:
    """Which of the bids have at least one of the channels in their set."""
    mask = np.zeros(sets.shape[1], np.uint64)
    np.bitwise_or.at(mask, channels // 64, np.uint64(1) << (channels % 64).astype(np.uint64))
    flags = np.zeros(len(bids), np.bool_)
    for word in np.flatnonzero(mask):
        flags |= sets[bids, word] & mask[word] != 0
    return flags


def _closed_time(problem: Problem) -> Slots:
    first_lease, held = len(problem.bids), []
    holders = first_lease + len(problem.leases)
    for number, channel in enumerate(problem.channels):
        edges = [-1, *chain.from_iterable(channel.availability), END_OF_TIME]
        held.append((holders, (number,), list(zip(edges[::2], edges[1::2], strict=True))))
    channels, slots = (list(map(attrgetter(name), problem.leases)) for name in ("channel", "slots"))
    closed = joined([slots_of(held), spread(np.arange(first_lease, holders), ints(channels), slots)])
    return closed.take(np.lexsort((closed.start, closed.channel)))
