"""Making a board that is large enough."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from app.engine.allocators.pvg.compiled import params
from app.engine.allocators.pvg.compiled.board import Board, BoardUser, Seen, Tally
from app.engine.allocators.pvg.compiled.holding import hold_closed_time
from app.engine.allocators.pvg.compiled.infeasibility import new_cache
from app.engine.allocators.pvg.compiled.ranking import package_sizes
from app.engine.allocators.pvg.compiled.timelines import (
    COMMON,
    FIRST_CELL,
    NOT_DENSE,
    Layout,
    full_timelines,
    lay_out,
)
from app.engine.allocators.pvg.compiled.unaffordable import new_memo
from app.engine.feasibility.bid_columns import SLICED
from app.engine.feasibility.columns import Columns
from app.engine.feasibility.spectrum import NO_CHANNEL, Spectrum
from app.engine.kernels.heap import new_heap
from app.engine.kernels.records import Records, new_records
from app.engine.kernels.timeline import NOBODY, new_pool
from app.engine.kernels.unrolled import new_chunks
from app.engine.model.arrays import NEVER, Bits, Ints

Outcome = TypeVar("Outcome")


class BoardPlan(NamedTuple):
    """The first fields of a `Board`. With these made, the columns are no longer needed and can be freed."""

    users: Records[BoardUser]
    eligible: Bits
    spectrum: Spectrum
    cheapest_first: bool
    stretch: float
    layout: Layout
    capacity: int  # How many nodes to try first.


def plan_board(columns: Columns, order: Ints, asleep: bool = False) -> BoardPlan:
    """The bids in `order`, and then the closed time. Only a kernel that wakes cells may set `asleep`."""
    closed, eligible = columns.closed, columns.eligible[order]
    users = new_records(BoardUser, len(order) + len(closed.user))
    bids, others = np.split(users.view(), [len(order)])
    graph = columns.graph.subgraph(np.concatenate((order, closed.user)))
    layout, users.view()["cell"], bids["timeline"] = lay_out(graph, len(order), asleep)
    _describe(bids, columns, order)
    others["start"], others["end"] = closed.start, closed.end
    others["channel"], others["rank"] = closed.channel, NOBODY

    slots = len(users) + int(columns.fewest[order].sum()) - len(order)
    capacity = 32 + slots * (3 + min(len(layout.dense), 16))
    capacity = min(capacity, 32 + 64 * len(users))  # Most very wide bids lose, and so need no nodes.
    return BoardPlan(
        users, eligible, columns.spectrum, columns.cheapest_first, columns.stretch, layout, capacity
    )


def run_on_board(plan: BoardPlan, run: Callable[[Board], Outcome]) -> Outcome:
    """Call `run` with a board on which only the closed time is held.

    Nobody knows beforehand how many slots there will be, and compiled steps cannot make arrays. So if the
    pool runs out, `run` is called again with a larger one.
    """
    users, layout, capacity = plan.users, plan.layout, plan.capacity
    bids, channels = users.view()[: len(plan.eligible)], len(plan.spectrum)
    while True:
        bids["timeline"] = full_timelines(layout, bids["timeline"])
        cache, bids["cohort"] = new_cache(bids["timeline"], bids["start"], bids["end"], channels)
        _reset_cells(layout, bids)
        roots = np.zeros((channels, FIRST_CELL + len(layout.extents)), np.int64)
        tally = new_records(Tally, 1)
        state = tally.view()
        state["horizon"], state["pre_empting"], state["possible_for"] = NEVER, NOBODY, NOBODY
        state["marked_for"] = NOBODY
        state["due"], state["awake"] = NOBODY, 0 if layout.starts_asleep else len(layout.dense)
        rivals, possible, members, stack = (np.empty(capacity + 32, np.int64) for _ in range(4))
        board = Board(
            *plan[:-1],
            cache,
            new_memo(roots.size, bids["end"] - bids["start"], bids["duration"]),
            roots,
            new_pool(capacity),
            np.zeros((channels, len(layout.dense) + 1), np.int64),
            new_chunks(
                1 + (capacity // 16 if len(layout.dense) or layout.unrolls_market else 0),
                params.CHUNK_ENTRIES,
            ),
            tally,
            rivals,
            new_records(Seen, channels),
            possible,
            np.zeros(len(layout.graph.first_listed), np.int64),
            np.empty(len(layout.dense) + 1, np.int64),
            members,
            stack,
            new_heap(capacity),
        )
        hold_closed_time(board)
        outcome = run(board)
        if not tally.view()["full"][0]:
            return outcome
        bids["channel"], bids["chosen"], bids["set_aside"], users.view()["nodes"] = NO_CHANNEL, NOBODY, 0, 0
        capacity *= 4


def _reset_cells(layout: Layout, bids: NDArray[np.void]) -> None:
    dense, layout.cells.view()["slots"] = layout.dense.view(), 0
    dense["awake"], dense["spent"], dense["price"] = not layout.starts_asleep, 0, 0
    if layout.starts_asleep:
        bids["timeline"][np.flatnonzero(layout.dense_of != NOT_DENSE)] = COMMON


def _describe(users: NDArray[np.void], columns: Columns, order: Ints) -> None:
    """Fill in the terms of the bids in `order`, which has each package's members together."""
    bids = columns.bids
    users["sliced"], users["channel"], users["chosen"] = bids.kind[order] == SLICED, NO_CHANNEL, NOBODY
    for field in ("start", "end", "duration", "width_hz"):
        users[field] = getattr(bids, field)[order]
    users["value"] = value = bids.by_package(bids.value)[order]
    users["total_duration"] = bids.by_package(bids.duration)[order]
    users["inverse_density"] = package_sizes(columns)[order].astype(np.float64) * (value > 0) / value.clip(1)

    users["rank"] = users["group"] = np.arange(len(order))
    users["members"], users["next_alternative"] = 1, NOBODY
    if bids.are_grouped:
        ranks = np.flatnonzero(np.diff(bids.package[order], prepend=-1))
        members = np.diff(ranks, append=len(order))
        users["rank"], users["members"] = ranks.repeat(members), members.repeat(members)
        by_group = ranks[np.argsort(bids.group[order[ranks]], kind="stable")]
        follows = np.diff(bids.group[order[by_group]], prepend=-1) == 0
        users["next_alternative"][by_group[:-1][follows[1:]]] = by_group[follows]
        users["group"][by_group] = by_group[~follows][(~follows).cumsum() - 1]
        users["group"] = users["group"][users["rank"]]
