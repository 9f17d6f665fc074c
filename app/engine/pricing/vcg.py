"""Vickrey-Clarke-Groves (VCG) payments: each winner pays the harm that it does to the others.

    price = value - (the optimum with the winner - the optimum without it)

A reserve counts as the seller's own value for the time. So the round maximises value above reserve, and a
winner pays its channel's reserve plus what the other bids lose by its presence. Every optimum must be proven.

A group is one bidder. It is left out whole, so that its own losing alternatives do not raise its price.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

from app.engine.allocators.exact import params
from app.engine.allocators.exact.allocator import set_up
from app.engine.allocators.exact.parts import Incumbent, Part, awards_of, incumbents_of
from app.engine.allocators.exact.time_sharing import improve
from app.engine.model.budget import Deadline
from app.engine.model.groups import leaders
from app.engine.model.options import Options
from app.engine.model.problem import Problem
from app.engine.model.result import Allocation, welfare_of
from app.engine.pricing.shares import split_price
from app.errors import BrokerError, Invalid

_WELFARE_BOUND_S = 1.0


class Unproven(BrokerError):
    """An optimum that a price depends on was not proven in time."""


def prepare(problem: Problem, options: Options) -> Callable[[], Allocation]:
    parts, pvg, limit_s = set_up(problem, options)
    if not all(part.can_be_modelled() for part in parts):
        raise Invalid(
            "market_too_large",
            "vcg prices need proven optima, but wide bids or groups join more than "
            f"{params.MAX_MODEL_BIDS:,} bids, or {params.MAX_MODEL_PAIRS:,} pairs of a bid and a block, "
            "into one part. Choose another pricing.",
        )
    return lambda: _allocate_and_price(parts, Deadline.after(limit_s), pvg(), options)


def prices(problem: Problem, allocation: Allocation, cores: int) -> tuple[int, ...]:
    return allocation.prices


def _allocate_and_price(
    parts: Sequence[Part], deadline: Deadline, start: Allocation, options: Options
) -> Allocation:
    net = [replace(part, above_reserve=True) for part in parts]
    optima = _prove(incumbents_of(net, start.awards), deadline, options, "the allocation")
    winners = [(optimum, bids) for optimum in optima for bids in _winning_groups(optimum)]
    absences = _prove([_without(*winner) for winner in winners], deadline, options, "every winner's price")
    paid: dict[int, int] = {}
    for (optimum, bids), absence in zip(winners, absences, strict=True):
        part = optimum.part
        won = [award._replace(bid=part.numbers[award.bid]) for award in optimum.awards if award.bid in bids]
        # It keeps exactly what it adds to the optimum, and so has nothing to gain by misstating its value.
        paid |= split_price(part.whole, won, welfare_of(part.whole, won) - (optimum.bound - absence.bound))
    awards = awards_of(optima)
    welfare = _plain_welfare(parts, optima, deadline, options)
    bound = sum(incumbent.bound for incumbent in welfare)
    reached = sum(part.worth(optimum.awards) for part, optimum in zip(parts, optima, strict=True))
    return Allocation(awards, bound, reached == bound, prices=tuple(paid[award.bid] for award in awards))


def _winning_groups(optimum: Incumbent) -> list[set[int]]:
    """All the bids of each group that has a winner."""
    group, bids = leaders(optimum.part.problem().bids)[1], defaultdict(set)
    for j, first in enumerate(group):
        bids[first].add(j)
    return [bids[first] for first in dict.fromkeys(group[award.bid] for award in optimum.awards)]


def _without(optimum: Incumbent, bids: set[int]) -> Incumbent:
    others = tuple(award for award in optimum.awards if award.bid not in bids)
    return Incumbent(optimum.part.without(bids), others, optimum.bound)


def _prove(incumbents: list[Incumbent], deadline: Deadline, options: Options, what: str) -> list[Incumbent]:
    incumbents = improve(incumbents, deadline, options)
    if not all(incumbent.proven for incumbent in incumbents):
        raise Unproven(
            "optimum_not_proven",
            f"vcg prices need proven optima, and {what} could not be proven within "
            f"{options.limit_s:g} s. Raise the time limit, or choose another pricing: critical with "
            "the allocator greedy is also truthful.",
        )
    return incumbents


def _plain_welfare(
    parts: Sequence[Part], optima: Sequence[Incumbent], deadline: Deadline, options: Options
) -> list[Incumbent]:
    """Bounds on welfare, which is what `upper_bound` and `optimal` speak of under every pricing.

    Reserves can make the round prefer less welfare on purpose. No price needs this, so it gets little time.
    """
    incumbents = incumbents_of(parts, awards_of(optima))
    for n, (part, optimum) in enumerate(zip(parts, optima, strict=True)):
        used = {channel for ours in part.blocks for block in ours for channel in block}
        if not any(part.whole.channels[channel].reserve_per_hour for channel in used):
            incumbents[n] = optimum
    return improve(incumbents, deadline.sooner(_WELFARE_BOUND_S + len(parts) / 50), options)
