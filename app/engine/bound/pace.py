"""Turning a time limit into counts of steps, and those counts back into the same steps.

The clock decides only how many steps each stage of a search takes. What a step does never depends on it.
"""

from collections.abc import Iterator
from time import perf_counter

from app.engine.options import Options, Work
from app.errors import Fault, Invalid


class Pace:
    def __init__(self, options: Options) -> None:
        self._started, self._limit_s = perf_counter(), options.search_limit_s
        self._step_s = 0.0  # how long the last step took
        self._replay = options.work
        self._counts: list[int] = []

    def spent_s(self) -> float:
        return perf_counter() - self._started

    def left_s(self) -> float:
        return self._limit_s - self.spent_s()

    def reserve(self, seconds: float) -> None:
        """Keep this much of the limit for what comes after the last step."""
        self._limit_s -= seconds

    def choose(self, number: int, least: int, most: int) -> int:
        """Record a number that depends on the machine. A replay gets the recorded one instead."""
        if self._replay is not None:
            recorded = self._replay[len(self._counts) : len(self._counts) + 1]
            if not recorded or not least <= recorded[0] <= most:
                raise _foreign_work()
            number = recorded[0]
        self._counts.append(min(max(number, least), most))
        return self._counts[-1]

    def affords(self, seconds: float) -> bool:
        return bool(self.choose(int(seconds < self.left_s()), 0, 1))

    def steps(self, share: float, most: int) -> Iterator[int]:
        """Count one stage's steps, until there are `most` or this share of the time left is gone."""
        count = self.choose(0, 0, most)
        if self._replay is not None:
            yield from range(count)
            return
        position, until = len(self._counts) - 1, self.spent_s() + share * self.left_s()
        while count < most and (now := self.spent_s()) < min(until, self._limit_s - self._step_s):
            self._counts[position] = count = count + 1
            yield count - 1
            self._step_s = self.spent_s() - now

    def work(self) -> Work:
        if self._replay is not None and len(self._replay) != len(self._counts):
            raise _foreign_work()
        return tuple(self._counts)


def _foreign_work() -> Invalid:
    cure = "copy it unchanged from the round's scenario, or leave it out to search afresh"
    return Invalid.of(Fault("work", f"was not recorded for this market with these settings; {cure}"))
