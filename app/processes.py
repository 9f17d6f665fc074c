"""A pool of processes that leaves Ctrl-C to its command, and ends with it however the command ends."""

import os
import signal
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from multiprocessing import Pipe, get_context
from multiprocessing.connection import Connection
from threading import Thread
from typing import Any, TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")

_TASKS_AHEAD = 4  # for each core


def map_unordered(function: Callable[[Task], Result], tasks: Iterable[Task], cores: int) -> Iterator[Result]:
    """Each task's result as soon as it is ready. Closing the iterator ends the processes at once.

    `function` is sent to each process once, so it may be the method of a large object.
    """
    watched, held = Pipe(duplex=False)
    with watched, held, ProcessPoolExecutor(cores, get_context("spawn"), _start, (watched, function)) as pool:
        try:
            running: set[Future[Result]] = set()
            for task in tasks:
                with _interrupts_held():
                    running.add(pool.submit(_call, task))
                if len(running) >= _TASKS_AHEAD * cores:
                    done, running = wait(running, return_when=FIRST_COMPLETED)
                    yield from (future.result() for future in done)
            yield from (future.result() for future in running)
        except BaseException:
            held.close()
            raise


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A new process inherits this, so Ctrl-C cannot make it print a traceback while it starts."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


_function: Callable[..., object]


def _start(pipe: Connection, function: Callable[..., object]) -> None:
    """End as soon as the command closes the pipe, as it does even when it is killed."""
    global _function
    _function = function

    def watch() -> None:
        pipe.poll(None)
        os._exit(1)

    Thread(target=watch, daemon=True).start()


def _call(task: object) -> Any:
    return _function(task)
