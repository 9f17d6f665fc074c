"""Staging a race: one side holds its transaction open until the other is seen to wait for it."""

from sqlalchemy import text

from tests.support.processes import wait_until

_WAITING = text(
    "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"
)


def until_one_waits(engine):
    def waiting():
        with engine.connect() as db:
            return db.scalar(_WAITING)

    wait_until(waiting)
