"""Every test that needs a database gets a new one on a real PostgreSQL, and drops it afterwards.

With DATABASE_URL set, the new databases are made on that server; the one that it names is never written to.
"""

import os
import secrets
from contextlib import ExitStack, contextmanager
from urllib.parse import urlsplit

import psycopg
import pytest
from fastapi.testclient import TestClient

from app.api.application import create_app
from app.config import Settings
from app.db.connections import connection_options, open_engine
from app.db.embedded import EmbeddedPostgres
from app.db.migrate import migrate
from app.services import accounts
from app.services.context import BROKER, Broker, Role
from tests.support.client import Clock, User
from tests.support.processes import Processes

# Taken out of the environment, so that no test and no process that it starts can reach real data.
_OUTSIDE_URL = os.environ.pop("DATABASE_URL", None)
for _name in [name for name in os.environ if name.startswith("BROKER_")]:
    del os.environ[_name]


@pytest.fixture(scope="session")
def server_url(tmp_path_factory):
    if _OUTSIDE_URL:
        yield _OUTSIDE_URL
    else:
        with EmbeddedPostgres(tmp_path_factory.mktemp("postgres")) as server:
            yield server.url


@contextmanager
def _scratch_database(server_url, template, traits="ENCODING 'UTF8'"):
    name = f"broker_test_{secrets.token_hex(6)}"
    server = urlsplit(server_url)
    with psycopg.connect(**connection_options(server_url), autocommit=True) as admin:
        admin.execute(f"CREATE DATABASE {name} TEMPLATE {template} {traits}")
        try:
            yield f"postgresql://{server.netloc}/{name}?{server.query}".removesuffix("?")
        finally:
            admin.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
            # FORCE would be refused while autovacuum, which is not ours to end, is at work there.
            admin.execute(
                "SELECT pg_terminate_backend(pid) FROM pg_stat_activity "
                "WHERE datname = %s AND usename = user",
                [name],
            )
            admin.execute(f"DROP DATABASE {name}")


@pytest.fixture(scope="session")
def new_database(server_url):
    """A context manager that yields the URL of a new, migrated database."""
    with _scratch_database(server_url, "template0") as url:
        engine = open_engine(url)
        migrate(engine)
        engine.dispose()
        yield lambda: _scratch_database(server_url, urlsplit(url).path[1:])


@pytest.fixture
def empty_url(server_url):
    with _scratch_database(server_url, "template0") as url:
        yield url


@pytest.fixture
def url_in_encoding(server_url):
    """A context manager that yields the URL of an empty database in the given encoding."""
    return lambda name: _scratch_database(
        server_url, "template0", f"ENCODING '{name}' LOCALE_PROVIDER libc LOCALE 'C'"
    )


@pytest.fixture
def url(new_database):
    with new_database() as url:
        yield url


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def settings(request):
    """Override with `@pytest.mark.settings(name=value)`."""
    marker = request.node.get_closest_marker("settings")
    return Settings(**marker.kwargs if marker else {})


@pytest.fixture
def broker(url, settings, clock):
    engine = open_engine(url)
    yield Broker(engine, settings, clock)
    engine.dispose()


@pytest.fixture
def operator(broker):
    """The API in this process, on the injected clock. Rounds run when `User.round` runs them."""
    key = broker.run(BROKER, accounts.create, "operator", Role.OPERATOR).key
    with TestClient(create_app(broker)) as http:
        yield User(http, key, broker)


@pytest.fixture
def primary(operator):
    return operator.new_user("primary")


@pytest.fixture
def secondary(operator):
    return operator.new_user("secondary")


@pytest.fixture
def processes(tmp_path, request):
    for database in {"url", "empty_url"}.intersection(request.fixturenames):
        request.getfixturevalue(database)  # set up first, so that it is dropped only after they have stopped
    with ExitStack() as stack:
        yield Processes(tmp_path, stack)
