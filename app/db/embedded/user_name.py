"""A name for a user id that has none, as in a container that was started with `--user 1234`.

PostgreSQL's programs look their user up before they make a cluster or run a script, and stop if they find
none. The library nss_wrapper answers that question from files of our own.
"""

import os
import pwd
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

from app.errors import Unavailable


@contextmanager
def named_user() -> Iterator[dict[str, str]]:
    """The variables that a program needs to find a name for this process's user. As a rule there are none."""
    user, group = os.geteuid(), os.getegid()
    if _has_name(user):
        yield {}
        return
    if (library := find_nss_wrapper()) is None:
        raise Unavailable(
            "database_unavailable",
            f"PostgreSQL needs a name for user {user}, who has none. Add the user to /etc/passwd, "
            "install nss_wrapper (on Debian or Ubuntu: libnss-wrapper), or set DATABASE_URL.",
        )
    with TemporaryDirectory() as folder:
        users, groups = Path(folder, "passwd"), Path(folder, "group")
        users.write_text(f"broker:x:{user}:{group}::/:/bin/false\n")
        groups.write_text(f"broker:x:{group}:\n")
        yield {"LD_PRELOAD": str(library), "NSS_WRAPPER_PASSWD": str(users), "NSS_WRAPPER_GROUP": str(groups)}


def find_nss_wrapper() -> Path | None:
    """Debian's has no soname, and so `ctypes.util.find_library` misses it."""
    places = (Path("/usr").glob(f"{folder}/libnss_wrapper.so") for folder in ("lib*", "lib/*-linux-*"))
    return next(chain(*places), None)


def _has_name(user: int) -> bool:
    try:
        pwd.getpwuid(user)
    except KeyError:
        return False
    return True
