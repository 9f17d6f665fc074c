import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic import command
from sqlalchemy import text

from app.db.connections import connection_options
from app.db.migrate import VERSION_TABLE, alembic_config, migrate
from app.errors import Invalid, Unavailable
from tests.support.processes import run


def test_the_migrations_agree_with_the_tables(broker, capsys):
    with broker.engine.begin() as db:
        config = alembic_config(db)
        config.stdout = sys.stdout
        command.check(config)
    assert "No new upgrade operations" in capsys.readouterr().out


def test_several_may_migrate_at_once(empty_url):
    with ThreadPoolExecutor() as pool:
        runs = list(pool.map(lambda _: run("migrate", DATABASE_URL=empty_url), range(3)))
    assert [(done.returncode, done.stderr) for done in runs] == [(0, "")] * 3


def test_a_database_from_a_newer_release_is_refused(broker):
    with broker.engine.begin() as db:
        db.execute(text(f"UPDATE {VERSION_TABLE} SET version_num = '9999'"))
    with pytest.raises(Unavailable, match="newer release"):
        migrate(broker.engine)


@pytest.mark.parametrize("scheme", ["postgres", "postgresql", "postgresql+psycopg"])
def test_a_url_may_be_written_in_any_usual_way(scheme):
    options = connection_options(f"{scheme}://me:p%40ss@db:5433/broker?sslmode=require")
    assert options.items() >= {"password": "p@ss", "host": "db", "sslmode": "require"}.items()


@pytest.mark.parametrize("url", ["sqlite:///secret.db", "secret", "postgresql://me:secret@db/x?nonsense=1"])
def test_a_faulty_url_is_refused_without_repeating_it(url):
    with pytest.raises(Invalid, match="DATABASE_URL") as refusal:
        connection_options(url)
    assert "secret" not in str(refusal.value)
