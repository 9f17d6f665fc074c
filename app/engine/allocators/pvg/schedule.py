"""The bids accepted so far, for the plain allocators. It is simple rather than fast."""

from fractions import Fraction
from functools import cache

from app.engine.feasibility.eligibility import eligible_channels
from app.engine.feasibility.occupancy import Occupancy, earliest_fit
from app.engine.interference.rivals import are_rivals
from app.engine.model.intervals import Timetable, clip, subtract
from app.engine.model.problem import Problem
from app.engine.model.result import Allocation, Award

Rivals = dict[int, Timetable]  # Accepted bids, each with the time that it holds in some bid's window.


class Schedule:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.bids = bids = problem.bids
        # The sort is stable, so a tie goes to the earlier submission.
        self.ranking = sorted(range(len(bids)), key=lambda j: -Fraction(bids[j].value, bids[j].duration))
        self.rank = {j: rank for rank, j in enumerate(self.ranking)}
        self.eligible = [eligible_channels(bid, problem.channels) for bid in bids]
        self.accepted: dict[int, Award] = {}
        self._on_channel: list[dict[int, Timetable]] = [{} for _ in problem.channels]
        # The time that bid `j` could use on a channel if it were the round's only bid.
        occupancy = Occupancy(problem)
        self.feasible_time = cache(lambda j, channel: occupancy.feasible_time(bids[j], channel))

    def rivals(self, j: int, channel: int) -> Rivals:
        bid = self.bids[j]
        return {
            k: inside
            for k, slots in self._on_channel[channel].items()
            if slots[0][0] < bid.end
            and bid.start < slots[-1][1]
            and are_rivals(self.problem, bid, self.bids[k])
            and (inside := clip(slots, bid.start, bid.end))
        }

    def fit(self, j: int, channel: int, rivals: Rivals) -> Timetable | None:
        """The earliest slots that serve bid `j` on the channel, beside these rivals."""
        bid = self.bids[j]
        return earliest_fit(bid.kind, bid.duration, idle_time(self.feasible_time(j, channel), rivals))

    def place(self, j: int, channel: int) -> bool:
        """Accept bid `j` at the earliest time that fits beside its rivals, if there is one."""
        if slots := self.fit(j, channel, self.rivals(j, channel)):
            self.accepted[j] = Award(j, channel, slots)
            self._on_channel[channel][j] = slots
        return slots is not None

    def place_anywhere(self, j: int) -> bool:
        return any(self.place(j, channel) for channel in self.eligible[j])

    def remove(self, j: int) -> None:
        del self._on_channel[self.accepted.pop(j).channel][j]

    def worth(self, bids: list[int]) -> int:
        return sum(self.bids[j].value for j in bids)

    def allocation(self) -> Allocation:
        return Allocation(tuple(sorted(self.accepted.values())))


def idle_time(feasible: Timetable, rivals: Rivals) -> Timetable:
    return subtract(feasible, (slot for slots in rivals.values() for slot in slots))
