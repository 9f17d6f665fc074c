"""A lock for each round, by which cancelling it can break off a load or a store in any process.

Every transaction that works on a round shares its lock. That marks its connection in PostgreSQL's table of
locks, where whoever cancels the round finds it and has it closed.
"""

import time

from sqlalchemy import Connection, text

_RETRY_S = 0.02
_KEY = "hashtextextended('round ' || CAST(:round_id AS text), 0)"
_SHARE = text(f"SELECT pg_advisory_xact_lock_shared({_KEY})")
_TRY = text(f"SELECT pg_try_advisory_xact_lock({_KEY}) FROM pg_stat_clear_snapshot()")
# A database user may close only its own connections. Those of another are waited for.
_EVICT = text(f"""
    SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_stat_activity USING (pid)
    WHERE locktype = 'advisory' AND mode = 'ShareLock' AND granted AND objsubid = 1
      AND (CAST(classid AS bigint) << 32 | CAST(objid AS bigint)) = {_KEY}
      AND datname = current_database() AND usename = current_user
""")


def share(db: Connection, round_id: str) -> None:
    """Take it before the market's lock. It is held until the transaction ends."""
    db.execute(_SHARE, {"round_id": round_id})


def seize(db: Connection, round_id: str) -> None:
    """Roll back the transactions that work on the round, and keep new ones waiting until this one ends."""
    while not db.scalar(_TRY, {"round_id": round_id}):
        db.execute(_EVICT, {"round_id": round_id})
        time.sleep(_RETRY_S)
