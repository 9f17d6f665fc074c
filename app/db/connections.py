"""Connections to PostgreSQL, and what is done on them below SQLAlchemy."""

import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from enum import IntEnum
from typing import Any, cast

import orjson
import psycopg
from psycopg import sql
from psycopg.conninfo import conninfo_to_dict
from psycopg.errors import ReadOnlySqlTransaction
from psycopg.types.string import TextLoader
from sqlalchemy import Connection, Engine, Select, Table, create_engine, event, func, select
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import DBAPIError, DisconnectionError
from sqlalchemy.pool import ConnectionPoolEntry

from app.errors import Fault, Invalid

# A peer that vanishes without closing, as in a failover, is given up after about 15 seconds. Keepalives
# notice it while a connection is idle or waits for an answer. They are not sent while data is
# unacknowledged, and there the kernel would retransmit for a quarter of an hour but for `tcp_user_timeout`.
_DEFAULTS = {
    "connect_timeout": 5,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "keepalives_count": 3,
    "tcp_user_timeout": 15_000,  # milliseconds
}
# The server watches us by the same rules, so that a broker that vanishes does not keep a market locked.
_SERVER_SETTINGS = {
    "keepalives_idle": "tcp_keepalives_idle",
    "keepalives_interval": "tcp_keepalives_interval",
    "keepalives_count": "tcp_keepalives_count",
    "tcp_user_timeout": "tcp_user_timeout",
}


class Lock(IntEnum):
    """Advisory locks. The high bytes spell SPEC, to keep clear of other users of the database."""

    MIGRATIONS = 0x53504543_01
    EVENTS = 0x53504543_02
    KEYS = 0x53504543_03


def connection_options(url: str) -> dict[str, Any]:
    """libpq's parameters for a URL, which may be written as SQLAlchemy writes them.

    Open every connection with these. What the URL itself sets wins over the defaults.
    """
    scheme, _, rest = url.partition("://")
    try:
        if scheme.partition("+")[0] in ("postgresql", "postgres"):
            given = conninfo_to_dict(f"postgresql://{rest}")
            # Of several hosts libpq takes the first that answers, which after a failover may be a standby.
            choice = {"target_session_attrs": "read-write"} if "," in str(given.get("host")) else {}
            return _DEFAULTS | choice | given
    except psycopg.ProgrammingError:
        pass  # its message would repeat the password
    raise Invalid.of(Fault("DATABASE_URL", "must look like postgresql://user:password@host:5432/database"))


def open_engine(url: str, pool_size: int = 5, overflow: bool = True) -> Engine:
    """A pool that keeps `pool_size` connections. With `overflow`, it opens as many again under load."""
    options = connection_options(url)
    engine = create_engine(
        "postgresql+psycopg://",
        creator=lambda: _connect(options),
        pool_size=pool_size,
        max_overflow=pool_size if overflow else 0,
        hide_parameters=True,  # bids are sealed, in tracebacks too
        json_serializer=orjson.dumps,
    )
    event.listen(engine, "handle_error", _leave_read_only_server)
    return engine


def lose_together(*engines: Engine) -> None:
    """When one pool loses a connection, all of them replace those that they had opened by then.

    SQLAlchemy does that within a pool. A request that uses two would wait for a silent server twice.
    """
    lost_at = 0.0

    def note_loss(context: ExceptionContext) -> None:
        nonlocal lost_at
        if context.is_disconnect:
            lost_at = time.monotonic()

    def refuse_older(_connection: object, entry: ConnectionPoolEntry, _proxy: object) -> None:
        if entry.info.setdefault("first_used_at", time.monotonic()) < lost_at:
            raise DisconnectionError  # the pool then opens another

    for engine in engines:
        event.listen(engine, "handle_error", note_loss)
        event.listen(engine, "checkout", refuse_older)


def _connect(options: dict[str, Any]) -> psycopg.Connection:
    connection = psycopg.connect(**options, autocommit=True)
    connection.adapters.register_loader("uuid", TextLoader)
    # A role or the environment may ask for an encoding that lacks characters, and SQL_ASCII gives bytes.
    if connection.info.parameter_status("server_encoding") in ("UTF8", "SQL_ASCII"):
        connection.execute("SET client_encoding = 'UTF8'")
    # The locking here relies on each statement seeing the latest commits, whatever the server's default.
    connection.execute(
        "SET default_transaction_isolation = 'read committed'; SET jit = off;"
        # One round can make a table a thousand times larger. A plan cached while it was small, such as a
        # foreign key's, would go on scanning it for each row.
        "SET enable_seqscan = off;"
        # A frozen process must not keep a market locked against its licence holders.
        "SET idle_in_transaction_session_timeout = '120s'"
    )
    # A setting whose source is the client was given in the URL's `options`.
    connection.execute(
        "SELECT set_config(name, wanted, false) FROM unnest(%s::text[], %s::text[]) AS ours (name, wanted) "
        "JOIN pg_settings USING (name) WHERE source <> 'client'",
        (list(_SERVER_SETTINGS.values()), [str(options[name]) for name in _SERVER_SETTINGS]),
    )
    connection.autocommit = False
    return connection


def _leave_read_only_server(context: ExceptionContext) -> None:
    """Treat a server that refuses writes as lost: after a switchover, new connections reach its successor."""
    if isinstance(context.original_exception, ReadOnlySqlTransaction):
        context.is_disconnect = True


def driver(db: Connection) -> psycopg.Connection[Any]:
    return cast("psycopg.Connection[Any]", db.connection.driver_connection)


def fetch_tuples(db: Connection, query: Select[*tuple[Any, ...]]) -> list[tuple[Any, ...]]:
    """Many rows of plain types, as the driver gives them, at half the cost of SQLAlchemy's rows."""
    with db.execute(query) as result:
        return list(result.cursor.fetchall())


def copy_rows(db: Connection, table: Table, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Insert many rows with COPY, which is several times as fast as INSERT. `bulk` is faster still."""
    with copying(db, table, columns) as copy:
        for row in rows:
            copy.write_row(row)


@contextmanager
def copying(
    db: Connection, table: Table, columns: Sequence[str], binary: bool = False
) -> Iterator[psycopg.Copy]:
    statement = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT {})").format(
        sql.Identifier(table.name),
        sql.SQL(", ").join(map(sql.Identifier, columns)),
        sql.SQL("binary" if binary else "text"),
    )
    try:
        with driver(db).cursor() as cursor, cursor.copy(statement) as copy:
            yield copy
    except psycopg.Error as error:
        # SQLAlchemy does not see this statement, so it must be told when the connection is of no more use.
        if lost := driver(db).broken or isinstance(error, ReadOnlySqlTransaction):
            db.invalidate(error)
        raise DBAPIError.instance(
            f"COPY {table.name}", None, error, psycopg.Error, connection_invalidated=lost
        ) from error


def hold(db: Connection, lock: Lock) -> None:
    """Wait for the lock, and keep it until the transaction ends."""
    db.execute(select(func.pg_advisory_xact_lock(int(lock))))


def violation_detail(error: DBAPIError) -> str | None:
    return error.orig.diag.message_detail if isinstance(error.orig, psycopg.Error) else None


def violated(error: DBAPIError) -> str | None:
    """The name of the constraint that refused a statement."""
    return error.orig.diag.constraint_name if isinstance(error.orig, psycopg.Error) else None
