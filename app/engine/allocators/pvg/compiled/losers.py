"""The bids that were refused so far, indexed to find those that fit into freed time.

It is a segment tree: node n has the children 2n and 2n + 1, and the second half of the nodes are the bids,
with similar ones side by side. Invariant: a node is a relaxation of the losers below it, that is, a made-up
bid that is easier to serve than any of them. If it does not fit, none of them does.

A package is in the tree through one *witness*, which is a member that fits nowhere. The package cannot win
until that member fits, so the others need not be watched.
"""

from typing import NamedTuple

import numpy as np

from app.engine.allocators.pvg.compiled.board import Board, Request
from app.engine.allocators.pvg.compiled.timelines import COMMON, full_timelines
from app.engine.interference.cells import NO_CELL
from app.engine.kernels.heap import new_heap, push
from app.engine.kernels.jit import inner
from app.engine.kernels.records import Int32, Records, new_records
from app.engine.model.arrays import Ints


class Relaxation(Request):
    """Its duration is 0 if there is no loser below it."""

    rank: Int32  # The first bid below it.
    width_hz: Int32  # None of them is narrower.
    channels: int  # It has bit `c % 64` for each channel c that one of them may use.


class Freed(NamedTuple):
    """It covers all the time that one pre-emption's victims held."""

    start: int
    end: int
    lowest: int  # The least and the greatest of the channels' numbers.
    highest: int
    bits: int  # As in `Relaxation.channels`.


class Losers(NamedTuple):
    tree: Records[Relaxation]
    leaf: Ints  # Each bid's node.
    first_leaf: Ints  # The leaves are in runs: first the universal bids, then each cell's. The end is last.
    offered: Ints  # For each run, the last pre-emptor whose freed time was offered to it.
    queue: Ints  # A heap of nodes by rank.


def new_losers(board: Board) -> Losers:
    bids = board.users.view()[: len(board.eligible)]
    scale = np.frexp(bids["duration"])[1] // 2  # Durations are alike within a factor of four.
    timeline, is_wide = full_timelines(board.layout, bids["timeline"]), bids["width_hz"] > 0
    order = np.lexsort(
        (bids["start"], ((timeline * 2 + is_wide) * 2 + bids["sliced"]) * 32 + scale, bids["cell"])
    )
    leaf = np.empty(len(bids), np.int64)
    leaf[order] = np.arange(len(bids), 2 * len(bids))
    first = len(bids) + np.searchsorted(bids["cell"][order], np.arange(NO_CELL, len(board.layout.cells) + 1))
    tree = new_records(Relaxation, 2 * len(bids))
    return Losers(tree, leaf, first, np.full(len(first), -1), new_heap(len(tree)))


@inner
def enter(losers: Losers, board: Board, j: int) -> None:
    leaf, bid = losers.tree[losers.leaf[j]], board.users[j]
    leaf.sliced, leaf.start, leaf.end, leaf.duration = bid.sliced, bid.start, bid.end, bid.duration
    leaf.timeline, leaf.rank, leaf.width_hz = bid.timeline, j, min(bid.width_hz, 2**31 - 1)
    for word in board.eligible[j]:
        leaf.channels |= -1 if bid.width_hz > 0 else int(np.int64(word))
    _sum_up(losers.tree, losers.leaf[j])


@inner
def renew(losers: Losers, board: Board, dense: int) -> None:
    """The losers of a dense cell that has just woken have a better certain timeline."""
    cell = board.layout.dense[dense]
    for j in board.layout.dense_bids[cell.first_bid : cell.last_bid]:
        if losers.tree[losers.leaf[j]].duration > 0:
            enter(losers, board, j)


@inner
def leave(losers: Losers, j: int) -> None:
    """Take bid `j` out of the tree, if it is there."""
    if losers.tree[losers.leaf[j]].duration > 0:
        losers.tree[losers.leaf[j]].duration = 0
        _sum_up(losers.tree, losers.leaf[j])


@inner
def enqueue(losers: Losers, node: int, freed: Freed) -> None:
    """Queue the node if a loser below it may want some of the freed time."""
    want = losers.tree[node]
    if want.duration > 0 and want.start < freed.end and want.end > freed.start and want.channels & freed.bits:
        push(losers.queue, want.rank, node)


@inner
def enqueue_cell(losers: Losers, cell: int, j: int, freed: Freed) -> None:
    """`enqueue` the fewest nodes that make up the cell, unless that was done for pre-emptor `j` already."""
    if losers.offered[cell + 1] == j:
        return
    losers.offered[cell + 1] = j
    low, high = losers.first_leaf[cell + 1], losers.first_leaf[cell + 2]
    while low < high:
        if low & 1:
            enqueue(losers, low, freed)
        if high & 1:
            enqueue(losers, high - 1, freed)
        low, high = (low + 1) >> 1, high >> 1


@inner
def _sum_up(tree: Records[Relaxation], node: int) -> None:
    """Make the node's ancestors anew, as far up as they change."""
    while node > 1:
        one, other = tree[node], tree[node ^ 1]
        one = one if one.duration > 0 else other
        other = other if other.duration > 0 else one
        node >>= 1
        both = tree[node]
        before = _terms(both)
        both.sliced, both.channels = one.sliced | other.sliced, one.channels | other.channels
        both.start, both.end = min(one.start, other.start), max(one.end, other.end)
        both.duration, both.rank = min(one.duration, other.duration), min(one.rank, other.rank)
        both.width_hz = min(one.width_hz, other.width_hz)
        both.timeline = one.timeline if one.timeline == other.timeline else COMMON  # Everybody's rivals.
        if before == _terms(both):
            break


@inner
def _terms(of: Relaxation) -> tuple[int, ...]:
    return of.sliced, of.start, of.end, of.duration, of.timeline, of.rank, of.width_hz, of.channels
