"""Backups: pg_dump's SQL under gzip, which any PostgreSQL from 15 on can load."""

import gzip
import os
import shutil
import subprocess
import tempfile
import zlib
from pathlib import Path
from typing import IO

from psycopg.conninfo import make_conninfo

from app.db.connections import connection_options
from app.db.embedded import program
from app.db.migrate import VERSION_TABLE
from app.errors import Invalid, Unavailable

# pg_dump writes this for its own version, and servers before 17 refuse it.
_TOO_NEW = b"SET transaction_timeout = 0;\n"


def back_up(url: str, path: Path) -> None:
    """One consistent snapshot, taken while the broker runs. The file appears only once it is whole."""
    with tempfile.NamedTemporaryFile(
        dir=path.parent, prefix=f".{path.name}."
    ) as draft:  # readable only by us
        _run(
            "pg_dump",
            url,
            ["--no-owner", "--no-privileges", "--no-comments", "--compress=gzip:3"],
            stdout=draft,
        )
        os.fsync(draft.fileno())
        os.link(draft.name, path)  # unlike a rename, this never replaces an earlier backup


def restore(url: str, path: Path) -> None:
    """Load a backup in one transaction. It is unpacked first, so that a cut file loads nothing."""
    with tempfile.TemporaryFile() as script:
        try:
            with gzip.open(path) as packed:
                head = packed.read(1 << 20)
                script.write(head.replace(_TOO_NEW, b"", 1))
                shutil.copyfileobj(packed, script)
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise Invalid("bad_backup", f"{path} is damaged or is no backup: {error}.") from None
        if f".{VERSION_TABLE} (".encode() not in head:
            raise Invalid("bad_backup", f"{path} is not a backup of a broker.")
        script.seek(0)
        flags = ["--no-psqlrc", "--single-transaction", "--set=ON_ERROR_STOP=1", "--file=-"]
        _run("psql", url, flags, stdin=script, stdout=subprocess.DEVNULL)


def _run(
    name: str, url: str, flags: list[str], stdout: IO[bytes] | int, stdin: IO[bytes] | None = None
) -> None:
    options = connection_options(url)
    # Any local user can read a command line, but not an environment.
    secret = {"PGPASSWORD": options.pop("password")} if "password" in options else {}
    command = [str(program(name)), "--no-password", f"--dbname={make_conninfo(**options)}", *flags]
    done = subprocess.run(
        command, env=os.environ | secret, stdin=stdin, stdout=stdout, stderr=subprocess.PIPE
    )
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().partition("\n")[0]
        raise Unavailable("backup_failed", f"{name} failed: {cause}")
