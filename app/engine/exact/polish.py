"""Improving a hard part a few bids at a time. This proves nothing, but a proof needs a good allocation."""

from dataclasses import replace
from random import Random

from app.engine.exact.clock import Deadline
from app.engine.exact.parts import Part, Standing, awards_of, standings_of
from app.engine.exact.search import search
from app.engine.interference import are_rivals
from app.engine.problem import Lease, Problem

_CHANNELS = 2
_VISIT_S = 0.15


def polish(standing: Standing, deadline: Deadline, seed: int) -> Standing:
    """Visit the surroundings of random losers, until the time is up or visits have long been in vain."""
    rng, part, problem = Random(seed), standing.part, standing.part.problem()
    size, patience = 6, len(problem.bids)
    while patience and deadline.left_s and not standing.proven:
        winners = {award.bid for award in standing.awards}
        losers = [j for j, ours in enumerate(part.channels) if ours and j not in winners]
        if not losers:
            break
        nearby = _surroundings(standing, problem, rng.choice(losers), size, rng)
        [before] = standings_of([nearby], standing.awards)
        after = search(before, deadline.sooner(_VISIT_S), 1, seed)
        kept = (award for award in standing.awards if award.bid not in nearby.numbers)
        standing = standing._replace(awards=tuple(sorted((*kept, *awards_of([after])))))
        size = max(3, size + (1 if after.proven else -2))
        patience = len(problem.bids) if after.worth > before.worth else patience - 1
    return standing


def _surroundings(standing: Standing, problem: Problem, loser: int, size: int, rng: Random) -> Part:
    """So many winners and losers near this loser, on a few channels. The other winners stay, as leases."""
    part, bids, centre = standing.part, problem.bids, problem.bids[loser]
    channels = set(rng.sample(part.channels[loser], min(_CHANNELS, len(part.channels[loser]))))
    middle = rng.uniform(centre.start, centre.end)

    def distance(j: int, start: int, end: int) -> float:
        apart = 1 if are_rivals(centre.location, bids[j].location, problem.radius_m) else 3
        return max(abs(start - middle), abs(end - middle)) * apart * rng.uniform(1, 2)

    held = [award for award in standing.awards if award.channel in channels]
    held.sort(key=lambda award: distance(award.bid, award.slots[0][0], award.slots[-1][1]))
    winners = {award.bid for award in standing.awards}
    losers = [j for j, ours in enumerate(part.channels) if j not in winners and channels.intersection(ours)]
    losers.sort(key=lambda j: distance(j, bids[j].start, bids[j].end) / (bids[j].value + 1))
    numbers = sorted({loser, *losers[:size], *(award.bid for award in held[:size])})
    leases = tuple(Lease(channel, slots, bids[j].location) for j, channel, slots in held[size:])
    return Part(
        replace(problem, leases=problem.leases + leases),
        numbers,
        [sorted(channels.intersection(part.channels[j])) for j in numbers],
        part.above_reserve,
    )
