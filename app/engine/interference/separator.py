"""A vertex separator: a few users whose removal leaves two sides with no rivals between them.

Among discs the cut is a plane across the longest axis, and the separator is whoever reaches that plane. Under
a conflict list the sites are put in reverse Cuthill-McKee order, which keeps listed sites close together. The
cut is a place in that order, and the separator is the later sites that have a rival before it.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from app.engine.interference.graph import COSINE, SINE, ConflictGraph
from app.engine.model.arrays import Flags, Ints, quartiles


def separate(graph: ConflictGraph, vertices: Ints, others: Ints, where: float) -> list[tuple[Flags, Flags]]:
    """For each of the two sides, which of `vertices` are on it, and which of `others` may be their rivals.

    No one of `vertices` may be universal. `where`, from 0 to 1, moves the cut through their middle half.
    """
    ours, theirs = graph.subgraph(vertices), graph.subgraph(others)
    sides = (_between_sites if graph.has_list else _by_a_plane)(ours, theirs, where)
    return [(inside, in_the_way | theirs.universal) for inside, in_the_way in sides]


def _by_a_plane(ours: ConflictGraph, theirs: ConflictGraph, where: float) -> list[tuple[Flags, Flags]]:
    axis = int(np.ptp(ours.discs[:, :SINE], axis=0).argmax())
    low, high = quartiles(ours.discs[:, axis])
    at = low + (high - low) * where
    # Very unequal discs reach a little further than the sum of their sines: see `rivals.within_reach`.
    radii = np.concatenate((ours.discs, theirs.discs[~theirs.universal]))[:, [SINE, COSINE]]
    scale = 0.501 / np.sqrt(1 - (np.ptp(radii, axis=0) ** 2).sum() / 4)
    offset, margin = ours.discs[:, axis] - at, scale * (2 * ours.discs[:, SINE])
    other_offset, other_margin = theirs.discs[:, axis] - at, scale * (2 * theirs.discs[:, SINE])
    return [(sign * offset > margin, sign * other_offset > -other_margin) for sign in (1, -1)]


def _between_sites(ours: ConflictGraph, theirs: ConflictGraph, where: float) -> list[tuple[Flags, Flags]]:
    sites = np.union1d(ours.site, theirs.site)
    site, other_site = np.searchsorted(sites, ours.site), np.searchsorted(sites, theirs.site)
    pairs = ours.pairs_among(sites)
    matrix = csr_array((np.ones(len(pairs[0]), np.int64), pairs), shape=(len(sites), len(sites)))
    place = np.argsort(reverse_cuthill_mckee(matrix, symmetric_mode=True))[site]
    low, high = quartiles(place)

    def reached_by(inside: Flags) -> Flags:
        held = np.bincount(site[inside], minlength=len(sites))
        reached: Flags = held + matrix @ held > 0
        return reached

    before = place < low + (high - low) * where
    after = ~reached_by(before)[site]
    return [(inside, reached_by(inside)[other_site]) for inside in (before, after)]
