"""The bids accepted so far, for the plain allocators. Simple rather than fast."""

from fractions import Fraction

from app.engine.eligibility import eligible_channels
from app.engine.interference import are_rivals
from app.engine.intervals import Timetable, clip, subtract
from app.engine.placement import earliest_fit, room_for
from app.engine.problem import Problem
from app.engine.result import Allocation, Award


class Board:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.bids = bids = problem.bids
        # The sort is stable, so a tie goes to the earlier submission.
        self.ranking = sorted(range(len(bids)), key=lambda j: -Fraction(bids[j].value, bids[j].duration))
        self.rank = {j: rank for rank, j in enumerate(self.ranking)}
        self.eligible = [eligible_channels(bid, problem.channels) for bid in bids]
        self.accepted: dict[int, Award] = {}
        self._on_channel: list[dict[int, Timetable]] = [{} for _ in problem.channels]
        self._rooms: dict[tuple[int, int], Timetable] = {}

    def room(self, j: int, channel: int) -> Timetable:
        """The time that bid `j` could use if it were the round's only bid."""
        if (j, channel) not in self._rooms:
            self._rooms[j, channel] = room_for(self.problem, self.bids[j], channel)
        return self._rooms[j, channel]

    def rivals(self, j: int, channel: int) -> dict[int, Timetable]:
        """The accepted rivals with time in the window of bid `j`, and that time."""
        bid = self.bids[j]
        return {
            k: inside
            for k, slots in self._on_channel[channel].items()
            if slots[0][0] < bid.end
            and bid.start < slots[-1][1]
            and are_rivals(bid.location, self.bids[k].location, self.problem.radius_m)
            and (inside := clip(slots, bid.start, bid.end))
        }

    def place(self, j: int, channel: int) -> bool:
        """Accept bid `j` at the earliest time that fits beside its rivals, if there is one."""
        slots = earliest_fit(self.bids[j], idle_time(self.room(j, channel), self.rivals(j, channel)))
        if slots is not None:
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


def idle_time(room: Timetable, rivals: dict[int, Timetable]) -> Timetable:
    return subtract(room, (slot for slots in rivals.values() for slot in slots))
