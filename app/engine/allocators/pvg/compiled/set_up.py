"""Making a board that is large enough."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from app.engine.allocators.pvg.compiled.board import Board, Tally, User
from app.engine.allocators.pvg.compiled.holding import hold_closed_time
from app.engine.allocators.pvg.compiled.infeasibility import new_cache
from app.engine.allocators.pvg.compiled.timelines import FIRST_CELL, lay_out
from app.engine.feasibility.columns import NO_CHANNEL, SLICED, Columns
from app.engine.kernels.heap import new_heap
from app.engine.kernels.records import new_records
from app.engine.kernels.timeline import PRICELESS, new_pool
from app.engine.model.arrays import Ints

Outcome = TypeVar("Outcome")


def run_on_board(columns: Columns, order: Ints, run: Callable[[Board], Outcome]) -> Outcome:
    """Call `run` with a board for the bids in `order`, on which only the closed time is held.

    Nobody knows beforehand how many slots there will be, and compiled steps cannot make arrays. So if the
    pool runs out, `run` is called again with a larger one.
    """
    closed, eligible = columns.closed, columns.eligible[order]
    users = new_records(User, len(order) + len(closed.user))
    bids, others = np.split(users.view(), [len(order)])
    graph = columns.graph.subgraph(np.concatenate((order, closed.user)))
    layout, users.view()["cell"], bids["timeline"] = lay_out(graph, len(order))
    bids["sliced"] = columns.bids.kind[order] == SLICED
    for field in ("start", "end", "duration", "value"):
        bids[field] = getattr(columns.bids, field)[order]
    others["start"], others["end"], others["duration"] = closed.start, closed.end, closed.end - closed.start
    others["channel"], others["value"] = closed.channel, PRICELESS

    capacity = 32 + len(users) * (3 + min((len(layout.extents) - len(layout.cells)) // 2, 16))
    while True:
        bids["channel"], users.view()["nodes"], tally = NO_CHANNEL, 0, new_records(Tally, 1)
        cache, bids["cohort"] = new_cache(bids["timeline"], bids["start"], bids["end"], columns.channels)
        roots = np.zeros((columns.channels, FIRST_CELL + len(layout.extents)), np.int64)
        scratch = np.empty(capacity, np.int64), np.empty(capacity + 32, np.int64), new_heap(capacity)
        board = Board(users, eligible, layout, cache, roots, new_pool(capacity), tally, *scratch)
        hold_closed_time(board)
        outcome = run(board)
        if not tally.view()["full"][0]:
            return outcome
        capacity *= 4
