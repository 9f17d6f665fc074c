"""Staging a race: one side holds its transaction open until the other is seen to wait for it."""

from tests.support.processes import wait_until
from tests.support.rounds import scalar

_WAITING = (
    "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"
)


def until_waiting(engine, transactions=1):
    wait_until(lambda: scalar(engine, _WAITING) >= transactions)
