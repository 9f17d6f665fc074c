"""Clears what a killed broker or server left behind. Only the data folder's owner may call this."""

import signal
import time
from contextlib import suppress
from pathlib import Path

import psutil

from app.errors import Unavailable

_PATIENCE_S = 10


def cluster_name(cluster: Path) -> str:
    """A mark in the title of each of this cluster's processes, and of no copy's.

    A process id proves nothing, as ids are reused, and root in a container may not see where another
    user's process works. Titles are public.
    """
    status = cluster.stat()
    return f"spectrum-broker[{status.st_dev}:{status.st_ino}]"


def clear(cluster: Path) -> None:
    """End the cluster's processes and drop its pid file. The next start replays every commit."""
    _end_processes(cluster)
    pid_file = cluster / "postmaster.pid"
    if not _names_a_live_server(pid_file):
        pid_file.unlink(missing_ok=True)


def _end_processes(cluster: Path) -> None:
    started = time.monotonic()
    while processes := _processes_of(cluster):
        waited = time.monotonic() - started
        if waited > 2 * _PATIENCE_S:
            raise Unavailable(
                "database_unavailable",
                f"Process {processes[0].pid} of an earlier server still uses {cluster}. End it and retry.",
            )
        for process in processes:
            with suppress(psutil.Error):
                process.send_signal(signal.SIGQUIT if waited < _PATIENCE_S else signal.SIGKILL)
        time.sleep(0.05)


def _processes_of(cluster: Path) -> list[psutil.Process]:
    mark, owner = cluster_name(cluster), cluster.stat().st_uid
    found = []
    for pid in psutil.pids():
        with suppress(psutil.Error):
            process = psutil.Process(pid)
            if _is_postgres(process) and process.uids().real == owner and mark in " ".join(process.cmdline()):
                found.append(process)
    return found


def _names_a_live_server(pid_file: Path) -> bool:
    """Someone may have started one by hand, and then that file is all that keeps a second one out."""
    try:
        process = psutil.Process(abs(int(pid_file.read_text().partition("\n")[0])))
        return _is_postgres(process) and pid_file.parent.samefile(process.cwd())
    except psutil.AccessDenied:
        return True  # PostgreSQL will judge
    except (FileNotFoundError, PermissionError, ValueError, psutil.NoSuchProcess):
        return False


def _is_postgres(process: psutil.Process) -> bool:
    return process.name() == "postgres" and process.status() != psutil.STATUS_ZOMBIE
