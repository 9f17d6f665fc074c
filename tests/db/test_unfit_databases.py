"""A database that is read-only, or not in UTF-8."""

from contextlib import contextmanager
from urllib.parse import urlsplit

import psycopg
import pytest
from alembic import command
from sqlalchemy import text

from app.config import Settings
from app.db.connections import connection_options, open_engine
from app.db.migrate import alembic_config, is_empty, migrate
from app.errors import Unavailable
from app.runtime.startup import connected, running
from tests.support.client import bid_body
from tests.support.processes import run


@contextmanager
def read_only(server_url, url):
    """Connections opened meanwhile stay read-only afterwards, like those to a primary that was demoted."""
    name = urlsplit(url).path[1:]
    with psycopg.connect(**connection_options(server_url), autocommit=True) as admin:
        admin.execute(f"ALTER DATABASE {name} SET default_transaction_read_only = on")
        yield
        admin.execute(f"ALTER DATABASE {name} RESET default_transaction_read_only")


def test_a_read_only_database_is_not_ready_and_writes_get_503(operator, broker, server_url, url):
    bid = bid_body(1, 9, 10)
    with read_only(server_url, url):
        broker.engine.dispose()
        for reply in (
            operator.send("GET", "/readyz"),
            operator.send("POST", "bids", json=bid),
            operator.send("POST", "bids/batch", json={"bids": [bid] * 100}),
            operator.send("POST", "rounds"),
            operator.send("POST", "leases/any/heartbeat"),
        ):
            assert (reply.status_code, reply.json()["code"]) == (503, "database_read_only")
            assert "Retry-After" in reply.headers
        assert operator.items("bids") == []


@pytest.mark.parametrize(
    ("method", "path", "body"),
    [("GET", "/readyz", None), ("POST", "bids/batch", {"bids": [bid_body(1, 9, 10)] * 100})],
    ids=["probe", "copy"],
)
def test_connections_to_a_demoted_server_are_replaced(operator, broker, server_url, url, method, path, body):
    with read_only(server_url, url):
        broker.engine.dispose()
        operator.get("me")
    operator.call(method, path, body)


@pytest.mark.parametrize("database", ["empty_url", "url"])
def test_a_read_only_database_that_is_not_set_up_gets_a_plain_message(
    request, server_url, database, tmp_path
):
    url = request.getfixturevalue(database)
    settings = Settings(DATABASE_URL=url, workers=0, data_dir=tmp_path)
    with read_only(server_url, url), pytest.raises(Unavailable, match="read-only"), running(settings):
        pass


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1", "WIN1252"])
def test_a_new_database_must_be_utf8(url_in_encoding, encoding):
    with url_in_encoding(encoding) as url, connected(url, Settings()) as broker:
        for step in (migrate, is_empty):
            with pytest.raises(Unavailable, match=f"{encoding}.*CREATE DATABASE"):
                step(broker.engine)


def test_the_command_says_so_without_a_traceback(url_in_encoding):
    with url_in_encoding("SQL_ASCII") as url:
        done = run("migrate", DATABASE_URL=url)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "UTF8" in done.stderr


def test_a_broker_that_already_lives_in_another_encoding_still_opens(url_in_encoding, caplog):
    with url_in_encoding("WIN1252") as url, connected(url, Settings()) as broker:
        with broker.engine.begin() as db:
            command.upgrade(alembic_config(db), "0003")
        assert migrate(broker.engine) >= "0003"
    assert "not UTF8" in caplog.text


def test_the_environments_client_encoding_loses_no_characters(url, monkeypatch):
    monkeypatch.setenv("PGCLIENTENCODING", "LATIN1")
    engine = open_engine(url)
    with engine.connect() as db:
        assert db.scalar(text("SELECT CAST(:name AS text)"), {"name": "Łódź"}) == "Łódź"
    engine.dispose()
