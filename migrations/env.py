"""Alembic's entry. The broker hands it a connection; the `alembic` command uses DATABASE_URL."""

import os

from alembic import context
from sqlalchemy import Connection, ForeignKeyConstraint

from app.db.connections import open_engine
from app.db.migrate import VERSION_TABLE
from app.db.tables import metadata
from app.db.tables.base import BY_TRIGGER


def _is_by_trigger(item: object) -> bool:
    """Such a foreign key is declared for the sake of joins, and the database has no constraint for it."""
    return isinstance(item, ForeignKeyConstraint) and BY_TRIGGER in (item.info, item.elements[0].info)


def run(db: Connection) -> None:
    context.configure(
        connection=db,
        target_metadata=metadata,
        version_table=VERSION_TABLE,
        compare_server_default=True,
        # The queue's tables, and anybody else's, are not ours to compare.
        include_name=lambda name, kind, _: kind != "table" or name in metadata.tables,
        include_object=lambda item, *_: not _is_by_trigger(item),
    )
    context.run_migrations()


if (given := context.config.attributes.get("connection")) is not None:
    run(given)
else:
    with open_engine(os.environ["DATABASE_URL"]).begin() as connection:
        run(connection)
