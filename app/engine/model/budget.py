"""Keeping a time limit. `Deadline` is the engine's one clock, and `StepBudget` makes a search replayable."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from threading import Event
from time import monotonic

from app.engine.model.options import Work
from app.errors import Fault, Invalid


class OutOfTime(Exception):
    """The deadline passed in the middle of work that is of no use half done."""


@dataclass(frozen=True)
class Deadline:
    at: float
    # These two are shared with every deadline that `sooner` makes from this one.
    _cancelled: Event = field(default_factory=Event)
    _stops: list[Callable[[], None]] = field(default_factory=list)

    @classmethod
    def after(cls, seconds: float) -> "Deadline":
        return cls(monotonic() + seconds)

    @property
    def left_s(self) -> float:
        return 0.0 if self._cancelled.is_set() else max(0.0, self.at - monotonic())

    def sooner(self, seconds: float) -> "Deadline":
        """This deadline, or the one so many seconds from now if that comes first."""
        return replace(self, at=min(self.at, monotonic() + seconds))

    def check(self) -> None:
        if not self.left_s:
            raise OutOfTime

    def cancel(self) -> None:
        """End the time now, for all threads."""
        self._cancelled.set()
        for stop in self._stops.copy():
            stop()

    @contextmanager
    def on_cancel(self, stop: Callable[[], None]) -> Iterator[None]:
        self._stops.append(stop)
        try:
            yield
        finally:
            self._stops.remove(stop)


class StepBudget:
    """Turns a deadline into counts of steps, or recorded counts back into the same steps.

    The clock decides only how many steps each stage of a search takes. What a step does never depends on
    it, so the counts are enough to replay the search on any machine. Released rounds hold such counts:
    a new search may add stages, but must not change what an existing stage does.
    """

    def __init__(self, deadline: Deadline, replay: Work | None) -> None:
        self.deadline, self._replay, self.is_replay = deadline, replay, replay is not None
        self._step_s = 0.0  # How long the last step took.
        self._counts: list[int] = []

    def choose(self, number: int, least: int, most: int) -> int:
        """Record a number that depends on the machine. A replay gets the recorded one instead."""
        if self._replay is not None:
            recorded = self._replay[len(self._counts) : len(self._counts) + 1]
            if not recorded or not least <= recorded[0] <= most:
                raise foreign_work()
            number = recorded[0]
        self._counts.append(min(max(number, least), most))
        return self._counts[-1]

    def affords(self, seconds: float) -> bool:
        return bool(self.choose(int(seconds < self.deadline.left_s), 0, 1))

    def steps(self, share: float, most: int) -> Iterator[int]:
        """Count one stage's steps, until there are `most` or this share of the time left is gone."""
        count = self.choose(0, 0, most)
        if self._replay is not None:
            yield from range(count)
            return
        position, for_later_s = len(self._counts) - 1, (1 - share) * self.deadline.left_s
        while count < most and (left_s := self.deadline.left_s) > max(for_later_s, self._step_s):
            self._counts[position] = count = count + 1
            yield count - 1
            self._step_s = left_s - self.deadline.left_s

    def work(self) -> Work:
        if self._replay is not None and len(self._replay) != len(self._counts):
            raise foreign_work()
        return tuple(self._counts)


def foreign_work() -> Invalid:
    cure = "copy it unchanged from the round's scenario, or leave it out to search afresh"
    return Invalid.of(Fault("work", f"was not recorded for this market with these settings; {cure}"))
