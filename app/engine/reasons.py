"""Why each loser lost. A reason depends on the bid and the supply alone, so it reveals no other bid.

Obstacles are taken away one after another: first the round's other bids, then earlier leases, then reserves.
A bid's reason is the last one to go before it fits. If it still fits nowhere, its reason is what stopped it
on the channel where it got furthest.
"""

from dataclasses import replace

import numpy as np

from app.engine.allocators.pvg.allocator import fit_alone
from app.engine.feasibility.columns import bid_columns
from app.engine.feasibility.conditions import channel_conditions
from app.engine.model.problem import Problem
from app.engine.model.result import Award, Reason

_REASONS = list(Reason)


def loser_reasons(problem: Problem, awards: tuple[Award, ...]) -> dict[int, Reason]:
    winners, bids, now = {award.bid for award in awards}, problem.bids, problem.not_before
    reasons = {j: Reason.EXPIRED for j in range(len(bids)) if j not in winners}
    left = [j for j in reasons if now is None or bids[j].end - now >= bids[j].duration]
    no_leases = replace(problem, leases=())
    no_reserves = replace(no_leases, channels=tuple(c._replace(reserve_per_hour=0) for c in problem.channels))
    for reason, supply, differs in (
        (Reason.OUTBID, problem, True),
        (Reason.ALREADY_LEASED, no_leases, bool(problem.leases)),
        (Reason.BELOW_RESERVE, no_reserves, any(channel.reserve_per_hour for channel in problem.channels)),
    ):
        if differs and left:
            reasons.update(dict.fromkeys(left, reason))
            left = [j for j, fits in zip(left, fit_alone(supply.with_bids(left)), strict=True) if not fits]
    reasons.update(zip(left, _furthest(problem.with_bids(left)), strict=True))
    return reasons


def _furthest(problem: Problem) -> list[Reason]:
    """For bids that fit nowhere: the first unmet condition on the channel where that comes latest."""
    bids, no_time = bid_columns(problem), _REASONS.index(Reason.NO_AVAILABILITY)
    furthest = np.full(len(problem.bids), 0 if problem.channels else no_time, np.int8)
    for conditions in channel_conditions(problem, bids.value, bids.duration):
        stopped = np.full_like(furthest, no_time)
        for reason, met in reversed(conditions.items()):
            stopped[~met] = _REASONS.index(reason)
        np.maximum(furthest, stopped, out=furthest)
    return [_REASONS[number] for number in furthest.tolist()]
