"""Components, cliques and independent sets of one part's conflict graph.

A set of bids is a bit mask, and a graph is each bid's set of neighbours. Libraries were measured and are far
slower here, because these graphs are small, dense and many. On 300 bids, NetworkX takes four times as long to
list the cliques with reuse and a thousand times as long without, and SciPy twenty times as long to find the
components. Neither can be stopped at a deadline.
"""

from collections.abc import Iterable, Iterator, Mapping

from app.engine.model.budget import Deadline

Graph = Mapping[int, int]


def mask_of(bids: Iterable[int]) -> int:
    return sum(1 << j for j in bids)


def members(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def connected_components(graph: Graph, among: int) -> Iterator[int]:
    while among:
        group = frontier = among & -among
        while frontier:
            reached = 0
            for j in members(frontier):
                reached |= graph[j]
            frontier = reached & among & ~group
            group |= frontier
        yield group
        among &= ~group


def maximal_cliques(graph: Graph, among: int, most: int, deadline: Deadline) -> list[int] | None:
    """Bron and Kerbosch's search, with pivots. None if there are more than `most`."""
    found: list[int] = []
    stack = [(0, among, 0)] if among else []
    while stack:
        deadline.check()
        clique, open_, done = stack.pop()
        links = {j: (graph[j] & open_).bit_count() for j in members(open_ | done)}
        size = open_.bit_count()
        # Those that neighbour all the others are in every clique from here.
        for j in [j for j in members(open_) if links[j] == size - 1]:
            clique, open_, done = clique | 1 << j, open_ ^ 1 << j, done & graph[j]
        if open_:
            pivot = max(members(open_ | done), key=links.__getitem__)
            for j in members(open_ & ~graph[pivot]):
                stack.append((clique | 1 << j, open_ & graph[j], done & graph[j]))
                open_, done = open_ ^ 1 << j, done | 1 << j
        elif not done:
            found.append(clique)
            if len(found) > most:
                return None
    return found


def covering_cliques(graph: Graph, among: int, deadline: Deadline) -> list[int]:
    """An edge clique cover: all the maximal ones, which bound best, unless there are very many."""
    cliques = maximal_cliques(graph, among, 3 * among.bit_count(), deadline)
    if cliques is not None:
        return cliques
    cliques, bare = [], {j: graph[j] & among for j in members(among)}
    for j in bare:
        while bare[j]:
            deadline.check()
            clique, open_ = 1 << j, graph[j] & among
            while open_:
                k = next(members(open_ & bare[j] or open_))
                clique, open_ = clique | 1 << k, open_ & graph[k]
            cliques.append(clique)
            for k in members(clique):
                bare[k] &= ~clique
    return cliques


def independent_sets(graph: Graph, among: int, most: int, deadline: Deadline) -> list[int] | None:
    """The maximal sets with no edge inside. None if there are more than `most`."""
    return maximal_cliques({j: among & ~graph[j] & ~(1 << j) for j in members(among)}, among, most, deadline)
