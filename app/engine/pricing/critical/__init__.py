"""Critical-value payments: each of `greedy`'s winners pays the least value with which it would still win.

`greedy` is monotone, in that a higher value never turns a winner into a loser. For such an allocator these
payments make the true value the best bid (Lehmann, O'Callaghan and Shoham, 2002).

With a lower value a bid comes later, when the channels are fuller. In the round without it, each channel has
a *critical bid*, after which it fits there no longer. So

    price = the least, over channels, of max(the reserve, the value that ranks it above the critical bid).
"""

from collections.abc import Callable
from dataclasses import replace

from app.engine.allocators import table
from app.engine.feasibility.eligibility import reserve_price
from app.engine.feasibility.size import is_small
from app.engine.model.options import Options
from app.engine.model.problem import Problem
from app.engine.model.result import Allocation
from app.engine.pricing.critical import plain


def prepare(problem: Problem, options: Options) -> Callable[[], Allocation]:
    reordered, positions = _cheapest_first(problem)
    allocate = table.prepare(reordered, options)
    return lambda: Allocation(
        tuple(won._replace(channel=positions[won.channel]) for won in allocate().awards)
    )


def prices(problem: Problem, allocation: Allocation) -> tuple[int, ...]:
    problem, _ = _cheapest_first(problem)
    offers: dict[int, list[int]] = {award.bid: [] for award in allocation.awards}
    if is_small(problem, reruns=len(offers) // 16):
        found = plain.critical_bids(problem)
    else:
        from app.engine.pricing.critical import compiled

        found = compiled.critical_bids(problem, list(offers))
    for j, channel, critical in found:
        reserve = reserve_price(problem.channels[channel], problem.bids[j].duration)
        offers[j].append(reserve if critical is None else max(reserve, _to_outrank(problem, j, critical)))
    return tuple(map(min, offers.values()))


def _cheapest_first(problem: Problem) -> tuple[Problem, list[int]]:
    """The problem with its channels in order of reserve, and where each of them stood.

    `greedy` must take them so under this pricing. Otherwise a high value could land a bid on a costly channel
    while a cheaper one was free, and the bidder would gain by bidding below the costly reserve.
    """
    positions = sorted(range(len(problem.channels)), key=lambda c: problem.channels[c].reserve_per_hour)
    moved_to = {position: number for number, position in enumerate(positions)}
    channels = tuple(problem.channels[position] for position in positions)
    leases = tuple(lease._replace(channel=moved_to[lease.channel]) for lease in problem.leases)
    return replace(problem, channels=channels, leases=leases), positions


def _to_outrank(problem: Problem, j: int, k: int) -> int:
    """The least value that ranks bid `j` above bid `k`. A tie goes to the earlier submission."""
    value, rest = divmod(problem.bids[k].value * problem.bids[j].duration, problem.bids[k].duration)
    return value if rest == 0 and j < k else value + 1
