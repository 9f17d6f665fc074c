import random
from itertools import combinations

from app.engine.allocators.exact.graphs import covering_cliques, mask_of, maximal_cliques, members
from app.engine.model.budget import Deadline

NO_HURRY = Deadline.after(10**6)


def random_graph(seed, size, chance):
    rng = random.Random(seed)
    edges = {pair for pair in combinations(range(size), 2) if rng.random() < chance}
    return edges, {j: mask_of(a + b - j for a, b in edges if j in (a, b)) for j in range(size)}


def test_maximal_cliques_are_those_that_trying_every_set_finds():
    for seed in range(100):
        edges, graph = random_graph(seed, 7, seed / 99)
        cliques = [mask for mask in range(1, 128) if set(combinations(members(mask), 2)) <= edges]
        maximal = [mask for mask in cliques if not any(other > mask == mask & other for other in cliques)]
        assert sorted(maximal_cliques(graph, 127, 100, NO_HURRY)) == maximal


def test_with_too_many_maximal_cliques_a_few_still_cover_every_edge():
    edges, graph = random_graph(0, 40, 0.8)
    cliques = covering_cliques(graph, 2**40 - 1, NO_HURRY)
    assert maximal_cliques(graph, 2**40 - 1, 1000, NO_HURRY) is None
    assert {pair for clique in cliques for pair in combinations(members(clique), 2)} == edges
