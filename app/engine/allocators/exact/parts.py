"""A market as independent parts, and what is known about each."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from app.engine.allocators.exact import params
from app.engine.allocators.exact.components import candidates, components
from app.engine.feasibility.eligibility import reserve_price
from app.engine.interference.cells import cells_of, may_be_rivals
from app.engine.interference.graph import graph_of
from app.engine.model.arrays import Ints
from app.engine.model.problem import Problem
from app.engine.model.result import Award
from app.errors import Invalid


@dataclass(frozen=True)
class Part:
    """Inside a part, a bid is named by its position in `numbers`."""

    whole: Problem
    numbers: Sequence[int]  # Each bid's position in the whole problem.
    channels: Sequence[Sequence[int]]  # Those that might serve each bid.
    above_reserve: bool = False  # Whether a winner counts only for its value less the reserve.

    def gain(self, j: int, channel: int) -> int:
        bid = self.whole.bids[self.numbers[j]]
        reserve = reserve_price(self.whole.channels[channel], bid.duration) if self.above_reserve else 0
        return bid.value - reserve

    def worth(self, awards: Iterable[Award]) -> int:
        return sum(self.gain(award.bid, award.channel) for award in awards)

    def problem(self) -> Problem:
        return self.whole.with_bids(self.numbers)

    def without(self, j: int) -> "Part":
        return replace(self, channels=[() if k == j else ours for k, ours in enumerate(self.channels)])


class Incumbent(NamedTuple):
    """The best allocation of a part that has been found, and a bound on the worth of any."""

    part: Part
    awards: tuple[Award, ...]
    bound: int

    @property
    def worth(self) -> int:
        return self.part.worth(self.awards)

    @property
    def proven(self) -> bool:
        return self.worth == self.bound


def split(problem: Problem) -> list[Part]:
    """The independent parts, smallest first. Refuses a market that is too large to model."""
    _limit("This market has", len(problem.bids), params.MAX_BIDS, "bids")
    by_channel: list[Ints] = []
    pairs = 0
    for members in candidates(problem):
        by_channel.append(members)
        pairs += len(members)
        _limit("This market has at least", pairs, params.MAX_PAIRS, "pairs of a bid and a channel")
    width = np.bincount(np.concatenate([np.zeros(0, np.int64), *by_channel]))
    # The busiest channel, or only some of its bids, shows most oversized parts in a fraction of the time.
    busiest = sorted(by_channel, key=len)[-1:]
    for looked_at in ([members[: 2 * params.MAX_PART_BIDS] for members in busiest], busiest, by_channel):
        groups = sorted(components(problem, looked_at), key=len)
        for numbers in reversed(groups):
            subject = "One group of competing bids has at least"
            _limit(subject, len(numbers), params.MAX_PART_BIDS, "bids")
            _limit(subject, int(width[numbers].sum()), params.MAX_PART_PAIRS, "pairs of a bid and a channel")
    channels = defaultdict(list)
    for number, members in enumerate(by_channel):
        for j in members.tolist():
            channels[j].append(number)
    parts = [Part(problem, numbers, [channels[j] for j in numbers]) for numbers in groups]
    return _with_their_leases(problem, parts) if problem.leases else parts


def _limit(subject: str, count: int, most: int, things: str) -> None:
    if count > most:
        raise Invalid(
            "market_too_large",
            f"{subject} {count:,} {things}, and the allocator exact can model at most {most:,}. "
            "Choose the allocator best, which also reports how close to the optimum it is.",
        )


def _with_their_leases(problem: Problem, parts: list[Part]) -> list[Part]:
    """Leave each part only the leases near it in time and place, so that it need not look at them all."""
    cells, bids = cells_of(graph_of(problem)), problem.bids
    spans = [(lease.slots[0][0], lease.slots[-1][1]) if lease.slots else (0, 0) for lease in problem.leases]
    (starts, ends), narrowed = np.array(spans).T, []
    for part in parts:
        start, end = min(bids[j].start for j in part.numbers), max(bids[j].end for j in part.numbers)
        near = np.flatnonzero((starts < end) & (start < ends))
        near = near[may_be_rivals(cells, np.array(part.numbers), len(bids) + near)]
        leases = tuple(problem.leases[number] for number in near.tolist())
        narrowed.append(replace(part, whole=replace(problem, leases=leases)))
    return narrowed


def incumbents_of(parts: Iterable[Part], awards: Iterable[Award]) -> list[Incumbent]:
    """An allocation of the whole problem, part by part, under the bound that every bid wins."""
    won = {award.bid: award for award in awards}
    return [
        Incumbent(
            part,
            tuple(won[number]._replace(bid=j) for j, number in enumerate(part.numbers) if number in won),
            sum(max(part.gain(j, channel) for channel in ours) for j, ours in enumerate(part.channels)),
        )
        for part in parts
    ]


def awards_of(incumbents: Iterable[Incumbent]) -> tuple[Award, ...]:
    """The parts' awards as an allocation of the whole problem."""
    won = (award._replace(bid=part.numbers[award.bid]) for part, awards, _ in incumbents for award in awards)
    return tuple(sorted(won))
