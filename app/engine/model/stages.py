"""The stages of a round, and how the engine tells its caller which one it has reached."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import StrEnum


class Stage(StrEnum):
    # In order. A round that has to decide again goes back to the first.
    LOADING = "loading"
    ALLOCATING = "allocating"
    PRICING = "pricing"
    VERIFYING = "verifying"
    STORING = "storing"


_listener: ContextVar[Callable[[Stage], None]] = ContextVar("listener", default=lambda _: None)


@contextmanager
def reporting_to(listener: Callable[[Stage], None]) -> Iterator[None]:
    """Tell the listener of each stage that this thread reaches."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report(stage: Stage) -> None:
    _listener.get()(stage)
