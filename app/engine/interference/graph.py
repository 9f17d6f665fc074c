"""The conflict graph as arrays. A vertex is a number, and what stands behind it is this package's secret."""

import math
from collections.abc import Callable, Sequence
from itertools import chain, compress
from operator import attrgetter
from typing import NamedTuple, cast

import numpy as np

from app.engine.interference.rivals import EARTH_RADIUS_M, within_reach
from app.engine.model.arrays import Flags, Floats, Ints, ints, offsets
from app.engine.model.conflicts import ConflictList
from app.engine.model.problem import Problem, User

X, Y, Z, SINE, COSINE = range(5)  # The columns of `discs`.
EVERYWHERE = 4.0  # As a sine, this marks a universal vertex. By the same formula it reaches round the globe.

MAX_TABULATED = 512  # Vertices. The adjacency matrix of more would take longer to make than it saves.

_NO_MATRIX = np.zeros((0, 0), np.bool_)
_NONE = np.zeros(0, np.int64)
_all_within_reach = cast(Callable[..., Flags], within_reach)


class ConflictGraph(NamedTuple):
    # A row for each vertex, as in `rivals.Disc`. Under a conflict list it only says who is universal.
    discs: Floats
    reach: float  # No two rivals that are not universal are as far apart as this.
    # These are empty unless the market has a conflict list. The last two are as in `ConflictList`.
    site: Ints = _NONE  # By vertex. It is of no account for a universal one.
    first_listed: Ints = _NONE
    listed: Ints = _NONE
    # These are empty unless the graph, or one of which it is a subgraph, is `tabulated`.
    matrix: Flags = _NO_MATRIX
    row: Ints = _NONE  # By vertex, its row and column in the matrix.

    @property
    def universal(self) -> Flags:
        """Which vertices are everybody's rivals. Without spatial reuse, all are."""
        return self.discs[:, SINE] > 1

    @property
    def has_list(self) -> bool:
        return len(self.first_listed) > 0

    def subgraph(self, vertices: Ints) -> "ConflictGraph":
        """The graph whose vertex n is this one's `vertices[n]`."""
        site = self.site[vertices] if self.has_list else self.site
        row = self.row[vertices] if len(self.matrix) else self.row
        return self._replace(discs=self.discs.take(vertices, axis=0), site=site, row=row)

    def pairs_among(self, sites: Ints) -> tuple[Ints, Ints]:
        """The listed pairs among these sites, which are in rising order, as positions in them.

        Each pair comes both ways round, in rising order.
        """
        counts, position = np.diff(self.first_listed)[sites], np.full(len(self.first_listed), -1)
        rows = np.arange(counts.sum()) + (self.first_listed[sites] - offsets(counts)[:-1]).repeat(counts)
        position[sites] = np.arange(len(sites))
        one, other = np.arange(len(sites)).repeat(counts), position[self.listed[rows]]
        return one[other >= 0], other[other >= 0]


def graph_of(problem: Problem) -> ConflictGraph:
    """The vertices are the bids, then the leases, and last a universal one for the channels' holders."""
    users: tuple[User, ...] = (*problem.bids, *problem.leases)
    discs = np.zeros((len(users) + 1, 5))
    discs[:, SINE] = EVERYWHERE
    if problem.conflicts is not None:
        return _listed_graph(problem.conflicts, users, discs)
    if problem.radius_m is None and not any(map(attrgetter("radius_m"), users)):
        return ConflictGraph(discs, 0.0)
    radii = [user.location and (user.radius_m or problem.radius_m) for user in users]
    placed = np.flatnonzero(np.fromiter(radii, np.bool_, len(radii)))
    places = chain.from_iterable(compress(map(attrgetter("location"), users), radii))
    lat, lon = np.fromiter(places, np.float64, 2 * len(placed)).reshape(-1, 2).T
    discs[placed] = _discs_at(lat, lon, np.fromiter(filter(None, radii), np.float64, len(placed)))
    return ConflictGraph(discs, 2 * float(discs[placed, SINE].max(initial=0)))


def _discs_at(lat: Floats, lon: Floats, radius_m: Floats) -> Floats:
    """`rivals.disc_at` for many users, to the last bit."""
    radii_m, which = np.unique(radius_m, return_inverse=True)
    (sin_lat, cos_lat), (sin_lon, cos_lon) = _sin_cos(np.radians(lat)), _sin_cos(np.radians(lon))
    sine, cosine = _sin_cos(radii_m / EARTH_RADIUS_M)
    return np.column_stack((cos_lat * cos_lon, cos_lat * sin_lon, sin_lat, sine[which], cosine[which]))


def _sin_cos(angles: Floats) -> list[Floats]:
    """NumPy's own sine may differ from Python's in the last bit."""
    return [np.fromiter(map(f, angles.data), np.float64, len(angles)) for f in (math.sin, math.cos)]


def tabulated(graph: ConflictGraph) -> ConflictGraph:
    """The same graph, with its adjacency matrix if it is small. A search asks about each pair many times."""
    if len(graph.discs) > MAX_TABULATED or graph.universal.all():
        return graph
    each = np.arange(len(graph.discs))
    return graph._replace(matrix=adjacent(graph, each[:, None], each), row=each)


def has_one_radius(problem: Problem) -> bool:
    """Whether the market has neither a conflict list nor any user with a radius of its own."""
    users: tuple[User, ...] = (*problem.bids, *problem.leases)
    return problem.conflicts is None and not any(user.radius_m for user in users)


def _listed_graph(conflicts: ConflictList, users: Sequence[User], discs: Floats) -> ConflictGraph:
    """A site that the list does not know gets a number after those that it does, and has no listed rivals."""
    numbers = dict(conflicts.numbers)
    site = ints(
        [-1 if user.site is None else numbers.setdefault(user.site, len(numbers)) for user in users] + [-1]
    )
    discs[site >= 0, SINE] = 0
    first = np.pad(conflicts.first, (0, len(numbers) - len(conflicts.sites) + 1), mode="edge")
    return ConflictGraph(discs, np.inf, site.clip(0), first, conflicts.rivals)


def adjacent(graph: ConflictGraph, one: int | Ints, other: int | Ints) -> Flags:
    """Whether the vertices are rivals. Arrays of vertices are broadcast against each other."""
    ours, theirs = np.moveaxis(graph.discs[one], -1, 0), np.moveaxis(graph.discs[other], -1, 0)
    if graph.has_list:
        sites = np.union1d(graph.site[one], graph.site[other])
        ends = graph.pairs_among(sites)
        a, b = np.searchsorted(sites, graph.site[one]), np.searchsorted(sites, graph.site[other])
        listed: Flags = (a == b) | np.isin(a * len(sites) + b, ends[0] * len(sites) + ends[1])
        universal: Flags = (ours[SINE] > 1) | (theirs[SINE] > 1)
        return listed | universal
    dx, dy, dz = (ours[axis] - theirs[axis] for axis in (X, Y, Z))
    return _all_within_reach(dx * dx + dy * dy + dz * dz, *ours[SINE:], *theirs[SINE:])
