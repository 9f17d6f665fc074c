"""A market as independent parts, and what is known about each."""

from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from app.engine.allocators.exact import params
from app.engine.allocators.exact.components import candidates, components
from app.engine.feasibility.bid_columns import bid_columns
from app.engine.feasibility.eligibility import block_reserve
from app.engine.feasibility.occupancy import Occupancy
from app.engine.interference.cells import cells_of, may_be_rivals
from app.engine.interference.graph import graph_of
from app.engine.model.arrays import Ints, distinct
from app.engine.model.groups import Package, packages_of
from app.engine.model.problem import Block, Problem
from app.engine.model.result import Award
from app.errors import Invalid


@dataclass(frozen=True)
class Part:
    """Inside a part, a bid is named by its position in `numbers`."""

    whole: Problem
    numbers: Sequence[int]  # Each bid's position in the whole problem.
    blocks: Sequence[Sequence[Block]]  # Those that might serve each bid.
    above_reserve: bool = False  # Whether a winner counts only for its value less the reserve.

    def gain(self, j: int, block: Block) -> int:
        bid = self.whole.bids[self.numbers[j]]
        return bid.value - (block_reserve(self.whole, block, bid.duration) if self.above_reserve else 0)

    def worth(self, awards: Iterable[Award]) -> int:
        return sum(self.gain(award.bid, award.channels) for award in awards)

    def problem(self) -> Problem:
        return self.whole.with_bids(self.numbers)

    def packages(self) -> list[Package]:
        return packages_of(self.problem().bids)

    def can_be_modelled(self) -> bool:
        return (
            len(self.blocks) <= params.MAX_MODEL_BIDS and sum(map(len, self.blocks)) <= params.MAX_MODEL_PAIRS
        )

    def without(self, bids: Container[int]) -> "Part":
        return replace(self, blocks=[() if j in bids else ours for j, ours in enumerate(self.blocks)])

    def if_all_win(self) -> int:
        """The worth if every group had its best package, and each member its best block."""
        best: dict[int, int] = {}
        for members, group, _ in self.packages():
            if all(self.blocks[j] for j in members):
                gain = sum(max(self.gain(j, block) for block in self.blocks[j]) for j in members)
                best[group] = max(gain, best.get(group, 0))
        return sum(best.values())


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
    bids, by_block, pairs = bid_columns(problem), {}, np.zeros(len(problem.bids), np.int64)
    for block, members in candidates(problem):
        by_block[block] = members
        pairs[members] += 1
        _limit("This market has at least", int(pairs.sum()), params.MAX_PAIRS, "pairs of a bid and a channel")
    # If nothing can serve one member of a package, none of the others need be modelled.
    can_win = bids.by_package((pairs == 0).astype(np.int64)) == 0
    blocks, on_channel = defaultdict(list), defaultdict(list)
    for block, members in sorted(by_block.items()):
        for j in (members := members[can_win[members]]).tolist():
            blocks[j].append(block)
        for channel in block:
            on_channel[channel].append(members)
    by_channel = [distinct(np.concatenate(lists)) for lists in on_channel.values()]

    # One wide bid or group can join many parts into one. That must not fail the round, so such a part is
    # kept, and only searched piece by piece.
    plain = (bids.width_hz == 0) & (np.bincount(bids.group)[bids.group] == 1)
    found = _modest_components(problem, [members[plain[members]] for members in by_channel], pairs)
    found = found if plain.all() else sorted(components(problem, by_channel), key=len)
    parts = [Part(problem, numbers, [blocks[j] for j in numbers]) for numbers in found]
    parts = _with_their_leases(problem, parts) if problem.leases else parts
    return parts if plain.all() else [_without_idle_choices(part) for part in parts]


def _without_idle_choices(part: Part) -> Part:
    """In a large part, leave only its cheapest block to each bid whose window meets no other's.

    Such a bid is in nobody's way wherever it goes. The days of a long package are mostly like that.
    """
    if sum(map(len, part.blocks)) <= params.MAX_PART_PAIRS:
        return part
    problem, blocks = part.problem(), list(part.blocks)
    bids, occupancy = bid_columns(problem), Occupancy(problem)
    met = np.searchsorted(np.sort(bids.start), bids.end) - np.searchsorted(
        np.sort(bids.end), bids.start, "right"
    )
    for j in np.flatnonzero(met == 1).tolist():
        bid = problem.bids[j]
        by_reserve = sorted(blocks[j], key=partial(block_reserve, problem, duration=bid.duration))
        blocks[j] = list(islice(filter(partial(occupancy.fit, bid), by_reserve), 1))
    return replace(part, blocks=blocks)


def _modest_components(problem: Problem, by_channel: list[Ints], pairs: Ints) -> list[list[int]]:
    """The components, smallest first, unless one is too large to model."""
    # The busiest channel, or only some of its bids, shows most oversized parts in a fraction of the time.
    busiest = sorted(by_channel, key=len)[-1:]
    for looked_at in ([members[: 2 * params.MAX_PART_BIDS] for members in busiest], busiest, by_channel):
        found = sorted(components(problem, looked_at), key=len)
        for numbers in reversed(found):
            subject = "One group of competing bids has at least"
            _limit(subject, len(numbers), params.MAX_PART_BIDS, "bids")
            _limit(subject, int(pairs[numbers].sum()), params.MAX_PART_PAIRS, "pairs of a bid and a channel")
    return found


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
            part.if_all_win(),
        )
        for part in parts
    ]


def awards_of(incumbents: Iterable[Incumbent]) -> tuple[Award, ...]:
    """The parts' awards as an allocation of the whole problem."""
    won = (award._replace(bid=part.numbers[award.bid]) for part, awards, _ in incumbents for award in awards)
    return tuple(sorted(won))
