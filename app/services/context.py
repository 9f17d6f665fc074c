"""What every use case is given: a transaction, its caller and a clock."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Concatenate, NamedTuple, ParamSpec, TypeVar

from sqlalchemy import Connection, Engine, Executable, func, select
from sqlalchemy.exc import DBAPIError

from app.config import Settings
from app.db.bulk import Rows
from app.db.event_log import Event, append_events, prepare
from app.db.records import read
from app.services.quotas import OpenBids

Clock = Callable[[], float]  # seconds since 1970
P = ParamSpec("P")
T = TypeVar("T")

SPARE_CONNECTIONS = 8


class Role(StrEnum):
    OPERATOR = "operator"
    PRIMARY = "primary"
    SECONDARY = "secondary"


class Scope(StrEnum):
    """How much of what its account may do a key may do."""

    FULL = "full"
    READ = "read"
    RADIO = "radio"


class Actor(NamedTuple):
    id: str | None
    role: Role
    scope: Scope = Scope.FULL
    key_id: str | None = None


BROKER = Actor(None, Role.OPERATOR)  # for what the broker does unasked


@dataclass
class Transaction:
    db: Connection
    actor: Actor
    broker: "Broker"
    events: list[Event] = field(default_factory=list)

    @property
    def settings(self) -> Settings:
        return self.broker.settings

    def now(self) -> int:
        """Ask after taking locks, since they can take long."""
        return int(self.broker.clock())

    @property
    def is_operator(self) -> bool:
        return self.actor.role is Role.OPERATOR

    @contextmanager
    def undone_if(self, dry_run: bool) -> Iterator[None]:
        """A dry run does the real work and takes it back, so that what it reports is what would happen."""
        if not dry_run:
            yield
            return
        events_before = len(self.events)
        with self.db.begin_nested() as savepoint:
            yield
            savepoint.rollback()
        del self.events[events_before:]

    def write_events(self) -> None:
        """The commit does this. Do it earlier only where what follows must not wait for the event log.

        Every other writer of events then waits for this transaction, so it must end promptly.
        """
        if self.events:
            self.write_prepared_events(prepare(self.events))
            self.events.clear()

    def write_prepared_events(self, rows: Rows) -> None:
        append_events(self.db, rows, self.now(), self.actor.id, self.actor.key_id)

    def all(self, record: type[T], query: Executable) -> list[T]:
        return read(self.db, record, query)

    def first(self, record: type[T], query: Executable) -> T | None:
        return next(iter(self.all(record, query)), None)

    def one(self, record: type[T], query: Executable) -> T:
        (found,) = self.all(record, query)
        return found


@dataclass(frozen=True)
class Broker:
    engine: Engine
    settings: Settings
    clock: Clock = time.time
    spare_engine: Engine | None = None  # a pool of its own, for what must not queue behind other work
    lock_timeout_ms: int | None = None  # how long a statement may wait for a lock; None is without end
    open_bids: OpenBids = field(default_factory=OpenBids)
    market_ids: dict[str, int] = field(default_factory=dict)  # a market is never renamed or removed

    @contextmanager
    def transaction(self, actor: Actor = BROKER) -> Iterator[Transaction]:
        """The one commit point. Events go last, because writing them takes a lock that all writers share."""
        with self.engine.begin() as db:
            if self.lock_timeout_ms:
                db.execute(select(func.set_config("lock_timeout", str(self.lock_timeout_ms), True)))
            tx = Transaction(db, actor, self)
            yield tx
            tx.write_events()

    def run(
        self,
        actor: Actor,
        use_case: Callable[Concatenate[Transaction, P], T],
        *args: P.args,
        **kwargs: P.kwargs,
    ) -> T:
        """Run a use case in a transaction of its own, and once more if the connection had gone stale."""
        reached_commit = False
        try:
            with self.transaction(actor) as tx:
                result = use_case(tx, *args, **kwargs)
                reached_commit = True
            return result
        except DBAPIError as error:
            # A commit that got no answer may have happened, so it is never repeated.
            if reached_commit or not error.connection_invalidated:
                raise
        with self.transaction(actor) as tx:
            return use_case(tx, *args, **kwargs)
