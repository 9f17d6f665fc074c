"""Repairing a priced allocation after late leases have taken some of its time.

Only awards that collide with a late lease change. `greedy` places their bids again around everything else,
cheapest reserve first. One that finds no place loses, and takes the rest of its package with it. No loser is
admitted, since nothing has priced it.

A winner that moves keeps its price, or pays its new reserve if that is higher. That is within its value,
because `greedy` places no bid under a reserve. The repair draws no random number and reads no clock, so it
replays.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from app.engine.allocators.pvg.allocator import fit_alone
from app.engine.feasibility.eligibility import block_reserve
from app.engine.model.intervals import Interval, clip, merge
from app.engine.model.options import Allocator, Options
from app.engine.model.overtaken import Overtaken
from app.engine.model.problem import Kind, Needs
from app.engine.model.result import Award, after_awards
from app.engine.pricing import critical


def repair(problem: Overtaken, awards: Sequence[Award], prices: Sequence[int]) -> dict[Award, int]:
    """The awards that stand, in the order of their bids, each with its price."""
    supply, bids, displaced = problem.at_end, problem.bids, _colliding(problem, awards)
    paid = {award.bid: price for award, price in zip(awards, prices, strict=True)}
    standing = {award.bid: award for award in awards}
    for j in displaced:
        del standing[j]
    around = after_awards(supply, standing.values()).with_bids(displaced)
    for number, block, slots in critical.prepare(around, Options(Allocator.GREEDY))().awards:
        j = displaced[number]
        standing[j] = Award(j, block, slots)
        paid[j] = max(paid[j], block_reserve(supply, block, bids[j].duration))
    broken = {bids[j].all_of for j in displaced if j not in standing} - {None}
    return {standing[j]: paid[j] for j in sorted(standing) if bids[j].all_of not in broken}


def _colliding(problem: Overtaken, awards: Sequence[Award]) -> list[int]:
    """The bids whose awards share a channel and a moment with a late lease of a rival.

    Each suspect slot becomes a fixed bid for just that slot on that channel, beside the late leases alone.
    """
    leased: defaultdict[int, list[Interval]] = defaultdict(list)
    for lease in problem.late_leases:
        leased[lease.channel] += lease.slots
    busy, owners, probes = {channel: merge(slots) for channel, slots in leased.items()}, [], []
    for j, block, slots in awards:
        for channel in busy.keys() & block:
            there = problem.bids[j]._replace(
                kind=Kind.FIXED,
                needs=Needs(channels=(problem.channels[channel].name,)),
                all_of=None,
                one_of=None,
            )
            for start, end in slots:
                if clip(busy[channel], start, end):
                    owners.append(j)
                    probes.append(there._replace(start=start, end=end, duration=end - start))
    fits = fit_alone(replace(problem.at_end, bids=tuple(probes), leases=problem.late_leases))
    return sorted({j for j, is_free in zip(owners, fits, strict=True) if not is_free})
