"""What each bid of a part could get on each block, and who is in its way.

Channels that some wide bid could hold together are one *lane*. Any other channel is a lane by itself. A
lane's conflict graph has a vertex for each choice of a bid and a block, and joins two if their bids are
rivals and their blocks share a channel. The model needs to know nothing else about frequencies.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from app.engine.allocators.exact.graphs import Graph, covering_cliques, mask_of
from app.engine.allocators.exact.parts import Part
from app.engine.feasibility.bid_columns import bid_columns
from app.engine.feasibility.occupancy import Occupancy, earliest_fit
from app.engine.interference.graph import adjacent, graph_of
from app.engine.model.arrays import Flags
from app.engine.model.budget import Deadline
from app.engine.model.groups import Package
from app.engine.model.intervals import Timetable, length
from app.engine.model.problem import Block, Kind
from app.engine.model.result import Award


class Choice(NamedTuple):
    """One bid on one block."""

    bid: int
    block: Block
    gain: int
    duration: int
    sliced: bool
    feasible: Timetable  # All the time that it could use there.

    @property
    def start(self) -> int:
        return self.feasible[0][0]

    @property
    def end(self) -> int:
        return self.feasible[-1][1]

    @property
    def pinned(self) -> bool:
        """Whether it is unbroken and has only one possible start."""
        return not self.sliced and self.end - self.start == self.duration


class Lane(NamedTuple):
    choices: dict[int, Choice]  # By vertex. A bid's first choice here has the bid's own number.
    rivals: Graph
    clashes: Graph  # Rivals whose windows overlap.
    channels: list[int]  # For each of the lane's channels, the set of vertices that hold it.

    def cliques(self, graph: Graph, among: int, deadline: Deadline) -> list[int]:
        """Cliques that hold every edge. Each edge is on some channel, so those are taken one by one."""
        found = (covering_cliques(graph, among & holders, deadline) for holders in self.channels)
        return list(dict.fromkeys(clique for cliques in found for clique in cliques))


class Choices(NamedTuple):
    lanes: list[Lane]
    packages: list[Package]


def choices_of(part: Part, deadline: Deadline) -> Choices:
    problem, used = part.problem(), {block for ours in part.blocks for block in ours}
    occupancy, joined = Occupancy(problem), DisjointSet({channel for block in used for channel in block})
    for block in used:
        for channel in block[1:]:
            joined.merge(block[0], channel)
    on: defaultdict[int, list[Choice]] = defaultdict(list)
    for j, bid in enumerate(problem.bids):
        for block in part.blocks[j]:
            deadline.check()
            sliced, feasible = bid.kind is Kind.SLICED, occupancy.feasible_time(bid, block)
            feasible = tuple(piece for piece in feasible if sliced or length([piece]) >= bid.duration)
            if earliest_fit(bid.kind, bid.duration, feasible):
                on[joined[block[0]]].append(
                    Choice(j, block, part.gain(j, block), bid.duration, sliced, feasible)
                )

    # A part is small, so here the conflict graph's edges can be listed.
    bids, numbers = bid_columns(problem), np.arange(len(problem.bids))
    rivals = adjacent(graph_of(problem), numbers[:, None], numbers)
    opens_first = np.less.outer(bids.start, bids.end)
    matrices = rivals, rivals & opens_first & opens_first.T
    shared = [{j: _mask(row) & ~(1 << j) for j, row in enumerate(matrix)} for matrix in matrices]
    lanes = [
        _wide_lane(ours, matrices, deadline)
        if joined.subset_size(channel) > 1
        else Lane({choice.bid: choice for choice in ours}, shared[0], shared[1], [-1])
        for channel, ours in sorted(on.items())
    ]
    return Choices(lanes, part.packages())


def held_in(lane: Lane, awards: Iterable[Award]) -> dict[int, Timetable]:
    """The slots of the awards that are in the lane, by vertex."""
    won = {(j, block): slots for j, block, slots in awards}
    return {vertex: won[choice[:2]] for vertex, choice in lane.choices.items() if choice[:2] in won}


def _wide_lane(ours: list[Choice], matrices: tuple[Flags, Flags], deadline: Deadline) -> Lane:
    spare, choices, holders = count(len(matrices[0])), dict[int, Choice](), defaultdict(list)
    for choice in ours:
        choices[vertex := next(spare) if choice.bid in choices else choice.bid] = choice
        for channel in choice.block:
            holders[channel].append(vertex)
    channels = {channel: mask_of(vertices) for channel, vertices in holders.items()}
    bid_of = np.array([choices[vertex].bid if vertex in choices else 0 for vertex in range(next(spare))])
    rivals, clashes = graphs = dict[int, int](), dict[int, int]()
    for vertex, choice in choices.items():
        deadline.check()
        sharing = 0
        for channel in choice.block:
            sharing |= channels[channel]
        for graph, matrix in zip(graphs, matrices, strict=True):
            graph[vertex] = _mask(matrix[choice.bid, bid_of]) & sharing & ~(1 << vertex)
    return Lane(choices, rivals, clashes, list(channels.values()))


def _mask(flags: Flags) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")
