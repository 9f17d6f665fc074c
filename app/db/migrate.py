"""Bringing a database to this release's schema."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, Engine, text
from sqlalchemy.exc import InternalError, OperationalError, ProgrammingError

from app.db.connections import Lock, hold
from app.errors import Unavailable

log = logging.getLogger(__name__)

# Our own name, since the database may be shared with another program that uses Alembic.
VERSION_TABLE = "broker_version"
_PACKAGE = Path(__file__).parents[1]


def alembic_config(db: Connection | None = None) -> Config:
    installed = _PACKAGE / "_migrations"
    folder = installed if installed.is_dir() else _PACKAGE.parent / "migrations"
    config = Config(attributes={"connection": db})
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config


def migrate(engine: Engine) -> str:
    """Upgrade in one transaction and return the revision. Several may call this at once."""
    with _transaction(engine) as db:
        hold(db, Lock.MIGRATIONS)
        _refuse_unfit(db)
        # Fail rather than queue behind a long round with every request queued behind us.
        db.execute(text("SET LOCAL lock_timeout = '30s'"))
        command.upgrade(alembic_config(db), "head")
        return str(revision_of(db))


def is_empty(engine: Engine) -> bool:
    """Whether the database holds no broker yet. One that could not hold a broker is refused."""
    with _transaction(engine) as db:
        _check_encoding(db)
        return revision_of(db) is None


@contextmanager
def _transaction(engine: Engine) -> Iterator[Connection]:
    with preparing(), engine.begin() as db:
        yield db


@contextmanager
def preparing() -> Iterator[None]:
    """Say in plain words why the database cannot be set up: it is away, read-only, or not ours to change."""
    try:
        yield
    except (InternalError, OperationalError, ProgrammingError) as error:
        cause = str(error.orig).splitlines()[0]
        raise Unavailable(
            "database_unusable", f"The database could not be prepared: {cause}. Check DATABASE_URL."
        ) from None


def revision_of(db: Connection) -> str | None:
    return MigrationContext.configure(db, opts={"version_table": VERSION_TABLE}).get_current_revision()


def _refuse_unfit(db: Connection) -> None:
    if (db.dialect.server_version_info or ()) < (15,):
        raise Unavailable("database_too_old", "The broker needs PostgreSQL 15 or later.")
    _check_encoding(db)
    known = {script.revision for script in ScriptDirectory.from_config(alembic_config()).walk_revisions()}
    if (revision := revision_of(db)) is not None and revision not in known:
        raise Unavailable(
            "database_too_new",
            f"The database is at revision {revision}, which a newer release wrote. "
            "Run that release, or restore a backup from before the upgrade.",
        )


def _check_encoding(db: Connection) -> None:
    """A database that already holds a broker stays usable, since its data must not be locked away."""
    if (encoding := db.scalar(text("SHOW server_encoding"))) == "UTF8":
        return
    if revision_of(db) is None:
        raise Unavailable(
            "database_not_utf8",
            f"The database's encoding is {encoding}, and the broker needs UTF8. Name another in "
            "DATABASE_URL, made with: CREATE DATABASE broker ENCODING 'UTF8' LOCALE 'C' TEMPLATE template0",
        )
    log.warning("the database is not UTF8 and cannot hold every name; restore a backup into one that is")
