"""The pricing rule `vcg`: each winner pays the harm that it does to the others.

A reserve counts as the seller's own value for the time. So the round maximises value above reserve, and a
winner pays its channel's reserve plus what the other bids lose by its presence.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from app.engine.exact.clock import Deadline
from app.engine.exact.parts import Part, Standing, awards_of, standings_of
from app.engine.exact.schedule import improve
from app.engine.options import Options
from app.engine.result import Allocation, Award
from app.errors import BrokerError

_WELFARE_BOUND_S = 1.0


class Unproven(BrokerError):
    """An optimum that a price depends on was not proven in time."""


def vcg(
    parts: Sequence[Part], start: Callable[[], Allocation], deadline: Deadline, options: Options
) -> Allocation:
    """Allocate and price, searching from the allocation that `start` makes."""
    net = [replace(part, above_reserve=True) for part in parts]
    optima = _prove(standings_of(net, start().awards), deadline, options, "the allocation")
    winners = [(optimum, award) for optimum in optima for award in optimum.awards]
    absences = _prove([_without(*winner) for winner in winners], deadline, options, "every winner's price")
    prices = {}
    for (optimum, award), absence in zip(winners, absences, strict=True):
        number = optimum.part.numbers[award.bid]
        # It keeps exactly what it adds to the optimum, and so has nothing to gain by misstating its value.
        prices[number] = optimum.part.whole.bids[number].value - (optimum.bound - absence.bound)
    awards = awards_of(optima)
    welfare = _plain_welfare(parts, optima, deadline, options)
    bound = sum(standing.bound for standing in welfare)
    reached = sum(part.worth(optimum.awards) for part, optimum in zip(parts, optima, strict=True))
    return Allocation(awards, bound, reached == bound, prices=tuple(prices[award.bid] for award in awards))


def _without(optimum: Standing, award: Award) -> Standing:
    others = tuple(other for other in optimum.awards if other.bid != award.bid)
    return Standing(optimum.part.without(award.bid), others, optimum.bound)


def _prove(standings: list[Standing], deadline: Deadline, options: Options, what: str) -> list[Standing]:
    standings = improve(standings, deadline, options)
    if not all(standing.proven for standing in standings):
        raise Unproven(
            "optimum_not_proven",
            f"vcg prices need proven optima, and {what} could not be proven within "
            f"{options.search_limit_s:g} s. Raise the time limit, or choose another pricing: critical with "
            "the allocator greedy is also truthful.",
        )
    return standings


def _plain_welfare(
    parts: Sequence[Part], optima: Sequence[Standing], deadline: Deadline, options: Options
) -> list[Standing]:
    """Bounds on welfare, which is what `upper_bound` and `optimal` speak of under every pricing.

    Reserves can make the round prefer less welfare on purpose. No price needs this, so it gets little time.
    """
    standings = standings_of(parts, awards_of(optima))
    for n, (part, optimum) in enumerate(zip(parts, optima, strict=True)):
        if not any(part.whole.channels[number].reserve_per_hour for ours in part.channels for number in ours):
            standings[n] = optimum
    return improve(standings, deadline.sooner(_WELFARE_BOUND_S + len(parts) / 50), options)
