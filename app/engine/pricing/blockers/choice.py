"""Try both ways on a sample of the winners, and take the quicker. Refuse if both would take too long."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from app.engine.columns import Columns, Ints, columns_of
from app.engine.pricing.blockers.marks import new_marks
from app.engine.pricing.blockers.rerun import rerun
from app.engine.pricing.blockers.ripple import new_slots, ripple
from app.engine.problem import Problem
from app.engine.pvg.compiled import steps
from app.engine.pvg.compiled.board import Board, run_on_board
from app.engine.pvg.compiled.holding import hold_unsellable_time
from app.engine.pvg.compiled.ranking import periods, ranking
from app.errors import Invalid

# About two minutes. Counted rather than timed, so that a round is refused on every machine or on none.
MAX_EFFORT = 20 * 10**9
_SAMPLE = 64


class Found(NamedTuple):
    blockers: Ints
    effort: int  # above the limit if it gave up


Way = Callable[[Columns, Ints, Ints, int], Found]


def find_blockers(problem: Problem, winners: list[int]) -> list[tuple[int, int, int | None]]:
    columns = columns_of(problem)
    order = ranking(columns.bids)
    ranks = np.flatnonzero(np.isin(order, winners))
    way = _quicker_way(columns, order, ranks)
    limit = 2 * MAX_EFFORT  # the sample may have been lucky
    found = way(columns, order, ranks, limit) if way else None
    if found is None or found.effort > limit:
        raise Invalid(
            "market_too_large",
            f"Critical prices need the round played again without each of its {len(winners):,} winners, "
            "which would take too long. Use pay-as-bid pricing, or run rounds more often so that each "
            "has fewer bids.",
        )
    rows, channels = np.nonzero(found.blockers)
    by_rank = [*order.tolist(), None]
    blockers = (by_rank[rank] for rank in found.blockers[rows, channels].tolist())
    return list(zip(order[ranks[rows]].tolist(), channels.tolist(), blockers, strict=True))


def _quicker_way(columns: Columns, order: Ints, winners: Ints) -> Way | None:
    sample = winners[len(winners) // (2 * _SAMPLE) :: len(winners) // _SAMPLE + 1].copy()
    allowed = MAX_EFFORT * (len(sample) + 1) // (len(winners) + 1)
    # In growing steps, so that little is spent on a way that is hopeless.
    for limit in (allowed // 64, allowed // 8, allowed):
        quicker = None
        for way in WAYS:
            if (effort := way(columns, order, sample, limit).effort) <= limit:
                quicker, limit = way, effort
        if quicker:
            return quicker
    return None


def _by_rerun(columns: Columns, order: Ints, winners: Ints, limit: int) -> Found:
    period = periods(columns.bids)[order]
    period_end = np.searchsorted(period, period, side="right")

    def run(board: Board) -> Found:
        blockers = np.zeros((len(winners), len(board.roots)), np.int64)
        hold_unsellable_time(board)
        rerun(board, period_end, winners, blockers, limit)
        return Found(blockers, int(board.tally["effort"][0]))

    return run_on_board(columns, order, run)


def _by_ripple(columns: Columns, order: Ints, winners: Ints, limit: int) -> Found:
    def run(board: Board) -> Found:
        blockers = np.zeros((len(winners), len(board.roots)), np.int64)
        hold_unsellable_time(board)
        steps.greedy(board)
        board.tally["effort"] = 0
        ripple(board, new_marks(board), new_slots(board), winners, blockers, limit)
        return Found(blockers, int(board.tally["effort"][0]))

    return run_on_board(columns, order, run)


WAYS: tuple[Way, ...] = (_by_ripple, _by_rerun)
