"""Keeping processes alive: workers and the embedded database beside the API, and a worker's courier."""

import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from app.config import Settings
from app.db.embedded import EmbeddedPostgres

log = logging.getLogger(__name__)

# A supervised worker that is told to stop hands back the rounds that outlast this.
GRACE_S = 20
_KILL_AFTER_S = GRACE_S + 5
_KILL_COURIER_AFTER_S = 3
_PROGRAM = [sys.executable, "-P", "-m", "app.cli"]


@contextmanager
def supervised(url: str, settings: Settings, embedded: EmbeddedPostgres | None) -> Iterator[None]:
    environment = child_environment(url, settings)
    processes = [start_child("worker", environment) for _ in range(settings.workers)]
    stop = threading.Event()

    def watch() -> None:
        while not stop.wait(1):
            try:
                if embedded:
                    embedded.ensure_running()
                for number, process in enumerate(processes):
                    if process.poll() is not None:
                        log.warning(
                            "a worker died and is restarted", extra={"exit_status": process.returncode}
                        )
                        _stop([process])
                        processes[number] = start_child("worker", environment)
            except Exception:
                log.exception("a restart failed and will be retried")

    watcher = threading.Thread(target=watch, name="supervisor", daemon=True)
    watcher.start()
    try:
        yield
    finally:
        stop.set()
        watcher.join()
        _stop(processes)


@contextmanager
def precompiling(settings: Settings) -> Iterator[None]:
    """Fill the compiler's cache from a process of its own, where it cannot hold up a round."""
    processes = [start_child("precompile", dict(os.environ))] if settings.precompile else []
    for process in processes:
        threading.Thread(target=process.wait, name="reaper", daemon=True).start()
    try:
        yield
    finally:
        _stop(processes)


class CourierProcess:
    """The process that posts webhooks for a worker. It holds its jobs under that worker's id."""

    def __init__(self, url: str, settings: Settings) -> None:
        self._environment = child_environment(url, settings)
        self._process: subprocess.Popen[bytes] | None = None
        self._worker_id: int | None = None
        self._closed = False
        self._changing = threading.RLock()

    def keep_running(self, worker_id: int) -> None:
        """A worker that was taken for dead has a new id, and so needs a new courier."""
        with self._changing:
            if self._process and self._process.poll() is not None:
                log.warning(
                    "a courier died and is restarted", extra={"exit_status": self._process.returncode}
                )
            elif self._closed or (self._process and worker_id == self._worker_id):
                return
            self.stop()
            self._process = start_child("worker", self._environment, f"--courier-of={worker_id}")
            self._worker_id = worker_id

    def stop(self) -> bool:
        """False if there was none to stop."""
        with self._changing:
            process, self._process = self._process, None
            if process:
                _stop([process], _KILL_COURIER_AFTER_S)
            return process is not None

    def close(self) -> None:
        """Stop it for good."""
        with self._changing:
            self._closed = True
            self.stop()


def exit_with_parent() -> None:
    """For a supervised process. Its standard input closes however the parent ends, `kill -9` included."""

    def wait() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(1)

    threading.Thread(target=wait, name="parent-watch", daemon=True).start()


def child_environment(url: str, settings: Settings) -> dict[str, str]:
    return os.environ | {"DATABASE_URL": url, "BROKER_LOG_LEVEL": settings.log_level}


def start_child(
    command: str, environment: dict[str, str], *flags: str, pass_fds: Sequence[int] = ()
) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [*_PROGRAM, command, "--supervised", *flags],
        env=environment,
        stdin=subprocess.PIPE,
        pass_fds=pass_fds,
        start_new_session=True,  # Ctrl-C is for the parent, which stops things in order
    )


def _stop(processes: list[subprocess.Popen[bytes]], kill_after_s: float = _KILL_AFTER_S) -> None:
    for process in processes:
        process.terminate()
    deadline = time.monotonic() + kill_after_s
    for process in processes:
        with process:
            try:
                process.wait(max(0, deadline - time.monotonic()))
            except subprocess.TimeoutExpired:
                process.kill()
