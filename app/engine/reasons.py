"""Why each loser lost. No reason reveals the terms of anybody else's bid.

Obstacles are taken away one after another: first the round's other bids, then earlier leases, then reserves.
A bid's reason is the last one to go before it fits. If it still fits nowhere, its reason is what stopped it
on the block where it got furthest. Two more reasons speak of the bidder's own other bids.
"""

from dataclasses import replace
from itertools import compress
from operator import attrgetter

import numpy as np

from app.engine.allocators.pvg.allocator import fit_alone
from app.engine.feasibility.bid_columns import bid_columns
from app.engine.feasibility.conditions import block_conditions
from app.engine.model.arrays import NEVER, ints
from app.engine.model.groups import are_labelled
from app.engine.model.intervals import subtract
from app.engine.model.problem import HOUR_S, NO_NEEDS, Problem
from app.engine.model.result import Award, Reason, after_awards

_REASONS = list(Reason)
_TERMS = "value", "start", "end", "duration"
_MANY = 2000  # losers, from which on it pays to pass over the plain cases first
_CHANNELS_TRIED = 16


def loser_reasons(problem: Problem, awards: tuple[Award, ...]) -> dict[int, Reason]:
    winners, bids = {award.bid for award in awards}, problem.bids
    losers = [j for j in range(len(bids)) if j not in winners]
    if not are_labelled(bids):
        return _own_reasons(problem, losers)
    served, reasons = (
        {bids[j].one_of for j in winners} - {None},
        dict.fromkeys(losers, Reason.ALTERNATIVE_WON),
    )
    reasons |= _own_reasons(problem, [j for j in losers if bids[j].one_of not in served])
    return reasons | dict.fromkeys(_let_down(problem, awards, reasons), Reason.PACKAGE_INCOMPLETE)


def _own_reasons(problem: Problem, losers: list[int]) -> dict[int, Reason]:
    bids, now = problem.bids, problem.not_before
    left = losers if now is None else [j for j in losers if bids[j].end - now >= bids[j].duration]
    reasons = dict.fromkeys(losers, Reason.OUTBID)
    reasons.update(
        dict.fromkeys(set(losers).difference(left) if len(left) < len(losers) else (), Reason.EXPIRED)
    )
    no_leases = replace(problem, leases=())
    no_reserves = replace(no_leases, channels=tuple(c._replace(reserve_per_hour=0) for c in problem.channels))
    for reason, supply, differs in (
        (Reason.OUTBID, problem, True),
        (Reason.ALREADY_LEASED, no_leases, bool(problem.leases)),
        (Reason.BELOW_RESERVE, no_reserves, any(channel.reserve_per_hour for channel in problem.channels)),
    ):
        if differs and left:
            reasons.update(dict.fromkeys(() if reason is Reason.OUTBID else left, reason))
            left = _doubtful(supply, left)
            left = [j for j, fits in zip(left, fit_alone(supply.with_bids(left)), strict=True) if not fits]
    reasons.update(zip(left, _furthest(problem.with_bids(left)), strict=True))
    return reasons


def _doubtful(problem: Problem, losers: list[int]) -> list[int]:
    """Pass over the losers that plainly fit, which in a large round is nearly all of them.

    Such a bid asks nothing of a channel, and finds its duration in one piece of time that nobody has leased.
    """
    if len(losers) < _MANY:
        return losers
    bids = problem.with_bids(losers).bids
    value, start, end, duration = (ints(map(attrgetter(name), bids)) for name in _TERMS)
    doubtful = np.ones(len(bids), bool)
    simple = np.fromiter((bid.needs == NO_NEEDS for bid in bids), bool)
    unconditional = [n for n, c in enumerate(problem.channels) if c.area is None and c.max_eirp_dbm is None]
    for number in unconditional[:_CHANNELS_TRIED]:
        channel = problem.channels[number]
        leased = (slot for lease in problem.leases if lease.channel == number for slot in lease.slots)
        opens, closes = np.array([*subtract(channel.availability, leased), (NEVER, NEVER)]).T
        left = np.flatnonzero(doubtful & simple)
        piece = np.searchsorted(closes, start[left] + duration[left])
        room = np.minimum(closes[piece], end[left]) - np.maximum(opens[piece], start[left])
        # The exact product could pass 64 bits. A bid that is within rounding of the reserve stays doubtful.
        pays = value[left] >= duration[left] * (channel.reserve_per_hour / HOUR_S * (1 + 1e-9))
        doubtful[left[(room >= duration[left]) & pays]] = False
    return list(compress(losers, doubtful.tolist()))


def _furthest(problem: Problem) -> list[Reason]:
    """For bids that fit nowhere: the first unmet condition on the block where that comes latest."""
    no_block, no_time = -1, _REASONS.index(Reason.NO_AVAILABILITY)
    furthest = np.full(len(problem.bids), no_block, np.int8)
    for conditions in block_conditions(problem, bid_columns(problem)):
        stopped = np.full_like(furthest, no_time)
        for reason, met in reversed(conditions.met.items()):
            stopped[~met] = _REASONS.index(reason)
        np.maximum(furthest, stopped, out=furthest, where=conditions.exists)
    without_block = Reason.BANDWIDTH_TOO_NARROW if problem.channels else Reason.NO_AVAILABILITY
    return [without_block if number == no_block else _REASONS[number] for number in furthest.tolist()]


def _let_down(problem: Problem, awards: tuple[Award, ...], reasons: dict[int, Reason]) -> list[int]:
    """The members of losing packages that were not themselves the obstacle.

    If some member could never have been served, that is the obstacle. Otherwise it is those whose time went
    to others, and who so keep the reason `outbid`.
    """
    members = [j for j in reasons if problem.bids[j].all_of is not None]
    hopeless = {problem.bids[j].all_of for j in members if reasons[j] is not Reason.OUTBID}
    members = [j for j in members if reasons[j] is Reason.OUTBID]
    contested = [j for j in members if problem.bids[j].all_of not in hopeless]
    fits = fit_alone(after_awards(problem, awards).with_bids(contested)) if contested else []
    outbid = {j for j, still_fits in zip(contested, fits, strict=True) if not still_fits}
    return [j for j in members if j not in outbid]
