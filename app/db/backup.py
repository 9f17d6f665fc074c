"""Backups: pg_dump's SQL under gzip, which any PostgreSQL from 15 on can load."""

import gzip
import os
import shutil
import subprocess
import tempfile
import zlib
from pathlib import Path

from app.db.clients import Client
from app.db.migrate import VERSION_TABLE
from app.errors import Invalid

# pg_dump writes this for its own version, and servers before 17 refuse it.
_TOO_NEW = b"SET transaction_timeout = 0;\n"


def back_up(url: str, path: Path) -> Client:
    """One consistent snapshot, taken while the broker runs. The file appears only once it is whole."""
    client = Client.for_url(url)
    with tempfile.NamedTemporaryFile(
        dir=path.parent, prefix=f".{path.name}."
    ) as draft:  # readable only by us
        flags = ["--no-owner", "--no-privileges", "--no-comments", "--compress=gzip:3"]
        client.run("pg_dump", *flags, stdout=draft)
        os.fsync(draft.fileno())
        os.link(draft.name, path)  # unlike a rename, this never replaces an earlier backup
    return client


def restore(url: str, path: Path) -> Client:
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
        client = Client.for_url(url)
        client.run("psql", *flags, stdin=script, stdout=subprocess.DEVNULL)
    return client
