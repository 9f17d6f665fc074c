"""Connections to PostgreSQL, and what is done on them below SQLAlchemy."""

from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import Any, cast

import orjson
import psycopg
from psycopg import sql
from psycopg.conninfo import conninfo_to_dict
from psycopg.types.string import TextLoader
from sqlalchemy import Connection, Engine, Select, Table, create_engine, func, select
from sqlalchemy.exc import DBAPIError

from app.errors import Fault, Invalid

# A peer that vanishes must not hold a request, or a market's lock, for the kernel's two hours.
_DEFAULTS = {"connect_timeout": 5, "keepalives_idle": 10, "keepalives_interval": 5, "keepalives_count": 3}


class Lock(IntEnum):
    """Advisory locks. The high bytes spell SPEC, to keep clear of other users of the database."""

    MIGRATIONS = 0x53504543_01
    EVENTS = 0x53504543_02
    OPERATORS = 0x53504543_03


def connection_options(url: str) -> dict[str, Any]:
    """libpq's parameters for a URL, which may be written as SQLAlchemy writes them."""
    scheme, _, rest = url.partition("://")
    try:
        if scheme.partition("+")[0] in ("postgresql", "postgres"):
            return _DEFAULTS | conninfo_to_dict(f"postgresql://{rest}")
    except psycopg.ProgrammingError:
        pass  # its message would repeat the password
    raise Invalid.of(Fault("DATABASE_URL", "must look like postgresql://user:password@host:5432/database"))


def open_engine(url: str, pool_size: int = 5) -> Engine:
    options = connection_options(url)

    def connect() -> psycopg.Connection:
        connection = psycopg.connect(**options, autocommit=True)
        connection.adapters.register_loader("uuid", TextLoader)
        # The locking here relies on each statement seeing the latest commits, whatever the server's default.
        connection.execute(
            "SET default_transaction_isolation = 'read committed'; SET jit = off;"
            # One round can make a table a thousand times larger. A plan cached while it was small, such as a
            # foreign key's, would go on scanning it for each row.
            "SET enable_seqscan = off;"
            # A frozen process must not keep a market locked against its licence holders.
            "SET idle_in_transaction_session_timeout = '120s';"
            "SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3"
        )
        connection.autocommit = False
        return connection

    return create_engine(
        "postgresql+psycopg://",
        creator=connect,
        pool_size=pool_size,
        max_overflow=pool_size,
        hide_parameters=True,  # bids are sealed, in tracebacks too
        json_serializer=orjson.dumps,
    )


def driver(db: Connection) -> psycopg.Connection[Any]:
    return cast("psycopg.Connection[Any]", db.connection.driver_connection)


def fetch_tuples(db: Connection, query: Select[*tuple[Any, ...]]) -> list[tuple[Any, ...]]:
    """Many rows of plain types, as the driver gives them, at half the cost of SQLAlchemy's rows."""
    with db.execute(query) as result:
        return list(result.cursor.fetchall())


def copy_rows(db: Connection, table: Table, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Insert many rows with COPY, which is several times as fast as INSERT."""
    statement = sql.SQL("COPY {} ({}) FROM STDIN").format(
        sql.Identifier(table.name), sql.SQL(", ").join(map(sql.Identifier, columns))
    )
    try:
        with driver(db).cursor() as cursor, cursor.copy(statement) as copy:
            for row in rows:
                copy.write_row(row)
    except psycopg.Error as error:
        raise DBAPIError.instance(f"COPY {table.name}", None, error, psycopg.Error) from error


def hold(db: Connection, lock: Lock) -> None:
    """Wait for the lock, and keep it until the transaction ends."""
    db.execute(select(func.pg_advisory_xact_lock(int(lock))))


def violated(error: DBAPIError) -> str | None:
    """The name of the constraint that refused a statement."""
    return error.orig.diag.constraint_name if isinstance(error.orig, psycopg.Error) else None
