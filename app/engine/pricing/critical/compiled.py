"""Critical bids for a large round, by whichever of three methods is quickest on a sample of the winners.

Each method lists the places of the winners that it is asked about, as `places` describes. Each gives up
when the board's effort passes a limit.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from app.engine.allocators.pvg.compiled import steps
from app.engine.allocators.pvg.compiled.board import Board
from app.engine.allocators.pvg.compiled.ranking import periods, ranking
from app.engine.allocators.pvg.compiled.set_up import plan_board, run_on_board
from app.engine.feasibility.columns import Columns, columns_of
from app.engine.model.arrays import NEVER, Ints
from app.engine.model.problem import Problem
from app.engine.pricing.critical.by_channel import rerun_by_channel
from app.engine.pricing.critical.incremental import new_journal, resolve_without_each
from app.engine.pricing.critical.marks import new_marks
from app.engine.pricing.critical.plain import Place
from app.engine.pricing.critical.rerun import rerun_without_each
from app.errors import Invalid

# This takes two or three minutes. Effort is counted, not timed, so a round is refused everywhere or nowhere.
MAX_EFFORT = 12 * 10**9
_INCREMENTAL_COST = 3  # Its steps take about this many times as long as a rerun's.
_SAMPLE = 64  # Winners.
_MAX_PARTS = 16

# It takes a board, each bid's period, the winners' ranks, the list to fill and the limit. It returns its
# effort, which is at least NEVER if the board is more than it can hold.
Method = Callable[[Board, Ints, Ints, Ints, int], int]


def places_without_each(problem: Problem, winners: list[int], cores: int) -> Iterator[Place]:
    columns, plans, left = columns_of(problem), [], MAX_EFFORT
    for order in _parts(columns):
        ranks = np.flatnonzero(
            np.isin(order, winners) & (np.diff(columns.bids.package[order], prepend=-1) != 0)
        )
        if (choice := _quicker_method(METHODS, columns, order, ranks, left)) is None:
            raise _refusal(len(winners))
        plans.append((choice[0], columns, order, ranks))
        left -= choice[1]
    left = limit = 2 * MAX_EFFORT  # The samples may have been lucky.
    with ThreadPoolExecutor(cores) as threads:
        runs = [threads.submit(_run_or_replace, *plan, limit) for plan in plans]
        for (_, _, order, _), run in zip(plans, runs, strict=True):
            places, effort = run.result()
            if (left := left - effort) < 0:
                threads.shutdown(cancel_futures=True)
                raise _refusal(len(winners))
            by_rank = order.tolist()
            for rank, reserve, critical in places.tolist():
                yield by_rank[rank], reserve, by_rank[critical] if critical < len(by_rank) else None


def _parts(columns: Columns) -> list[Ints]:
    """The ranking, cut between periods. Searches are quicker on the smaller board that each part gets."""
    order = ranking(columns)
    period = periods(columns.bids)[order]
    part = np.searchsorted(period, period) * _MAX_PARTS // max(len(order), 1)
    return np.split(order, np.flatnonzero(np.diff(part)) + 1)


def _quicker_method(
    methods: Sequence[Method], columns: Columns, order: Ints, winners: Ints, budget: int
) -> tuple[Method, int] | None:
    """The method, and the effort that it is expected to take for all these winners."""
    sample = winners[len(winners) // (2 * _SAMPLE) :: len(winners) // _SAMPLE + 1].copy()
    allowed = budget * (len(sample) + 1) // (len(winners) + 1)
    # The limit grows in steps, so that little is spent on a method that is hopeless.
    for limit in (allowed // 64, allowed // 8, allowed):
        quicker = None
        for method in methods:
            if (effort := _run(method, columns, order, sample, limit)[1]) <= limit:
                quicker, limit = method, effort
        if quicker:
            return quicker, limit * (len(winners) + 1) // (len(sample) + 1)
    return None


def _refusal(winners: int) -> Invalid:
    return Invalid(
        "market_too_large",
        f"Critical prices need the round played again without each of its {winners:,} winners, which would "
        "take too long. Use pay-as-bid pricing, or run rounds more often so that each has fewer bids.",
    )


def _run_or_replace(
    method: Method, columns: Columns, order: Ints, winners: Ints, limit: int
) -> tuple[Ints, int]:
    """`_run`, by another method if this one cannot hold some period that its sample did not reach."""
    places, effort = _run(method, columns, order, winners, limit)
    others = [other for other in METHODS if other is not method]
    if effort >= NEVER and (choice := _quicker_method(others, columns, order, winners, MAX_EFFORT)):
        return _run(choice[0], columns, order, winners, limit)
    return places, effort


def _run(method: Method, columns: Columns, order: Ints, winners: Ints, limit: int) -> tuple[Ints, int]:
    """The places, and the effort, which is above the limit if the method gave up."""

    def run(board: Board) -> tuple[Ints, int]:
        places = np.zeros((len(board.nodes), 3), np.int64)
        effort = method(board, periods(columns.bids)[order], winners, places, limit)
        return places[1 : places[0, 0] + 1], effort

    return run_on_board(plan_board(columns, order), run)


def _incrementally(board: Board, period: Ints, winners: Ints, places: Ints, limit: int) -> int:
    steps.greedy(board)
    board.tally.view()["effort"] = 0
    marks, journal = new_marks(board), new_journal(board)
    effort = resolve_without_each(board, marks, journal, winners, places, limit // _INCREMENTAL_COST)
    return _INCREMENTAL_COST * effort


METHODS: tuple[Method, ...] = (rerun_by_channel, _incrementally, rerun_without_each)
