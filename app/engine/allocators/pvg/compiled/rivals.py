"""The two ways of `fitting.list_rivals`. `timelines` says where a bid's rivals are to be found."""

from app.engine.allocators.pvg.compiled import params
from app.engine.allocators.pvg.compiled.board import Board
from app.engine.allocators.pvg.compiled.timelines import FIRST_CELL
from app.engine.feasibility.compiled import next_in_block
from app.engine.feasibility.spectrum import NO_CHANNEL
from app.engine.interference.cells import NO_CELL
from app.engine.interference.compiled import are_adjacent_neighbours, is_marked_rival, mark_rivals, meets_any
from app.engine.kernels.jit import inner
from app.engine.kernels.timeline import NIL, NOBODY
from app.engine.kernels.timeline_search import overlapping, sort_by_start
from app.engine.kernels.unrolled import chunks_meeting
from app.engine.model.arrays import NEVER, Ints


@inner
def list_from_cells(board: Board, j: int, lowest: int, start: int, end: int, certain_too: bool) -> int:
    bid, queue, nodes = board.users[j], board.stack, board.nodes
    count, channel, possible = 0, lowest, board.possible[: _list_possible(board, j)]
    while channel != NO_CHANNEL:
        roots = board.roots[channel]
        queue[count] = roots[bid.timeline]
        count += (certain_too | (channel != lowest)) & (queue[count] != NIL)
        for timeline in possible:
            queue[count] = roots[timeline]
            count += queue[count] != NIL
        channel = next_in_block(board.spectrum, lowest, bid.width_hz, channel)
    found, visited = overlapping(nodes, queue, count, start, end)
    count, horizon, graph = 0, board.tally[0].horizon, board.layout.graph
    for node in queue[:found]:  # Whether a slot is a rival's is hard to predict, so this has no branch.
        queue[count] = node
        count += are_adjacent_neighbours(graph, j, nodes[node].user) & (nodes[node].rank < horizon)
    sort_by_start(nodes, queue[:count], board.rivals, board.heap)
    board.tally[0].effort += visited + params.SEARCH_EFFORT + 4 * count
    return count


@inner
def _list_possible(board: Board, j: int) -> int:
    """List in `board.possible` the timelines of the cells that may hold the bid's rivals. Return how many.

    They are the same on every channel, so the list is kept until another bid asks.
    """
    bid, layout, tally, possible = board.users[j], board.layout, board.tally[0], board.possible
    if tally.possible_for != j:
        count = 0
        if bid.cell != NO_CELL:
            home = layout.cells[bid.cell]
            for cell in layout.neighbours[home.first_neighbour : home.last_neighbour]:
                possible[count] = FIRST_CELL + cell
                count += meets_any(layout.graph, j, layout.extents, cell)
        tally.possible_for, tally.possible = j, count
    return tally.possible


@inner
def list_from_unrolled(
    board: Board, j: int, column: int, lowest: int, start: int, end: int, certain_too: bool
) -> int:
    """Certain rivals that lie among possible ones are always listed: that leaves fewer gaps to look up."""
    bid, nodes, horizon = board.users[j], board.nodes, board.tally[0].horizon
    listed, count, channel = board.rivals if bid.width_hz == 0 else board.stack, 0, lowest
    if board.tally[0].marked_for != j:
        board.tally[0].marked_for = j
        mark_rivals(board.layout.graph, j, board.marks)
    while channel != NO_CHANNEL:
        root = board.unrolled[channel, column]
        users = 0 if certain_too or channel != lowest else 1
        count += _scan(
            board, j, chunks_meeting(board.chunks, root, start, end, users), start, end, listed[count:]
        )
        channel = next_in_block(board.spectrum, lowest, bid.width_hz, channel)
    if horizon != NEVER:
        found, count = count, 0
        for node in listed[:found]:
            listed[count] = node
            count += nodes[node].rank < horizon
    if bid.width_hz > 0:
        sort_by_start(nodes, listed[:count], board.rivals, board.heap)
    board.tally[0].effort += params.SEARCH_EFFORT + (count if bid.width_hz == 0 else 4 * count)
    return count


@inner
def _scan(board: Board, j: int, found: int, start: int, end: int, listed: Ints) -> int:
    """List the nodes of the rivals in [start, end) from the chunks just found, and return how many."""
    chunks, graph, marks, count = board.chunks, board.layout.graph, board.marks, 0
    for chunk in chunks.found[:found]:
        entries = chunks.entries[chunk]
        for row in range(chunks.size[chunk]):
            entry = entries[row]
            if entry.start >= end:
                break
            if entry.end > start:
                listed[count] = entry.key
                # The bid stands in for a certain rival, since it is its own, and that saves a branch.
                count += is_marked_rival(graph, j, j if entry.user == NOBODY else entry.user, marks)
        board.tally[0].effort += 1 + chunks.size[chunk] // params.ENTRIES_PER_EFFORT
    return count
