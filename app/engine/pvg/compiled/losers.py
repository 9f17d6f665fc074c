"""The bids that were refused so far, indexed to find those that fit into freed time.

It is a segment tree: node n has the children 2n and 2n + 1, and the second half of the nodes are the bids,
similar ones side by side. A node is a made-up bid that is easier to serve than any loser below it, so if it
does not fit, none of them does.
"""

from typing import NamedTuple

import numpy as np

from app.engine.columns import Ints
from app.engine.jit import inner
from app.engine.pvg.compiled.board import Board
from app.engine.pvg.compiled.heap import new_heap, push
from app.engine.pvg.compiled.places import COMMON
from app.engine.pvg.compiled.tree import Record, Records

GROUP = np.dtype(
    [(name, "i8") for name in ("sliced", "start", "end", "duration", "tree")]  # duration is 0 if it is empty
    + [("rank", "i8"), ("channels", "u8")]  # the best rank, and bit c % 64 for each eligible channel c
)


class Losers(NamedTuple):
    groups: Records
    leaf: Ints  # of each bid
    first_leaf: Ints  # of the bids that are not located, then of each cell, and then the end
    offered: Ints  # for the same runs of leaves, the last pre-emptor whose freed time was offered to them
    queue: Ints  # a heap of groups by rank


def new_losers(board: Board) -> Losers:
    bids = board.users[: len(board.eligible)]
    scale = np.frexp(bids["duration"])[1] // 2
    order = np.lexsort((bids["start"], (bids["tree"] * 2 + bids["sliced"]) * 32 + scale, bids["cell"]))
    leaf = np.empty(len(bids), np.int64)
    leaf[order] = np.arange(len(bids), 2 * len(bids))
    first = len(bids) + np.searchsorted(bids["cell"][order], np.arange(-1, len(board.places.cells) + 1))
    groups = np.zeros(2 * len(bids), GROUP)
    return Losers(groups, leaf, first, np.full(len(first), -1), new_heap(2 * len(bids)))


@inner
def enter(losers: Losers, board: Board, j: int) -> None:
    leaf, bid = losers.groups[losers.leaf[j]], board.users[j]
    leaf.sliced, leaf.start, leaf.end, leaf.duration = bid.sliced, bid.start, bid.end, bid.duration
    leaf.tree, leaf.rank = bid.tree, j
    for word in board.eligible[j]:
        leaf.channels |= word
    _sum_up(losers.groups, losers.leaf[j])


@inner
def leave(losers: Losers, j: int) -> None:
    losers.groups[losers.leaf[j]].duration = 0
    _sum_up(losers.groups, losers.leaf[j])


@inner
def enqueue(losers: Losers, node: int, channel: int, start: int, end: int) -> None:
    """Queue the group if one of it may want time in [start, end) on the channel."""
    group = losers.groups[node]
    touches = group.duration > 0 and group.start < end and group.end > start
    if touches and group.channels >> np.uint64(channel & 63) & np.uint64(1):
        push(losers.queue, group.rank, node)


@inner
def enqueue_cell(losers: Losers, cell: int, j: int, channel: int, start: int, end: int) -> None:
    """Queue the fewest groups that make up the cell, once for pre-emptor `j`."""
    if losers.offered[cell + 1] == j:
        return
    losers.offered[cell + 1] = j
    low, high = losers.first_leaf[cell + 1], losers.first_leaf[cell + 2]
    while low < high:
        if low & 1:
            enqueue(losers, low, channel, start, end)
        if high & 1:
            enqueue(losers, high - 1, channel, start, end)
        low, high = (low + 1) >> 1, high >> 1


@inner
def _sum_up(groups: Records, node: int) -> None:
    while node > 1:
        one, other = groups[node], groups[node ^ 1]
        one = one if one.duration > 0 else other
        other = other if other.duration > 0 else one
        node >>= 1
        if not _join(groups[node], one, other):
            break


@inner
def _join(group: Record, one: Record, other: Record) -> bool:
    """Return whether the group changed."""
    before = group.sliced, group.start, group.end, group.duration, group.tree, group.rank
    channels = group.channels
    group.sliced, group.channels = one.sliced | other.sliced, one.channels | other.channels
    group.start, group.end = min(one.start, other.start), max(one.end, other.end)
    group.duration, group.rank = min(one.duration, other.duration), min(one.rank, other.rank)
    group.tree = one.tree if one.tree == other.tree else COMMON  # whose slots are everybody's rivals
    after = group.sliced, group.start, group.end, group.duration, group.tree, group.rank
    return bool(before != after or channels != group.channels)
