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

# Two or three minutes. Counted rather than timed, so that a round is refused on every machine or on none.
MAX_EFFORT = 12 * 10**9
_RIPPLE_COST = 3  # its steps take about this many times as long as a rerun's
_SAMPLE = 64
_MAX_PARTS = 16


class Found(NamedTuple):
    blockers: Ints
    effort: int  # above the limit if it gave up


Way = Callable[[Columns, Ints, Ints, int], Found]


def find_blockers(problem: Problem, winners: list[int]) -> list[tuple[int, int, int | None]]:
    columns = columns_of(problem)
    plans, left = [], MAX_EFFORT
    for order in _parts(columns):
        ranks = np.flatnonzero(np.isin(order, winners))
        if (choice := _quicker_way(columns, order, ranks, left)) is None:
            raise _refusal(len(winners))
        plans.append((choice[0], order, ranks))
        left -= choice[1]
    blockers: list[tuple[int, int, int | None]] = []
    left = 2 * MAX_EFFORT  # the samples may have been lucky
    for way, order, ranks in plans:
        found = way(columns, order, ranks, left)
        if (left := left - found.effort) < 0:
            raise _refusal(len(winners))
        rows, channels = np.nonzero(found.blockers)
        by_rank = [*order.tolist(), None]
        who = (by_rank[rank] for rank in found.blockers[rows, channels].tolist())
        blockers += zip(order[ranks[rows]].tolist(), channels.tolist(), who, strict=True)
    return blockers


def _parts(columns: Columns) -> list[Ints]:
    """The ranking, cut between periods. Searches are quicker on the smaller board that each part gets."""
    order = ranking(columns.bids)
    period = periods(columns.bids)[order]
    part = np.searchsorted(period, period) * _MAX_PARTS // max(len(order), 1)
    return np.split(order, np.flatnonzero(np.diff(part)) + 1)


def _quicker_way(columns: Columns, order: Ints, winners: Ints, budget: int) -> tuple[Way, int] | None:
    """The way, and the effort that it is expected to take for all these winners."""
    sample = winners[len(winners) // (2 * _SAMPLE) :: len(winners) // _SAMPLE + 1].copy()
    allowed = budget * (len(sample) + 1) // (len(winners) + 1)
    # In growing steps, so that little is spent on a way that is hopeless.
    for limit in (allowed // 64, allowed // 8, allowed):
        quicker = None
        for way in WAYS:
            if (effort := way(columns, order, sample, limit).effort) <= limit:
                quicker, limit = way, effort
        if quicker:
            return quicker, limit * (len(winners) + 1) // (len(sample) + 1)
    return None


def _refusal(winners: int) -> Invalid:
    return Invalid(
        "market_too_large",
        f"Critical prices need the round played again without each of its {winners:,} winners, which would "
        "take too long. Use pay-as-bid pricing, or run rounds more often so that each has fewer bids.",
    )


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
        ripple(board, new_marks(board), new_slots(board), winners, blockers, limit // _RIPPLE_COST)
        return Found(blockers, _RIPPLE_COST * int(board.tally["effort"][0]))

    return run_on_board(columns, order, run)


WAYS: tuple[Way, ...] = (_by_ripple, _by_rerun)
