"""Runs pg_dump and psql over the same kind of connection as the broker's own.

The bundled programs are built without TLS. All of their networking is in libpq, however, and psycopg
has a complete libpq. The dynamic linker is told to load that one first (LD_PRELOAD), so the programs
understand every setting exactly as the broker does.
"""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Self

import psutil
import psycopg
from psycopg import pq
from psycopg.conninfo import make_conninfo

from app.db.connections import connection_options
from app.db.embedded import program
from app.errors import Fault, Invalid, Unavailable

# The programs are PostgreSQL 18's, and call functions that an older libpq lacks.
_OLDEST_LIBPQ = 18_00_00
# Under these values of sslmode, libpq goes on in clear if it cannot have TLS.
_LENIENT_MODES = ("allow", "prefer")
_SERVICE = "spectrum-broker"


@dataclass(frozen=True)
class Client:
    """How a program is to connect: as a trial connection by the broker's own driver just did."""

    options: Mapping[str, str]
    secrets: Mapping[str, str] = field(repr=False)
    libpq: Path | None
    fell_back_to_clear: bool  # it crosses TCP without TLS, and sslmode did not ask for that

    @classmethod
    def for_url(cls, url: str) -> Self:
        try:
            with psycopg.connect(**connection_options(url)) as trial:
                options, secrets = _settings_of(trial)
                encrypted = trial.pgconn.ssl_in_use
                over_tcp = bool(trial.info.hostaddr)
        except psycopg.Error as error:
            cause = str(error).strip()
            raise Unavailable("database_unavailable", f"The database cannot be reached: {cause}") from None

        libpq = _loaded_libpq()
        if encrypted and libpq is None:
            raise Unavailable(
                "tls_unavailable",
                "The broker reaches this database over TLS. To do the same, backup and restore need Linux "
                "and psycopg[binary], or libpq 18 or later. Nothing was copied. Run the command on such a "
                "machine, or use your own pg_dump and psql.",
            )
        lenient = options["sslmode"] in _LENIENT_MODES
        if encrypted and lenient:
            # Whatever goes wrong from here on, in the server or in loading libpq, must not end in clear text.
            options["sslmode"] = "require"
        return cls(options, secrets, libpq, fell_back_to_clear=lenient and over_tcp and not encrypted)

    def run(self, name: str, *flags: str, stdout: IO[bytes] | int, stdin: IO[bytes] | None = None) -> None:
        with self._environment() as (environment, descriptors):
            done = subprocess.run(
                [program(name), "--no-password", f"--dbname={make_conninfo(**self.options)}", *flags],
                env=environment,
                pass_fds=descriptors,
                stdin=stdin,
                stdout=stdout,
                stderr=subprocess.PIPE,
            )
        if done.returncode:
            # Only the first line, since the others can quote a row of bids.
            cause = done.stderr.decode(errors="replace").strip().partition("\n")[0]
            raise Unavailable("backup_failed", f"{name} failed: {cause or f'exit status {done.returncode}'}")

    @contextmanager
    def _environment(self) -> Iterator[tuple[dict[str, str], list[int]]]:
        """A program's variables, and the open files that they name."""
        # The options already hold what libpq's variables say, less whatever the URL overrules.
        applied = {option.envvar.decode() for option in pq.Conninfo.parse(b"") if option.envvar}
        environment = {name: value for name, value in os.environ.items() if name not in applied}
        descriptors = []
        with ExitStack() as stack:
            # Any local user can read a command line, but not an environment or a file with no name.
            secrets = dict(self.secrets)
            if "password" in secrets:
                environment["PGPASSWORD"] = secrets.pop("password")
            if secrets:  # libpq has no variable for the others, such as a key's passphrase
                file = stack.enter_context(tempfile.TemporaryFile(buffering=0))
                file.write(_service_file(secrets))
                file.seek(0)
                descriptors.append(file.fileno())
                environment |= {"PGSERVICE": _SERVICE, "PGSERVICEFILE": f"/dev/fd/{file.fileno()}"}
            if self.libpq:
                # LD_PRELOAD cannot quote a space or a colon, so the folder is named by a descriptor.
                folder = os.open(self.libpq.parent, os.O_RDONLY)
                stack.callback(os.close, folder)
                descriptors.append(folder)
                others = environment.get("LD_PRELOAD", "")
                environment["LD_PRELOAD"] = f"/proc/self/fd/{folder}/{self.libpq.name} {others}".strip()
            yield environment, descriptors


def _settings_of(connection: psycopg.Connection) -> tuple[dict[str, str], dict[str, str]]:
    """The options and the secrets that libpq took from the URL, a service file and the environment."""
    options: dict[str, str] = {}
    secrets: dict[str, str] = {}
    for option in connection.pgconn.info:
        name = option.keyword.decode()
        # The default for sslmode depends on how a libpq was built, so it is always spelled out.
        is_default = option.val == option.compiled and name != "sslmode"
        if option.val is None or is_default or name in ("service", "servicefile"):
            continue
        # libpq marks passwords with "*", and what a form should hide, such as SCRAM keys, with "D".
        (secrets if option.dispchar in (b"*", b"D") else options)[name] = os.fsdecode(option.val)
    return options, secrets


def _service_file(settings: Mapping[str, str]) -> bytes:
    for name, value in settings.items():
        if "\n" in value or value != value.rstrip():  # the format has no quoting
            raise Invalid.of(
                Fault(name, "must not hold a line break or end in a space, for backup and restore to use it")
            )
    lines = [f"[{_SERVICE}]", *(f"{name}={value}" for name, value in settings.items()), ""]
    return os.fsencode("\n".join(lines))


def _loaded_libpq() -> Path | None:
    """The libpq that psycopg is using, if the bundled programs can use it too."""
    if sys.platform == "linux" and pq.version() >= _OLDEST_LIBPQ:
        with suppress(psutil.Error, OSError):
            for mapped in psutil.Process().memory_maps():
                if re.fullmatch(r"libpq(-\w+)?\.so[.\d]*", Path(mapped.path).name):
                    return Path(mapped.path)
    return None
