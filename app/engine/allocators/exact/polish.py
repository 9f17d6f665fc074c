"""Solution polishing: a large neighbourhood search in which CP-SAT re-solves a few bids at a time.

This proves nothing, but a proof needs a good allocation. A neighbourhood grows while it is solved in time.
"""

from random import Random

from app.engine.allocators.exact import params
from app.engine.allocators.exact.parts import Incumbent, Part, awards_of, incumbents_of
from app.engine.allocators.exact.search import search
from app.engine.interference.rivals import are_rivals
from app.engine.model.budget import Deadline
from app.engine.model.problem import Problem
from app.engine.model.result import after_awards


def polish(incumbent: Incumbent, deadline: Deadline, seed: int) -> Incumbent:
    """Visit the neighbourhoods of random losers, until the time is up or visits have long been in vain."""
    rng, part, problem = Random(seed), incumbent.part, incumbent.part.problem()
    size, patience = 6, len(problem.bids)
    while patience and deadline.left_s and not incumbent.proven:
        winners = {award.bid for award in incumbent.awards}
        losers = [j for j, ours in enumerate(part.channels) if ours and j not in winners]
        if not losers:
            break
        nearby = _neighbourhood(incumbent, problem, rng.choice(losers), size, rng)
        [before] = incumbents_of([nearby], incumbent.awards)
        after = search(before, deadline.sooner(params.POLISH_VISIT_S), 1, seed)
        kept = (award for award in incumbent.awards if award.bid not in nearby.numbers)
        incumbent = incumbent._replace(awards=tuple(sorted((*kept, *awards_of([after])))))
        size = max(3, size + (1 if after.proven else -2))
        patience = len(problem.bids) if after.worth > before.worth else patience - 1
    return incumbent


def _neighbourhood(incumbent: Incumbent, problem: Problem, loser: int, size: int, rng: Random) -> Part:
    """So many winners and losers near this loser, on a few channels. The other winners stay, as leases."""
    part, bids, centre = incumbent.part, problem.bids, problem.bids[loser]
    channels = set(rng.sample(part.channels[loser], min(params.POLISH_CHANNELS, len(part.channels[loser]))))
    middle = rng.uniform(centre.start, centre.end)

    def distance(j: int, start: int, end: int) -> float:
        apart = 1 if are_rivals(problem, centre, bids[j]) else 3
        return max(abs(start - middle), abs(end - middle)) * apart * rng.uniform(1, 2)

    held = [award for award in incumbent.awards if award.channel in channels]
    held.sort(key=lambda award: distance(award.bid, award.slots[0][0], award.slots[-1][1]))
    winners = {award.bid for award in incumbent.awards}
    losers = [j for j, ours in enumerate(part.channels) if j not in winners and channels.intersection(ours)]
    losers.sort(key=lambda j: distance(j, bids[j].start, bids[j].end) / (bids[j].value + 1))
    numbers = sorted({loser, *losers[:size], *(award.bid for award in held[:size])})
    allowed = [sorted(channels.intersection(part.channels[j])) for j in numbers]
    return Part(after_awards(problem, held[size:]), numbers, allowed, part.above_reserve)
