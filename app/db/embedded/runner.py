"""Runs the server's programs inside a cluster's folder, and never as root, which PostgreSQL refuses."""

import os
import pwd
import subprocess
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Self

from app.db.embedded.programs import program, public_bin_dir
from app.db.embedded.user_name import named_user
from app.errors import Unavailable

# A child enters the cluster's folder while it is still root. This link then leads straight there
# without a walk through the parents, so they can all stay closed to the unprivileged account.
_OWN_FOLDER = Path("/proc/self/cwd")
_CURE = "Run the broker as an ordinary user, or set DATABASE_URL."


@dataclass(frozen=True)
class Runner:
    bin_dir: Path
    account: tuple[int, int] | None = None  # user and group ids to drop to

    @classmethod
    def for_cluster(cls, cluster: Path) -> Self:
        bundled = program("postgres").parent
        if os.geteuid() != 0:
            return cls(bundled)
        if not _OWN_FOLDER.exists():
            raise Unavailable("database_unavailable", f"As root, the database needs Linux's /proc. {_CURE}")
        account = _account_for(cluster)
        with suppress(OSError, Unavailable):
            return cls(bundled, account)._proven()
        try:
            return cls(public_bin_dir(), account)._proven()
        except OSError as error:
            raise Unavailable(
                "database_unavailable",
                f"PostgreSQL refuses root and cannot be run as user {account[0]}: {error}. {_CURE}",
            ) from error

    def hand_over(self, folder: Path) -> None:
        """Give the account a folder that root made, or restored from a copy."""
        if self.account is None or folder.stat().st_uid == self.account[0]:
            return
        # The top goes last: the account is kept out meanwhile, and an interrupted run is done again.
        folder.chmod(0o700)
        for path in folder.rglob("*"):
            os.chown(path, *self.account, follow_symlinks=False)
        os.chown(folder, *self.account)

    def spawn(
        self,
        cluster: Path,
        name: str,
        *arguments: str,
        output: BinaryIO | int,
        variables: Mapping[str, str] | None = None,
    ) -> subprocess.Popen[bytes]:
        user, group = self.account or (None, None)
        return subprocess.Popen(
            [self.bin_dir / name, *arguments],
            cwd=cluster,
            # Not our environment: it may hold keys, and PG* variables meant for another server.
            env={
                "PGDATA": str(_OWN_FOLDER if self.account else cluster),
                "LC_ALL": "C",
                "TZ": "UTC",
                **(variables or {}),
            },
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=subprocess.STDOUT,
            user=user,
            group=group,
            extra_groups=[] if self.account else None,
            start_new_session=True,  # Ctrl-C reaches the broker alone, which stops the database last
        )

    def run(self, cluster: Path, name: str, *arguments: str, script: str = "") -> None:
        with (
            named_user() as variables,
            self.spawn(cluster, name, *arguments, output=subprocess.PIPE, variables=variables) as process,
        ):
            output, _ = process.communicate(script.encode())
        if process.returncode != 0:
            raise Unavailable(
                "database_unavailable",
                f"{name} failed in {cluster}. Mend the cause below, or set DATABASE_URL.\n"
                + output.decode(errors="replace")[-2000:].strip(),
            )

    def _proven(self) -> Self:
        self.run(Path("/"), "initdb", "--version")
        return self


def _account_for(cluster: Path) -> tuple[int, int]:
    """The cluster's present owner; for a new one, the broker's own account if the system has one."""
    if cluster.exists() and (status := cluster.stat()).st_uid != 0:
        return status.st_uid, status.st_gid
    for name in ("spectrum-broker", "nobody"):
        with suppress(KeyError):
            entry = pwd.getpwnam(name)
            return entry.pw_uid, entry.pw_gid
    raise Unavailable(
        "database_unavailable",
        "PostgreSQL refuses root. Give it an account with `useradd --system spectrum-broker`.",
    )
