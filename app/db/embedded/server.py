"""Starts, watches and stops the server."""

import signal
import socket
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, Literal, Self

import psycopg

from app.db.embedded import cluster, leftovers
from app.db.embedded.folder import Address, DataFolder, FolderInUse
from app.db.embedded.runner import Runner
from app.errors import Unavailable

_START_TIMEOUT_S = 600  # recovery after a crash may have a gigabyte of log to replay
_STOP_TIMEOUT_S = 10  # then it is ended at once: a server that is restarting after a crash can miss a stop
_JOIN_TIMEOUT_S = 60
_STOP_SIGNALS = {"fast": signal.SIGINT, "immediate": signal.SIGQUIT}

StopMode = Literal["fast", "immediate"]


class EmbeddedPostgres:
    """The one owner of a data folder and its server. Any thread may call any method."""

    def __init__(self, data_dir: Path) -> None:
        self._folder = DataFolder(data_dir)
        self._mutex = threading.RLock()
        self._lock: BinaryIO | None = None
        self._address: Address | None = None
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def url(self) -> str:
        if self._address is None:
            raise RuntimeError("The server has no address until it is started.")
        return self._address.url

    def start(self) -> None:
        """Return once the server takes connections, making or recovering the database on the way."""
        with self._mutex, _explained(self._folder):
            self._lock = self._folder.lock()
            try:
                runner = Runner.for_cluster(self._folder.cluster)
                cluster.create_if_missing(self._folder, runner)
                runner.hand_over(self._folder.cluster)
                leftovers.clear(self._folder.cluster)
                self._address = self._choose_address(runner)
                self._launch(runner, self._address.port)
            except BaseException:
                self.stop("immediate")
                raise

    def ensure_running(self) -> None:
        """Restart a dead server at the same address, and keep its log short. Does nothing after stop()."""
        with self._mutex, _explained(self._folder):
            if self._process is None or self._address is None:
                return
            self._folder.trim_log()
            if self._process.poll() is not None:
                leftovers.clear(self._folder.cluster)
                self._launch(Runner.for_cluster(self._folder.cluster), self._address.port)

    def stop(self, mode: StopMode = "fast") -> None:
        """Stop and give up the folder. "immediate" skips the checkpoint; neither mode loses a commit."""
        stop_signal = _STOP_SIGNALS[mode]
        with self._mutex:
            process, self._process = self._process, None
            lock, self._lock = self._lock, None
            if lock is None:
                return
            with lock:
                if process is None:
                    return
                process.send_signal(stop_signal)
                with suppress(subprocess.TimeoutExpired):
                    process.wait(_STOP_TIMEOUT_S)
                if process.returncode != 0 and self._folder.cluster.exists():
                    leftovers.clear(self._folder.cluster)
                process.poll()

    def _choose_address(self, runner: Runner) -> Address:
        """Keep the last address if possible, so that attached workers find the server again."""
        if saved := self._folder.saved_address():
            address = Address(saved.password, _free_port(saved.port))
        else:
            address = Address(cluster.set_new_password(self._folder.cluster, runner), _free_port())
        if address != saved:
            self._folder.save_address(address)
        return address

    def _launch(self, runner: Runner, port: int) -> None:
        self._folder.trim_log()
        path = self._folder.cluster
        with self._folder.open_log() as log:
            log_start = log.tell()
            arguments = [*cluster.server_arguments(path), f"--port={port}"]
            self._process = process = runner.spawn(path, "postgres", *arguments, output=log)
            if process.stdin:
                process.stdin.close()
            deadline = time.monotonic() + _START_TIMEOUT_S
            while process.poll() is None and time.monotonic() < deadline:
                if _is_ready(path, process.pid):
                    return
                time.sleep(0.01)
        raise Unavailable(
            "database_unavailable",
            f"PostgreSQL did not start in {path}. Mend the cause below, or set DATABASE_URL.\n"
            + self._folder.log.read_bytes()[log_start:][-2000:].decode(errors="replace").strip(),
        )


@contextmanager
def attached(data_dir: Path) -> Iterator[str]:
    """The URL of the folder's server: its owner's if it has one, else one that runs for the duration."""
    with ExitStack() as stack:
        yield _join_or_start(data_dir, stack)


def _join_or_start(data_dir: Path, stack: ExitStack) -> str:
    folder = DataFolder(data_dir)
    deadline = time.monotonic() + _JOIN_TIMEOUT_S
    while True:  # the owner may be halfway through starting or stopping
        try:
            return stack.enter_context(EmbeddedPostgres(data_dir)).url
        except FolderInUse:
            if time.monotonic() > deadline:
                raise
        with _explained(folder), suppress(psycopg.OperationalError):
            if address := folder.saved_address():
                psycopg.connect(address.url, connect_timeout=5).close()
                return address.url
        time.sleep(0.1)


@contextmanager
def _explained(folder: DataFolder) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise Unavailable(
            "database_unavailable",
            f"The data folder {folder.path} cannot be used: {error}. "
            "Choose a folder of your own with --data-dir, or set DATABASE_URL.",
        ) from error


def _is_ready(path: Path, pid: int) -> bool:
    """Ask the pid file, as pg_ctl does: its first line is the server's id and its eighth the status."""
    try:
        lines = (path / "postmaster.pid").read_bytes().splitlines()
    except FileNotFoundError:
        return False
    return len(lines) >= 8 and lines[0] == b"%d" % pid and lines[7].strip() == b"ready"


def _free_port(preferred: int = 0) -> int:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)  # as the server will
        try:
            probe.bind(("127.0.0.1", preferred))
        except OSError:
            probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])
