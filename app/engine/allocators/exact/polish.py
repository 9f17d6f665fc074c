"""Solution polishing: a large neighbourhood search in which CP-SAT re-solves a few bids at a time.

This proves nothing, but a proof needs a good allocation. A neighbourhood grows while it is solved in time.
"""

from random import Random

from app.engine.allocators.exact import params
from app.engine.allocators.exact.parts import Incumbent, Part, awards_of, incumbents_of
from app.engine.allocators.exact.search import search
from app.engine.interference.rivals import are_rivals
from app.engine.model.budget import Deadline
from app.engine.model.groups import leaders
from app.engine.model.problem import Problem
from app.engine.model.result import after_awards


def polish(incumbent: Incumbent, deadline: Deadline, seed: int) -> Incumbent:
    """Visit the neighbourhoods of random losers, until the time is up or visits have long been in vain."""
    rng, part, problem = Random(seed), incumbent.part, incumbent.part.problem()
    size, patience = 6, len(problem.bids)
    while patience and deadline.left_s and not incumbent.proven:
        winners = {award.bid for award in incumbent.awards}
        losers = [j for j, ours in enumerate(part.blocks) if ours and j not in winners]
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
    picked = rng.sample(part.blocks[loser], min(params.POLISH_CHANNELS, len(part.blocks[loser])))
    channels = {channel for block in picked for channel in block}
    middle = rng.uniform(centre.start, centre.end)

    def distance(j: int, start: int, end: int) -> float:
        apart = 1 if are_rivals(problem, centre, bids[j]) else 3
        return max(abs(start - middle), abs(end - middle)) * apart * rng.uniform(1, 2)

    held = [award for award in incumbent.awards if channels.intersection(award.channels)]
    held.sort(key=lambda award: distance(award.bid, award.slots[0][0], award.slots[-1][1]))
    won = {award.bid: award for award in incumbent.awards}
    inside = [[block for block in ours if channels.issuperset(block)] for ours in part.blocks]
    losers = [j for j, ours in enumerate(inside) if j not in won and ours]
    losers.sort(key=lambda j: distance(j, bids[j].start, bids[j].end) / (bids[j].value + 1))
    chosen = {loser, *losers[:size], *(award.bid for award in held[:size])}
    # A bid brings its whole group along. Those others, and winners that reach past the channels, may go
    # anywhere.
    group = leaders(bids)[1]
    groups = {group[j] for j in chosen}
    numbers = [j for j, first in enumerate(group) if first in groups]
    confined = {j for j in chosen if j not in won or won[j].channels in inside[j]}
    allowed = [inside[j] if j in confined else part.blocks[j] for j in numbers]
    others = (award for j, award in won.items() if group[j] not in groups)
    return Part(after_awards(problem, others), numbers, allowed, part.above_reserve)
