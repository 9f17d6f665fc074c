"""What each bid of a part could get on each channel, and who is in its way."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from app.engine.columns import Flags, bid_columns
from app.engine.exact.clock import Deadline
from app.engine.exact.graphs import Graph
from app.engine.exact.parts import Part
from app.engine.interference import rival_chord
from app.engine.intervals import Timetable, length
from app.engine.placement import earliest_fit, room_for
from app.engine.problem import Kind, Problem


class Choice(NamedTuple):
    """One bid on one channel."""

    gain: int
    duration: int
    sliced: bool
    room: Timetable  # all the time that it could use there

    @property
    def start(self) -> int:
        return self.room[0][0]

    @property
    def end(self) -> int:
        return self.room[-1][1]

    @property
    def pinned(self) -> bool:
        """Whether it is one block with only one place to go."""
        return not self.sliced and self.end - self.start == self.duration


class Choices(NamedTuple):
    on: dict[int, dict[int, Choice]]  # by channel, then by bid
    rivals: Graph
    clashes: Graph  # rivals whose windows overlap


def choices_of(part: Part, deadline: Deadline) -> Choices:
    problem = part.problem()
    leases = defaultdict(list)
    for lease in problem.leases:
        leases[lease.channel].append(lease)
    used = sorted({channel for ours in part.channels for channel in ours})
    supply = {channel: replace(problem, leases=tuple(leases[channel])) for channel in used}
    on: dict[int, dict[int, Choice]] = {channel: {} for channel in used}
    for j, bid in enumerate(problem.bids):
        for channel in part.channels[j]:
            deadline.check()
            sliced, room = bid.kind is Kind.SLICED, room_for(supply[channel], bid, channel)
            room = tuple(piece for piece in room if sliced or length([piece]) >= bid.duration)
            if earliest_fit(bid, room):
                on[channel][j] = Choice(part.gain(j, channel), bid.duration, sliced, room)
    return Choices(on, *_graphs(problem))


def _graphs(problem: Problem) -> tuple[Graph, Graph]:
    """`interference.are_rivals` for all pairs, by the same arithmetic."""
    bids = bid_columns(problem)
    rivals = ~np.outer(bids.located, bids.located)
    if problem.radius_m is not None:
        dx, dy, dz = (np.subtract.outer(axis, axis) for axis in bids.point.T)
        chord = rival_chord(problem.radius_m)
        rivals |= dx * dx + dy * dy + dz * dz < chord * chord
    np.fill_diagonal(rivals, False)
    opens_first = np.less.outer(bids.start, bids.end)
    return _masks(rivals), _masks(rivals & opens_first & opens_first.T)


def _masks(matrix: Flags) -> Graph:
    rows = np.packbits(matrix, axis=1, bitorder="little")
    return {j: int.from_bytes(row.tobytes(), "little") for j, row in enumerate(rows)}
