"""Keeping the worker processes, and the embedded database, alive beside the API."""

import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from app.config import Settings
from app.db.embedded import EmbeddedPostgres

log = logging.getLogger(__name__)

# A supervised worker that is told to stop hands back the rounds that outlast this.
GRACE_S = 20
_KILL_AFTER_S = GRACE_S + 5


@contextmanager
def supervised(url: str, settings: Settings, embedded: EmbeddedPostgres | None) -> Iterator[None]:
    environment = os.environ | {"DATABASE_URL": url, "BROKER_LOG_LEVEL": settings.log_level}
    processes = [_start("worker", environment) for _ in range(settings.workers)]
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
                        processes[number] = _start("worker", environment)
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
    processes = [_start("precompile", dict(os.environ))] if settings.precompile else []
    for process in processes:
        threading.Thread(target=process.wait, name="reaper", daemon=True).start()
    try:
        yield
    finally:
        _stop(processes)


def exit_with_parent() -> None:
    """For a supervised process. Its standard input closes however the parent ends, `kill -9` included."""

    def wait() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(1)

    threading.Thread(target=wait, name="parent-watch", daemon=True).start()


def _start(command: str, environment: dict[str, str]) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "app.cli", command, "--supervised"],
        env=environment,
        stdin=subprocess.PIPE,
        start_new_session=True,  # Ctrl-C is for the parent, which stops things in order
    )


def _stop(processes: list[subprocess.Popen[bytes]]) -> None:
    for process in processes:
        process.terminate()
    deadline = time.monotonic() + _KILL_AFTER_S
    for process in processes:
        with process:
            try:
                process.wait(max(0, deadline - time.monotonic()))
            except subprocess.TimeoutExpired:
                process.kill()
