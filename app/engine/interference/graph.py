"""The conflict graph as arrays. A vertex is a number, and what stands behind it is this package's secret."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from app.engine.interference.rivals import disc_at
from app.engine.model.arrays import Flags, Floats, Ints
from app.engine.model.problem import Problem, User

X, Y, Z, RADIUS = range(4)


class ConflictGraph(NamedTuple):
    discs: Floats  # A row for each vertex, as in `rivals.Disc`. A universal vertex has an infinite radius.
    reach: float  # No two rivals that are not universal are as far apart as this.

    @property
    def universal(self) -> Flags:
        """Which vertices are everybody's rivals. Without spatial reuse, all are."""
        return np.isinf(self.discs[:, RADIUS])

    def subgraph(self, vertices: Ints) -> "ConflictGraph":
        """The graph whose vertex n is this one's `vertices[n]`."""
        return self._replace(discs=self.discs.take(vertices, axis=0))


def graph_of(problem: Problem) -> ConflictGraph:
    """The vertices are the bids, then the leases, and last a universal one for the channels' holders."""
    users: tuple[User, ...] = (*problem.bids, *problem.leases)
    discs = np.zeros((len(users) + 1, 4))
    discs[:, RADIUS] = np.inf
    if problem.radius_m is None:
        return ConflictGraph(discs, 0.0)
    located = [vertex for vertex, user in enumerate(users) if user.location]
    rows = (disc_at(user.location, problem.radius_m) for user in users if user.location)
    discs[located] = np.fromiter(chain.from_iterable(rows), np.float64).reshape(-1, 4)
    return ConflictGraph(discs, 2 * float(discs[located, RADIUS].max(initial=0)))


def adjacent(graph: ConflictGraph, one: int | Ints, other: int | Ints) -> Flags:
    """Whether the vertices are rivals. Arrays of vertices are broadcast against each other."""
    discs = graph.discs
    dx, dy = discs[one, X] - discs[other, X], discs[one, Y] - discs[other, Y]
    dz, reach = discs[one, Z] - discs[other, Z], discs[one, RADIUS] + discs[other, RADIUS]
    overlap: Flags = dx * dx + dy * dy + dz * dz < reach * reach
    return overlap
