"""Critical-value payments: each of `greedy`'s winners pays the least value with which it would still win.

`greedy` is monotone, in that a higher value never turns a winner into a loser. For such an allocator these
payments make the true value the best bid (Lehmann, O'Callaghan and Shoham, 2002).

With a lower value a bid comes later, when the channels are fuller. In the round without it, each place where
it could go has a *critical bid*, which is the first to take that place. So

    price = the least, over places, of max(the reserve, the value that ranks it above the critical bid).

A package is priced as one bidder. Its place is an arrangement of all its members, and an alternative of its
own that wins takes every place from it.
"""

from collections.abc import Callable
from dataclasses import replace

from app.engine.allocators import table
from app.engine.feasibility.columns import columns_of
from app.engine.feasibility.eligibility import block_reserve
from app.engine.feasibility.size import is_small
from app.engine.model.groups import packages_of
from app.engine.model.options import Options
from app.engine.model.problem import Problem
from app.engine.model.result import Allocation, Award
from app.engine.pricing.critical import plain
from app.engine.pricing.shares import split_price


def prepare(problem: Problem, options: Options) -> Callable[[], Allocation]:
    reordered, positions = cheapest_first(problem)
    allocate = table.prepare(reordered, options)
    return lambda: Allocation(
        tuple(Award(j, tuple(positions[c] for c in block), slots) for j, block, slots in allocate().awards)
    )


def prices(problem: Problem, allocation: Allocation, cores: int) -> tuple[int, ...]:
    reordered, won = cheapest_first(problem)[0], {award.bid: award for award in allocation.awards}
    if is_small(problem, reruns=len(won) // 16):
        places = plain.places_without_each(reordered)
    else:
        from app.engine.pricing.critical import compiled

        places = compiled.places_without_each(reordered, list(won), cores)
    columns, least = columns_of(problem), dict[int, int]()
    first, value = columns.bids.package.tolist(), columns.bids.by_package(columns.bids.value).tolist()
    size = columns.bids.by_package(columns.bids.duration.astype(object) * columns.fewest).tolist()
    for j, price, k in places:
        if k is not None:
            # This is the least value that ranks it above the critical bid. A tie goes to the earlier one.
            whole, rest = divmod(value[k] * size[j], size[k])
            price = max(price, whole if rest == 0 and first[j] < first[k] else whole + 1)
        least[first[j]] = min(price, least.get(first[j], price))
    paid: dict[int, int] = {}
    for members, _, _ in packages_of(problem.bids):
        if awards := [won[j] for j in members if j in won]:
            reserve = sum(block_reserve(problem, block, problem.bids[j].duration) for j, block, _ in awards)
            paid |= split_price(problem, awards, max(reserve, least[min(members)]))
    return tuple(paid[j] for j in won)


def cheapest_first(problem: Problem) -> tuple[Problem, list[int]]:
    """The problem with its channels in order of reserve, and where each of them stood.

    `greedy` must take them so under this pricing. Otherwise a high value could land a bid on a costly channel
    while a cheaper one was free, and the bidder would gain by bidding below the costly reserve.
    """
    positions = sorted(range(len(problem.channels)), key=lambda c: problem.channels[c].reserve_per_hour)
    moved_to = {position: number for number, position in enumerate(positions)}
    channels = tuple(problem.channels[position] for position in positions)
    leases = tuple(lease._replace(channel=moved_to[lease.channel]) for lease in problem.leases)
    return replace(problem, channels=channels, leases=leases, cheapest_first=True), positions
