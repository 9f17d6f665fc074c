"""`critical` prices: each of `greedy`'s winners pays the least value with which it would still have won.

With a lower value a bid comes later, when the channels are fuller. In the round without it, each channel has
a *blocker*: the bid after which it fits there no longer. To win, it must meet some channel's reserve and rank
above that channel's blocker.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from app.engine.eligibility import reserve_price
from app.engine.placement import earliest_fit
from app.engine.problem import Problem
from app.engine.pvg.board import Board, idle_time
from app.engine.result import Allocation
from app.engine.size import is_small

Blocker = tuple[int, int, int | None]  # a winner, a channel, and who blocks it there, if anybody does


def cheapest_first(problem: Problem) -> tuple[Problem, list[int]]:
    """The problem with its channels in order of reserve, and where each of them stood.

    `greedy` must take them so under this pricing. Otherwise a high value could land a bid on a costly channel
    while a cheaper one had room, and the bidder would gain by bidding below the costly reserve.
    """
    positions = sorted(range(len(problem.channels)), key=lambda c: problem.channels[c].reserve_per_hour)
    moved_to = {position: number for number, position in enumerate(positions)}
    channels = tuple(problem.channels[position] for position in positions)
    leases = tuple(lease._replace(channel=moved_to[lease.channel]) for lease in problem.leases)
    return replace(problem, channels=channels, leases=leases), positions


def critical_prices(problem: Problem, allocation: Allocation) -> tuple[int, ...]:
    """The allocation must be `greedy`'s on the channels taken `cheapest_first`."""
    problem, _ = cheapest_first(problem)
    winners = [award.bid for award in allocation.awards]
    blockers: Iterable[Blocker]
    if is_small(problem, reruns=len(winners) // 16):
        blockers = _plain_blockers(problem)
    else:
        from app.engine.pricing.blockers.choice import find_blockers

        blockers = find_blockers(problem, winners)
    offers: dict[int, list[int]] = {j: [] for j in winners}
    for j, channel, blocker in blockers:
        reserve = reserve_price(problem.channels[channel], problem.bids[j].duration)
        offers[j].append(reserve if blocker is None else max(reserve, _to_outrank(problem, j, blocker)))
    return tuple(map(min, offers.values()))


def _to_outrank(problem: Problem, j: int, k: int) -> int:
    """The least value that ranks bid `j` above bid `k`. A tie goes to the earlier submission."""
    value, rest = divmod(problem.bids[k].value * problem.bids[j].duration, problem.bids[k].duration)
    return value if rest == 0 and j < k else value + 1


def _plain_blockers(problem: Problem) -> Iterator[Blocker]:
    """Before each winner is placed, play the rest of the round without it."""
    board = Board(problem)
    for rank, j in enumerate(board.ranking):
        later = board.ranking[rank + 1 :]
        open_channels = {channel for channel in board.eligible[j] if _fits(board, j, channel)}
        if not open_channels:
            continue
        for k in later:
            if open_channels and board.place_anywhere(k):
                channel = board.accepted[k].channel
                if channel in open_channels and not _fits(board, j, channel):
                    open_channels.remove(channel)
                    yield j, channel, k
        yield from ((j, channel, None) for channel in open_channels)
        for k in board.accepted.keys() & later:
            board.remove(k)
        board.place_anywhere(j)


def _fits(board: Board, j: int, channel: int) -> bool:
    idle = idle_time(board.room(j, channel), board.rivals(j, channel))
    return earliest_fit(board.bids[j], idle) is not None
