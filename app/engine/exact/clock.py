"""Keeping a time limit."""

from time import monotonic
from typing import NamedTuple


class OutOfTime(Exception):
    """The deadline passed while a model was being built."""


class Deadline(NamedTuple):
    at: float

    @classmethod
    def after(cls, seconds: float) -> "Deadline":
        return cls(monotonic() + seconds)

    @property
    def left_s(self) -> float:
        return max(0.0, self.at - monotonic())

    def sooner(self, seconds: float) -> "Deadline":
        """This deadline, or the one so many seconds from now if that comes first."""
        return min(self, Deadline.after(seconds))

    def check(self) -> None:
        if not self.left_s:
            raise OutOfTime
