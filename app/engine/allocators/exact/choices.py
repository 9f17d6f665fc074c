"""What each bid of a part could get on each channel, and who is in its way."""

from typing import NamedTuple

import numpy as np

from app.engine.allocators.exact.graphs import Graph
from app.engine.allocators.exact.parts import Part
from app.engine.feasibility.columns import bid_columns
from app.engine.feasibility.occupancy import Occupancy, earliest_fit
from app.engine.interference.graph import adjacent, graph_of
from app.engine.model.arrays import Flags
from app.engine.model.budget import Deadline
from app.engine.model.intervals import Timetable, length
from app.engine.model.problem import Kind, Problem


class Choice(NamedTuple):
    """One bid on one channel."""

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


class Choices(NamedTuple):
    on: dict[int, dict[int, Choice]]  # By channel, and then by bid.
    rivals: Graph
    clashes: Graph  # Rivals whose windows overlap.


def choices_of(part: Part, deadline: Deadline) -> Choices:
    problem = part.problem()
    occupancy, used = Occupancy(problem), sorted({channel for ours in part.channels for channel in ours})
    on: dict[int, dict[int, Choice]] = {channel: {} for channel in used}
    for j, bid in enumerate(problem.bids):
        for channel in part.channels[j]:
            deadline.check()
            sliced, feasible = bid.kind is Kind.SLICED, occupancy.feasible_time(bid, channel)
            feasible = tuple(piece for piece in feasible if sliced or length([piece]) >= bid.duration)
            if earliest_fit(bid.kind, bid.duration, feasible):
                on[channel][j] = Choice(part.gain(j, channel), bid.duration, sliced, feasible)
    return Choices(on, *_graphs(problem))


def _graphs(problem: Problem) -> tuple[Graph, Graph]:
    """A part is small, so here the conflict graph's edges can be listed."""
    bids, vertices = bid_columns(problem), np.arange(len(problem.bids))
    rivals = adjacent(graph_of(problem), vertices[:, None], vertices)
    np.fill_diagonal(rivals, False)
    opens_first = np.less.outer(bids.start, bids.end)
    return _masks(rivals), _masks(rivals & opens_first & opens_first.T)


def _masks(matrix: Flags) -> Graph:
    rows = np.packbits(matrix, axis=1, bitorder="little")
    return {j: int.from_bytes(row.tobytes(), "little") for j, row in enumerate(rows)}
