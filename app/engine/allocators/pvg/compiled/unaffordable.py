"""A memo of the stretches of time in which pre-empting has proved too costly.

A bid that must pre-empt looks for the cheapest start in its whole window, and many bids with wide windows
would each walk past the same slots. So durations are sorted into *classes*, eight to each doubling, and
what one bid's walk proves is kept for its class. The memo of one class on one timeline is a timeline itself,
whose slots are *stretches* that never overlap.

Invariant: from any start in a stretch, the class's shortest duration meets slots whose holders are together
worth at least the stretch's value. New slots only raise that cost, and `forget` follows each slot that goes.
"""

from typing import NamedTuple

import numpy as np

from app.engine.allocators.pvg.compiled import params
from app.engine.kernels.bisect import first_above
from app.engine.kernels.jit import inner
from app.engine.kernels.records import Records, new_records
from app.engine.kernels.timeline import NIL, Nodes, Pool, give_back, insert, new_pool, remove, take_node
from app.engine.kernels.timeline_search import last_ranked_slot
from app.engine.model.arrays import Ints, distinct

NO_ROW = 0


class Unaffordable(NamedTuple):
    """When its rows or nodes run out it learns no more, which costs only speed."""

    long_window: int  # It serves only the bids whose window is at least this many times their duration.
    shortest: Ints  # By class, in rising order, the least and the greatest duration of those bids.
    longest: Ints
    row: Ints  # By `Node.timeline`: its row of `roots`, or NO_ROW.
    roots: Ints  # By row and class. `roots[NO_ROW, 0]` counts the rows that were taken.
    nodes: Nodes
    pool: Records[Pool]  # One record.
    stack: Ints  # Scratch space.


def new_memo(timelines: int, window: Ints, duration: Ints) -> Unaffordable:
    """An empty memo, for so many timelines on all channels together, and for bids of these lengths."""
    served = duration[window // params.LONG_WINDOW >= duration]
    durations, nodes = distinct(served), 1 + params.STRETCHES * len(served)
    doublings = np.maximum(np.frexp(durations)[1] - 4, 0)  # Those of a class share their first four bits.
    rounded = durations >> doublings << doublings
    shortest, longest = (
        durations[np.diff(rounded, prepend=0) != 0],
        durations[np.diff(rounded, append=0) != 0],
    )
    return Unaffordable(
        params.LONG_WINDOW,
        shortest,
        longest,
        np.zeros(timelines if len(served) else 0, np.int64),
        np.zeros((1 + min(timelines, len(served)), len(shortest)), np.int64),
        new_pool(nodes),
        new_records(Pool, 1),
        np.empty(nodes + 2, np.int64),
    )


@inner
def class_of(memo: Unaffordable, duration: int) -> int:
    return first_above(memo.shortest, duration) - 1


@inner
def row_for(memo: Unaffordable, timeline: int) -> int:
    """The timeline's row, which it gets when it first asks, or NO_ROW if none is left."""
    if memo.row[timeline] == NO_ROW and memo.roots[NO_ROW, 0] + 1 < len(memo.roots):
        memo.row[timeline] = memo.roots[NO_ROW, 0] = memo.roots[NO_ROW, 0] + 1
    return int(memo.row[timeline])


@inner
def learn(memo: Unaffordable, row: int, kind: int, start: int, end: int, cost: int) -> None:
    """No span of this class that starts in [start, end) costs less than this."""
    memo.roots[row, kind] = _add(memo, _cut(memo, memo.roots[row, kind], start, end), start, end, cost)


@inner
def forget(memo: Unaffordable, timeline: int, start: int, end: int) -> None:
    """A slot has left the timeline, so every span that met it may be cheaper."""
    if len(memo.row) > 0 and memo.row[timeline] != NO_ROW:
        roots = memo.roots[memo.row[timeline]]
        for kind in range(len(roots)):
            if roots[kind] != NIL:
                roots[kind] = _cut(memo, roots[kind], start - memo.shortest[kind] + 1, end)


@inner
def _cut(memo: Unaffordable, root: int, start: int, end: int) -> int:
    """Take [start, end) out of the stretches, and return the new root. They all have the rank 0."""
    while True:
        node = last_ranked_slot(memo.nodes, memo.stack, root, start, end)
        if node == NIL:
            return root
        first, last, cost = memo.nodes[node].start, memo.nodes[node].end, memo.nodes[node].value
        root = remove(memo.nodes, node)
        give_back(memo.nodes, memo.pool[0], node)
        root = _add(memo, _add(memo, root, first, start, cost), end, last, cost)


@inner
def _add(memo: Unaffordable, root: int, start: int, end: int, cost: int) -> int:
    node = take_node(memo.nodes, memo.pool[0]) if start < end else NIL
    if node == NIL:
        return root
    new = memo.nodes[node]
    new.start, new.end, new.value, new.rank = start, end, cost, 0
    return insert(memo.nodes, root, node)
