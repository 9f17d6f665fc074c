"""Starting a broker's parts in order, and stopping them in reverse."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

from app.config import Settings
from app.db.connections import lose_together, open_engine
from app.db.embedded import EmbeddedPostgres, attached, default_data_dir
from app.db.migrate import migrate, preparing
from app.errors import NotFound
from app.runtime.operator_key import ensure_operator
from app.runtime.supervisor import supervised
from app.services.context import SPARE_CONNECTIONS, Broker


class Running(NamedTuple):
    broker: Broker
    operator_key: str | None  # only one that the broker made itself


@contextmanager
def running(settings: Settings) -> Iterator[Running]:
    """Everything but the HTTP server: the database, migrated, an operator, and the workers."""
    with ExitStack() as stack:
        embedded = None
        if settings.database_url:
            url = settings.database_url.get_secret_value()
        else:
            embedded = stack.enter_context(EmbeddedPostgres(settings.data_dir or default_data_dir()))
            url = embedded.url
        broker = stack.enter_context(connected(url, settings))
        migrate(broker.engine)
        key = ensure_operator(broker)
        stack.enter_context(supervised(url, settings, embedded))
        yield Running(broker, key)


@contextmanager
def database_url(settings: Settings, create: bool = True) -> Iterator[str]:
    """For commands that run beside `serve`, or without it."""
    if settings.database_url:
        yield settings.database_url.get_secret_value()
        return
    folder = settings.data_dir or default_data_dir()
    if not create and not (folder / "postgres").is_dir():
        raise NotFound("no_database", f"There is no database in {folder}. Give --data-dir or DATABASE_URL.")
    with attached(folder) as url:
        yield url


@contextmanager
def connected(url: str, settings: Settings) -> Iterator[Broker]:
    engine = open_engine(url, settings.pool_size)
    spare_engine = open_engine(url, SPARE_CONNECTIONS, overflow=False)
    lose_together(engine, spare_engine)
    try:
        with preparing():
            yield Broker(engine, settings, spare_engine=spare_engine)
    finally:
        spare_engine.dispose()
        engine.dispose()
