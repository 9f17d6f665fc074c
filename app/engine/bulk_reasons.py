"""`reasons.reason_for` for many bids at once."""

from dataclasses import replace

import numpy as np

from app.engine.columns import Ints, bid_columns, channel_conditions, columns_of
from app.engine.problem import Problem
from app.engine.pvg.compiled.rounds import fit_alone
from app.engine.result import Reason

_REASONS = list(Reason)


def reasons_for_all(problem: Problem) -> list[Reason]:
    """Take one obstacle away after another. A bid's reason is the last to go before it fits."""
    bids = problem.bids
    reasons = np.full(len(bids), _REASONS.index(Reason.EXPIRED))
    now = problem.not_before
    left = np.flatnonzero([now is None or bid.end - now >= bid.duration for bid in bids])
    no_leases = replace(problem, leases=())
    no_reserves = replace(no_leases, channels=tuple(c._replace(reserve_per_hour=0) for c in problem.channels))
    for reason, supply, differs in (
        (Reason.OUTBID, problem, True),
        (Reason.ALREADY_LEASED, no_leases, bool(problem.leases)),
        (Reason.BELOW_RESERVE, no_reserves, any(channel.reserve_per_hour for channel in problem.channels)),
    ):
        if differs and len(left) > 0:
            fits = fit_alone(columns_of(_with_bids(supply, left)))
            reasons[left[fits]], left = _REASONS.index(reason), left[~fits]
    reasons[left] = _furthest(_with_bids(problem, left))
    return [_REASONS[number] for number in reasons.tolist()]


def _with_bids(problem: Problem, bids: Ints) -> Problem:
    return replace(problem, bids=tuple(problem.bids[j] for j in bids.tolist()))


def _furthest(problem: Problem) -> Ints:
    """For bids that fit nowhere: the first unmet condition on the channel where that comes latest."""
    no_time = _REASONS.index(Reason.NO_AVAILABILITY)
    furthest = np.full(len(problem.bids), 0 if problem.channels else no_time, np.int8)
    for conditions in channel_conditions(problem, bid_columns(problem)):
        stopped = np.full_like(furthest, no_time)
        for reason, met in reversed(conditions.items()):
            stopped[~met] = _REASONS.index(reason)
        np.maximum(furthest, stopped, out=furthest)
    return furthest.astype(np.int64)
