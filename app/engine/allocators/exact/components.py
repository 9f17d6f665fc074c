"""The connected components of a market: groups of bids that cannot affect each other.

Two bids are linked when they are in one group, or when they are rivals, their windows overlap, and some
channel could serve either. There can be billions of links, so they are never listed. A sweep over time joins
each bid to the open windows near it in a disjoint-set forest, and skips those that it is joined to already.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from app.engine.feasibility.bid_columns import bid_columns
from app.engine.feasibility.conditions import block_conditions
from app.engine.feasibility.spectrum import spectrum_of
from app.engine.interference.cells import NO_CELL, SUBCELLS, cells_of
from app.engine.interference.graph import ConflictGraph, adjacent, graph_of
from app.engine.interference.rivals import are_rivals
from app.engine.model.arrays import Ints, distinct
from app.engine.model.intervals import Timetable
from app.engine.model.problem import Block, Problem

_FEW = 16  # Up to this many bids are tested one by one, which is quicker than making arrays of them.


def candidates(problem: Problem) -> Iterator[tuple[Block, Ints]]:
    """Each block, with its eligible bids that have their duration available on its lowest channel."""
    bids, above = bid_columns(problem), spectrum_of(problem).view()["above"].tolist()
    for conditions in block_conditions(problem, bids):
        eligible = np.flatnonzero(conditions.all_met())
        available = problem.channels[conditions.channel].availability
        before = (time_before(available, times[eligible]) for times in (bids.end, bids.start))
        eligible, block = eligible[np.subtract(*before) >= bids.duration[eligible]], [conditions.channel]
        for size in distinct(conditions.size[eligible]).tolist():
            while len(block) < size:
                block.append(above[block[-1]])
            yield tuple(block), eligible[conditions.size[eligible] == size]


def time_before(timetable: Timetable, times: Ints) -> Ints:
    """How much of the timetable lies before each of the times."""
    starts, ends = np.array([(-1, -1), *timetable], np.int64).T
    piece = np.searchsorted(starts, times, side="right") - 1
    before: Ints = (ends - starts).cumsum()[piece] - np.maximum(ends[piece] - times, 0)
    return before


def components(problem: Problem, by_channel: Sequence[Ints]) -> list[list[int]]:
    """The bids of each component, in order, given who might hold each channel. Other bids are in none."""
    bids, graph, first = bid_columns(problem), graph_of(problem), dict[int, int]()
    start, present = bids.start, distinct(np.concatenate([bids.start[:0], *by_channel]))
    forest = DisjointSet(present.tolist())
    for j, group in zip(present.tolist(), bids.group[present].tolist(), strict=True):
        if first.setdefault(group, j) != j:
            forest.merge(j, first[group])
    for members in {members.tobytes(): members for members in by_channel}.values():
        _sweep(problem, graph, members[np.argsort(start[members])], forest)
    return sorted(map(sorted, forest.subsets()))


def _sweep(problem: Problem, graph: ConflictGraph, by_start: Ints, forest: DisjointSet) -> None:
    """Join the linked bids of one channel. Invariant: the open windows of one subcell are all joined."""
    bids, (subcells, first_neighbour, neighbours) = problem.bids, cells_of(graph.subgraph(by_start))
    # For each cell and each of its subcells, the bids whose windows may still be open. The last closes last.
    opened: defaultdict[int, dict[int, list[int]]] = defaultdict(dict)
    unmet: list[int] = []  # The bids that no universal bid has met, and the last to close of those one has.
    for j, subcell in zip(by_start.tolist(), subcells.tolist(), strict=True):
        cell, now = subcell // SUBCELLS, bids[j].start
        if cell == NO_CELL:
            unmet = [k for k in unmet if bids[k].end > now]
            for k in unmet:
                forest.merge(j, k)
            unmet = [max([j, *unmet], key=lambda k: bids[k].end)]
        else:
            unmet.append(j)
            nearby = neighbours[first_neighbour[cell] : first_neighbour[cell + 1]].tolist()
            for other, theirs in (pair for near in (NO_CELL, *nearby) for pair in opened[near].items()):
                if bids[theirs[-1]].end > now and not forest.connected(j, theirs[-1]):
                    theirs[:] = [k for k in theirs if bids[k].end > now]
                    if other in (NO_CELL, subcell) or _has_rival(problem, graph, j, theirs):
                        forest.merge(j, theirs[-1])
        ours = opened[cell].setdefault(subcell, [])
        ours.insert(len(ours) - bool(ours and bids[ours[-1]].end > bids[j].end), j)


def _has_rival(problem: Problem, graph: ConflictGraph, j: int, others: list[int]) -> bool:
    if len(others) <= _FEW:
        return any(are_rivals(problem, problem.bids[j], problem.bids[k]) for k in others)
    return bool(adjacent(graph, j, np.array(others)).any())
