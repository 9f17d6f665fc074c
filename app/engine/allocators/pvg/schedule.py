"""The packages accepted so far, for the plain allocators. It is simple rather than fast."""

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from functools import cache

from app.engine.allocators.pvg.orders import attempts_for, reorder
from app.engine.feasibility.eligibility import Blocks
from app.engine.feasibility.occupancy import Occupancy, earliest_fit
from app.engine.interference.rivals import are_rivals
from app.engine.model.groups import Package, packages_of
from app.engine.model.intervals import Interval, Timetable, clip, subtract
from app.engine.model.problem import Block, Problem
from app.engine.model.result import Allocation, Award

Rivals = dict[int, list[Interval]]  # The ranks of accepted packages, each with its slots in some bid's way.


class Schedule:
    """A package is named by its rank. Only inside `place` and a pre-emption is one ever half placed."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.bids = problem, problem.bids
        blocks, occupancy = Blocks(problem), Occupancy(problem)

        def density(package: Package) -> Fraction:
            return Fraction(package.value, sum(blocks.size(self.bids[j]) for j in package.members))

        # The sort is stable, so a tie goes to the earlier submission.
        self.packages = sorted(packages_of(self.bids), key=lambda package: -density(package))
        self.rank = {j: rank for rank, package in enumerate(self.packages) for j in package.members}
        self.eligible = [blocks.eligible(bid) for bid in self.bids]
        self.awards: dict[int, Award] = {}  # By bid.
        self.chosen: dict[int, int] = {}  # For each group that has one, its accepted package.
        self.set_aside: set[int] = set()  # Packages whose members each fitted alone, but not together.
        self._on_channel: list[dict[int, Timetable]] = [{} for _ in problem.channels]
        # The time that bid `j` could use on a block if it were the round's only bid.
        self.feasible_time = cache(lambda j, block: occupancy.feasible_time(self.bids[j], block))

    def place(self, rank: int, touching: Block | None = None) -> bool:
        """Accept the package where it fits first, unless it or one of its alternatives is accepted already.

        With `touching`, a lone bid tries only the blocks that have one of those channels.
        """
        members, group, _ = self.packages[rank]
        if group in self.chosen:
            return False
        if len(members) == 1:
            blocks = (block for block in self.eligible[members[0]] if not touching or {*touching} & {*block})
            placed = self.put(members[0], blocks)
        elif placed := all(any(self.fit(j, block) for block in self.eligible[j]) for j in members):
            placed = self._arrange(members)
            self.set_aside |= set() if placed else {rank}
        if placed:
            self.chosen[group] = rank
        return placed

    def _arrange(self, members: tuple[int, ...]) -> bool:
        """Members can be in each other's way, so several orders are tried. `orders` says which."""
        order = list(range(len(members)))
        for attempt in range(1, attempts_for(len(order)) + 1):
            bids = [members[n] for n in order]
            stuck = next((n for n, j in enumerate(bids) if not self.put(j, self.eligible[j])), None)
            if stuck is None:
                return True
            self.take_off(bids[:stuck])
            reorder(order, attempt, stuck)
        return False

    def put(self, j: int, blocks: Iterable[Block]) -> bool:
        """Give bid `j` the earliest time on the first of the blocks where it fits, if there is one."""
        for block in blocks:
            if slots := self.fit(j, block):
                self.restore([Award(j, block, slots)])
                return True
        return False

    def fit(self, j: int, block: Block) -> Timetable | None:
        bid = self.bids[j]
        return earliest_fit(
            bid.kind, bid.duration, idle_time(self.feasible_time(j, block), self.rivals(j, block))
        )

    def rivals(self, j: int, block: Block) -> Rivals:
        bid, found = self.bids[j], defaultdict[int, list[Interval]](list)
        for channel in block:
            for k, slots in self._on_channel[channel].items():
                near = slots[0][0] < bid.end and bid.start < slots[-1][1]
                if (
                    near
                    and are_rivals(self.problem, bid, self.bids[k])
                    and (inside := clip(slots, bid.start, bid.end))
                ):
                    found[self.rank[k]].extend(inside)
        return dict(found)

    def remove(self, rank: int) -> list[Award]:
        """Take an accepted package off, and return what it held."""
        del self.chosen[self.packages[rank].group]
        return self.take_off(self.packages[rank].members)

    def take_off(self, bids: Iterable[int]) -> list[Award]:
        awards = [self.awards.pop(j) for j in bids]
        for j, block, _ in awards:
            for channel in block:
                del self._on_channel[channel][j]
        return awards

    def restore(self, awards: Iterable[Award]) -> None:
        for award in awards:
            self.awards[award.bid] = award
            for channel in award.channels:
                self._on_channel[channel][award.bid] = award.slots

    def worth(self, ranks: Iterable[int]) -> int:
        return sum(self.packages[rank].value for rank in ranks)

    def allocation(self) -> Allocation:
        return Allocation(tuple(sorted(self.awards.values())))


def idle_time(feasible: Timetable, rivals: Rivals) -> Timetable:
    return subtract(feasible, (slot for slots in rivals.values() for slot in slots))
