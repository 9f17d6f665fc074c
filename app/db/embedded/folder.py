"""The data folder: which files the database keeps in it, and who owns it just now."""

import fcntl
import os
from pathlib import Path
from typing import BinaryIO, NamedTuple
from urllib.parse import urlsplit
from weakref import WeakSet

from platformdirs import user_data_path

from app.errors import Unavailable

LOG_LIMIT_BYTES = 1 << 20

_held_locks: WeakSet[BinaryIO] = WeakSet()


def _drop_inherited_locks() -> None:
    for lock in _held_locks:
        lock.close()


# A forked worker that outlived a killed owner would otherwise keep the folder locked.
os.register_at_fork(after_in_child=_drop_inherited_locks)


def default_data_dir() -> Path:
    return Path("/var/lib/spectrum-broker") if os.geteuid() == 0 else user_data_path("spectrum-broker")


class FolderInUse(Unavailable):
    """Another process owns the data folder."""


class Address(NamedTuple):
    password: str
    port: int

    @property
    def url(self) -> str:
        return f"postgresql://broker:{self.password}@127.0.0.1:{self.port}/broker"


class DataFolder:
    def __init__(self, path: Path) -> None:
        self.path = path.expanduser().resolve()
        self.cluster = self.path / "postgres"
        self.log = self.path / "postgres.log"
        self.url_file = self.path / "postgres.url"

    def lock(self) -> BinaryIO:
        """Own the folder until the returned file is closed or this process dies, however it dies."""
        self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = _open_private(self.path / "postgres.lock")
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            with lock:
                lock.seek(0)
                owner = lock.read().decode(errors="replace") or "another process"
            raise FolderInUse(
                "data_dir_in_use",
                f"The data folder {self.path} is in use by {owner}. "
                "Stop that process, or choose another folder with --data-dir.",
            ) from None
        _held_locks.add(lock)
        lock.truncate(0)
        lock.write(f"process {os.getpid()}".encode())
        return lock

    def saved_address(self) -> Address | None:
        """Where the server listens or last listened; None if that is lost or was never saved."""
        try:
            url = urlsplit(self.url_file.read_text().strip())
            return Address(url.password, url.port) if url.password and url.port else None
        except (FileNotFoundError, ValueError):
            return None

    def save_address(self, address: Address) -> None:
        # Half a line reads as no address, which the next start mends, so this need not be atomic.
        with _open_private(self.url_file) as file:
            file.truncate(0)
            file.write(f"{address.url}\n".encode())
            os.fsync(file.fileno())

    def open_log(self) -> BinaryIO:
        return _open_private(self.log)

    def trim_log(self) -> None:
        """Move the end of a full log to postgres.log.1. The server appends, so it needs no telling."""
        if not self.log.exists() or self.log.stat().st_size <= LOG_LIMIT_BYTES:
            return
        with self.open_log() as log, _open_private(self.path / "postgres.log.1") as older:
            log.seek(-LOG_LIMIT_BYTES, os.SEEK_END)
            tail = log.read(LOG_LIMIT_BYTES)
            log.truncate(0)
            older.truncate(0)
            older.write(tail)


def _open_private(path: Path) -> BinaryIO:
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_APPEND | os.O_NOFOLLOW, 0o600)
    return os.fdopen(descriptor, "a+b", buffering=0)
