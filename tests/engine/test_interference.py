"""Every answer of the conflict graph agrees with the plain rule for two users."""

import re
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from app.engine.interference.cells import NO_CELL, SUBCELLS, cells_of, extents_of, may_be_rivals
from app.engine.interference.cliques import is_certain_member, line_up, rivals_in_line
from app.engine.interference.compiled import are_adjacent, are_adjacent_neighbours, meets_all, meets_any
from app.engine.interference.graph import adjacent, graph_of, tabulated
from app.engine.interference.rivals import are_rivals, disc_at
from app.engine.interference.separator import separate
from app.engine.model.problem import EMPTY, Bid, Kind, Location
from tests.support.cases import ROOT
from tests.support.hard_markets import varied_market
from tests.support.interfering_markets import MODELS


@pytest.fixture(scope="module")
def markets():
    """Each market's graph, and its adjacency matrix by the plain rule. The last vertex is universal."""
    found = []
    for seed in range(120):
        problem = varied_market(seed, bids=14)
        problem = problem if seed % 4 == 3 else MODELS[seed % 2](problem, seed)
        users = (*problem.bids, *problem.leases)
        rivals = np.ones((len(users) + 1,) * 2, np.bool_)
        rivals[:-1, :-1] = [[are_rivals(problem, one, other) for other in users] for one in users] or True
        found.append((graph_of(problem), rivals))
    assert sum(not rivals.all() for _, rivals in found) > 15
    return found


def test_arrays_and_kernels_have_the_plain_rivals(markets):
    for graph, rivals in markets:
        vertices = np.arange(len(rivals))
        assert (adjacent(graph, vertices[:, None], vertices) == rivals).all()
        assert [[are_adjacent(graph, u, v) for v in vertices] for u in vertices] == rivals.tolist()


def test_an_adjacency_matrix_gives_the_same_answers_in_any_subgraph(markets):
    assert any(len(tabulated(graph).matrix) for graph, _ in markets)
    for graph, rivals in markets:
        kept = np.arange(len(rivals))[::-2]
        part, each = tabulated(graph).subgraph(kept), range(len(kept))
        assert [[are_adjacent(part, u, v) for v in each] for u in each] == rivals[np.ix_(kept, kept)].tolist()


def test_the_graphs_discs_are_the_plain_ones_to_the_last_bit():
    rows = np.random.default_rng(1).uniform((-90, -180, 1), (90, 180, 1e7), (2000, 3)).tolist()
    bids = [Bid("", Kind.FIXED, 1, 0, 1, 1, Location(lat, lon), radius_m=radius) for lat, lon, radius in rows]
    discs = graph_of(replace(EMPTY, bids=tuple(bids))).discs[:-1].tolist()
    assert discs == [list(disc_at(bid.location, bid.radius_m)) for bid in bids]


def test_every_rival_is_in_a_neighbouring_cell_or_universal(markets):
    for graph, rivals in markets:
        cells, vertices = cells_of(graph), np.arange(len(rivals))
        assert ((cells.subcell == NO_CELL) == graph.universal).all()
        assert rivals[np.equal.outer(cells.subcell, cells.subcell)].all()
        for vertex in vertices:
            nearby = may_be_rivals(cells, np.array([vertex]), vertices)
            assert nearby[rivals[vertex]].all()
            assert [are_adjacent_neighbours(graph, vertex, v) for v in vertices[nearby]] == [
                *rivals[vertex, nearby]
            ]


def test_an_extent_never_contradicts_its_members(markets):
    for graph, rivals in markets:
        cell = cells_of(graph).subcell // SUBCELLS
        extents = extents_of(graph, cell, cell.max() + 1)
        for vertex, group in np.ndindex(len(rivals), len(extents)):
            theirs = rivals[vertex, cell == group]
            assert meets_any(graph, vertex, extents, group) >= theirs.any()
            assert meets_all(graph, vertex, extents, group) <= theirs.all()


def test_a_separator_leaves_no_rivals_on_opposite_sides(markets):
    for graph, rivals in markets:
        if len(local := np.flatnonzero(~graph.universal)):
            sides = separate(graph, local, np.arange(len(rivals)), 0.4)
            assert not rivals[np.ix_(*(local[inside] for inside, _ in sides))].any()
            for inside, in_the_way in sides:
                assert not rivals[local[inside]][:, ~in_the_way].any()


def test_the_line_finds_all_rivals_and_only_true_cliques(markets):
    for graph, rivals in markets:
        if graph.universal.all():
            continue
        place, line = line_up(graph)
        order, first = np.argsort(place), int(graph.universal.sum())
        line, rivals, listed = line.subgraph(order), rivals[np.ix_(order, order)], np.zeros_like(order)
        for seed in range(first, len(order)):
            found = listed[: rivals_in_line(line, seed, first, len(order), listed)[0]].tolist()
            assert found == [v for v in range(first, len(order)) if v != seed and rivals[seed, v]]
            clique = [seed, *(v for v in found if is_certain_member(line, seed, found[0], v))]
            assert all(rivals[pair] for pair in combinations(clique, 2))


def test_no_allocator_bound_or_pricing_rule_sees_geometry():
    geometry = re.compile(r"\.(discs|reach|location|lat|lon|radius_m|site|conflicts)\b|\bSINE\b")
    folders = (ROOT / "app" / "engine" / name for name in ("allocators", "bounds", "pricing", "kernels"))
    sources = [path for folder in folders for path in folder.rglob("*.py")]
    assert sources
    assert [path.name for path in sources if geometry.search(path.read_text())] == []
