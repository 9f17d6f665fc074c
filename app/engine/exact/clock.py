"""Keeping a time limit."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from threading import Event
from time import monotonic


class OutOfTime(Exception):
    """The deadline passed while a model was being built."""


@dataclass(frozen=True)
class Deadline:
    at: float
    # Shared with every deadline that `sooner` makes from this one.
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
