"""Limits on what an account or a channel may accumulate."""

import threading
import time

from sqlalchemy import Connection, func, select

from app.config import Settings
from app.db.tables import BID_IS_OPEN, bids
from app.errors import Fault, TooMany
from app.formats.times import format_time

_RECOUNT_S = 60


def horizon_fault(field: str, end: int, now: int, settings: Settings) -> Fault | None:
    if end <= (horizon := now + settings.max_horizon_days * 86_400):
        return None
    limit = settings.limit("max_horizon_days", "days")
    return Fault(field, f"is more than {limit} ahead; end by {format_time(horizon)}")


class OpenBids:
    """An upper estimate of each account's open bids, recounted before any refusal.

    An exact counter would make all of an account's bids queue for one row's lock. The price is that
    simultaneous requests, or other processes' within a minute, can take an account somewhat past the limit.
    """

    def __init__(self) -> None:
        self._estimates: dict[str | None, tuple[int, float]] = {}
        self._lock = threading.Lock()

    def add(self, db: Connection, account_id: str | None, new: int, settings: Settings) -> None:
        with self._lock:
            count, due = self._estimates.get(account_id, (0, 0))
            if count + new <= settings.max_open_bids and time.monotonic() < due:
                self._estimates[account_id] = (count + new, due)
                return
        is_open = bids.c.account_id == account_id, BID_IS_OPEN
        count = db.execute(select(func.count()).where(*is_open)).scalar_one()
        if count + new > settings.max_open_bids:
            limit = settings.limit("max_open_bids", "open bids")
            raise TooMany(
                "too_many_open_bids",
                f"You have {count:,} of at most {limit}. Withdraw some, or wait for a round.",
            )
        with self._lock:
            self._estimates[account_id] = (count + new, time.monotonic() + _RECOUNT_S)
