"""Makes a cluster, and says how it is run."""

import os
import secrets
import shutil
import tempfile
from pathlib import Path

from app.db.embedded.folder import DataFolder
from app.db.embedded.leftovers import cluster_name
from app.db.embedded.runner import Runner

# Given on the command line at each start, so an old folder gets a new release's settings.
_SETTINGS = {
    "listen_addresses": "127.0.0.1",
    "unix_socket_directories": "",
    "max_connections": "200",
    "fsync": "on",
    "timezone": "UTC",
    "jit": "off",
    "shared_buffers": "256MB",
    "work_mem": "32MB",  # sorts a round of 100,000 bids in memory
    "max_parallel_workers_per_gather": "0",  # rounds need the cores, and a container's /dev/shm is tiny
    # Bid values are secret. An ERROR can quote one in its very first line, and this level is just
    # above ERROR; the client still gets the whole message. "terse" drops rows and crashed queries.
    "log_min_messages": "log",
    "log_min_error_statement": "panic",
    "log_error_verbosity": "terse",
    "log_statement": "none",
    "log_checkpoints": "off",
}

# The superuser gets no password, so nobody can log in as it.
_INITDB = (
    "--username=postgres",
    "--auth-host=scram-sha-256",
    "--auth-local=reject",
    "--encoding=UTF8",
    "--locale=C",
    "--locale-provider=builtin",  # text order, and so every index, survives an upgrade of the C library
    "--builtin-locale=C.UTF-8",
)
_FIRST_OBJECTS = "CREATE ROLE broker LOGIN CREATEDB\nCREATE DATABASE broker OWNER broker\n"
_DRAFT_PREFIX = "postgres.draft-"


def server_arguments(cluster: Path) -> list[str]:
    settings = {**_SETTINGS, "cluster_name": cluster_name(cluster)}
    return [f"--{name}={value}" for name, value in settings.items()]


def create_if_missing(folder: DataFolder, runner: Runner) -> None:
    """Build the cluster aside and rename it, so that it is either whole or absent."""
    for abandoned in folder.path.glob(f"{_DRAFT_PREFIX}*"):
        shutil.rmtree(abandoned, ignore_errors=True)
    if folder.cluster.exists():
        return
    folder.url_file.unlink(missing_ok=True)  # its password was another cluster's
    draft = Path(tempfile.mkdtemp(prefix=_DRAFT_PREFIX, dir=folder.path))
    runner.hand_over(draft)
    runner.run(draft, "initdb", *_INITDB)
    _run_sql(draft, runner, _FIRST_OBJECTS)
    draft.rename(folder.cluster)
    _sync_folder(folder.path)


def set_new_password(cluster: Path, runner: Runner) -> str:
    password = secrets.token_hex(24)
    _run_sql(cluster, runner, f"ALTER ROLE broker PASSWORD '{password}'\n")
    return password


def _run_sql(cluster: Path, runner: Runner, script: str) -> None:
    """Run one statement a line as the superuser, with no port open."""
    arguments = ["--single", *server_arguments(cluster), "--exit_on_error=on", "postgres"]
    runner.run(cluster, "postgres", *arguments, script=script)


def _sync_folder(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
