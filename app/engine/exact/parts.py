"""A market as independent parts, and what is known about each."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from app.engine.columns import Ints, bid_columns
from app.engine.components import candidates, components
from app.engine.eligibility import reserve_price
from app.engine.interference import rival_chord, unit_vector
from app.engine.problem import Problem
from app.engine.result import Award
from app.errors import Invalid

# A pair is a bid and a channel that could serve it. Each is a variable of the model.
MAX_BIDS, MAX_PAIRS = 50_000, 500_000
MAX_PART_BIDS, MAX_PART_PAIRS = 2_000, 10_000


@dataclass(frozen=True)
class Part:
    """Inside a part, a bid is named by its position in `numbers`."""

    whole: Problem
    numbers: Sequence[int]  # each bid's position in the whole problem
    channels: Sequence[Sequence[int]]  # those that might serve each bid
    above_reserve: bool = False  # whether a winner counts for its value less the reserve, or for its value

    def gain(self, j: int, channel: int) -> int:
        bid = self.whole.bids[self.numbers[j]]
        reserve = reserve_price(self.whole.channels[channel], bid.duration) if self.above_reserve else 0
        return bid.value - reserve

    def worth(self, awards: Iterable[Award]) -> int:
        return sum(self.gain(award.bid, award.channel) for award in awards)

    def problem(self) -> Problem:
        return replace(self.whole, bids=tuple(self.whole.bids[number] for number in self.numbers))

    def without(self, j: int) -> "Part":
        return replace(self, channels=[() if k == j else ours for k, ours in enumerate(self.channels)])


class Standing(NamedTuple):
    part: Part
    awards: tuple[Award, ...]  # the best found
    bound: int  # on the worth of any allocation of the part

    @property
    def worth(self) -> int:
        return self.part.worth(self.awards)

    @property
    def proven(self) -> bool:
        return self.worth == self.bound


def split(problem: Problem) -> list[Part]:
    """The independent parts, smallest first. Refuses a market that is too large to model."""
    _limit("This market has", len(problem.bids), MAX_BIDS, "bids")
    by_channel: list[Ints] = []
    pairs = 0
    for members in candidates(problem):
        by_channel.append(members)
        pairs += len(members)
        _limit("This market has at least", pairs, MAX_PAIRS, "pairs of a bid and a channel")
    width = np.bincount(np.concatenate([np.zeros(0, np.int64), *by_channel]))
    # The busiest channel, or only some of its bids, shows most oversized parts in a fraction of the time.
    busiest = sorted(by_channel, key=len)[-1:]
    for looked_at in ([members[: 2 * MAX_PART_BIDS] for members in busiest], busiest, by_channel):
        groups = sorted(components(problem, looked_at), key=len)
        for numbers in reversed(groups):
            subject = "One group of competing bids has at least"
            _limit(subject, len(numbers), MAX_PART_BIDS, "bids")
            _limit(subject, int(width[numbers].sum()), MAX_PART_PAIRS, "pairs of a bid and a channel")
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
    bids, leases = bid_columns(problem), [lease for lease in problem.leases if lease.slots]
    spans = np.array([(lease.slots[0][0], lease.slots[-1][1]) for lease in leases]).reshape(-1, 2)
    points = np.array([unit_vector(at) if (at := lease.location) else (np.nan,) * 3 for lease in leases])
    reach = 2 * rival_chord(problem.radius_m or 0)
    narrowed = []
    for part in parts:
        ours = np.array(part.numbers)
        near = np.flatnonzero((spans[:, 0] < bids.end[ours].max()) & (bids.start[ours].min() < spans[:, 1]))
        if len(near) and bids.located[ours].all():
            low, high = bids.point[ours].min(axis=0) - reach, bids.point[ours].max(axis=0) + reach
            near = near[~((points[near] < low) | (high < points[near])).any(axis=1)]  # NaN is never far
        narrowed.append(replace(part, whole=replace(problem, leases=tuple(leases[n] for n in near.tolist()))))
    return narrowed


def standings_of(parts: Iterable[Part], awards: Iterable[Award]) -> list[Standing]:
    """An allocation of the whole problem, part by part, under the bound that every bid wins."""
    won = {award.bid: award for award in awards}
    return [
        Standing(
            part,
            tuple(won[number]._replace(bid=j) for j, number in enumerate(part.numbers) if number in won),
            sum(max(part.gain(j, channel) for channel in ours) for j, ours in enumerate(part.channels)),
        )
        for part in parts
    ]


def awards_of(standings: Iterable[Standing]) -> tuple[Award, ...]:
    """The parts' awards as an allocation of the whole problem."""
    return tuple(
        sorted(
            award._replace(bid=part.numbers[award.bid]) for part, awards, _ in standings for award in awards
        )
    )
