"""Runners: the child processes in which a worker runs its rounds, one at a time each.

Compiled kernels and solvers cannot be interrupted, but a process can be killed. A round that exhausts the
memory also takes only its own runner with it. Runners are kept between rounds and one stands ready from the
start, so a round seldom waits for Python to start or for its kernels to load.
"""

import gc
import logging
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, Pipe

import psutil

from app.config import Settings
from app.runtime.supervisor import child_environment, start_child
from app.services.context import Broker
from app.services.rounds.attempts import Attempt

log = logging.getLogger(__name__)

WATCH_S = 0.2  # how often a worker asks whether a round is still wanted
MAX_IDLE_BYTES = 2**30  # Python keeps much of what a large round took, so such a runner is replaced
COLLECT_AFTER = 1_000_000  # new objects
SWITCH_S = 0.0005  # PostgreSQL stands idle while the thread that feeds it waits for the GIL


class RunnerDied(Exception):
    """A runner ended in the middle of a round, as when the system kills it for want of memory."""


class Runner:
    def __init__(self, environment: dict[str, str]) -> None:
        self._pipe, theirs = Pipe()
        with theirs:
            flag = f"--runner-on={theirs.fileno()}"
            self._process = start_child("worker", environment, flag, pass_fds=[theirs.fileno()])

    def run(self, attempt: Attempt, is_wanted: Callable[[], bool]) -> bool:
        """Whether the attempt ran to its end. The runner is killed as soon as that is no longer wanted."""
        try:
            self._pipe.send(attempt)
            while not self._pipe.poll(WATCH_S):
                if not is_wanted():
                    self.kill()
                    log.info("a round was stopped", extra={"round_id": attempt.id})
                    return False
            return bool(self._pipe.recv())
        except (EOFError, OSError):
            self.kill()
            raise RunnerDied from None
        except BaseException:
            self.kill()  # or its answer would be taken for the next round's
            raise

    def is_fit(self) -> bool:
        with suppress(psutil.Error):
            alive = self._process.poll() is None
            return alive and psutil.Process(self._process.pid).memory_info().rss <= MAX_IDLE_BYTES
        return False

    def kill(self) -> None:
        with self._process, self._pipe:
            self._process.kill()


class Runners:
    def __init__(self, url: str, settings: Settings) -> None:
        self._environment = child_environment(url, settings)
        self._idle: list[Runner] = []
        self._closed = False
        self._changing = threading.Lock()

    @contextmanager
    def lend(self) -> Iterator[Runner]:
        """The runner that was used last, since it is the likeliest to have its kernels loaded."""
        with self._changing:
            self._tidy()
            runner = self._idle.pop() if self._idle else Runner(self._environment)
        try:
            yield runner
        finally:
            with self._changing:
                self._idle.append(runner)
                self._tidy()

    def keep_one_ready(self) -> None:
        with self._changing:
            self._tidy()
            if not self._idle and not self._closed:
                self._idle.append(Runner(self._environment))

    def close(self) -> None:
        """Those that are in use end with their round, or with this process."""
        with self._changing:
            self._closed = True
            self._tidy()

    def _tidy(self) -> None:
        for runner in [runner for runner in self._idle if self._closed or not runner.is_fit()]:
            self._idle.remove(runner)
            runner.kill()


def run_for_worker(broker: Broker, descriptor: int) -> None:
    """A runner's own side: run each attempt that the worker sends, and answer whether it ran to its end."""
    from app.services.rounds.run import run_attempt

    # A large round makes millions of objects but few cycles, so the collector would walk them in vain.
    gc.freeze()
    gc.set_threshold(COLLECT_AFTER)
    sys.setswitchinterval(SWITCH_S)
    with Connection(descriptor) as worker, suppress(EOFError, ConnectionError):
        while True:
            attempt = worker.recv()
            try:
                run_attempt(broker, attempt)
            except Exception:
                log.exception("a round was interrupted", extra={"round_id": attempt.id})
                worker.send(False)
            else:
                worker.send(True)
            gc.collect()
