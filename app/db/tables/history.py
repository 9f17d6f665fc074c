"""The event log."""

from sqlalchemy import (
    JSON,
    BigInteger,
    Column,
    Index,
    Table,
    Text,
    text,
)

from app.db.tables.base import Id, metadata, required

# No foreign keys: events are written under a lock, where waiting for another could deadlock.
events = Table(
    "events",
    metadata,
    Column("id", Id, primary_key=True),  # rises in the order of commits
    required("at", BigInteger),
    Column("actor_id", Id),  # NULL for the broker itself
    required("type", Text),
    Column("market_id", BigInteger),
    Column("bidder_id", Id),  # this account and the next may read the event, as operators may
    Column("owner_id", Id),
    Column("round_id", Id),
    Column("bid_id", Id),
    Column("lease_id", Id),
    Column("channel_id", Id),
    Column("data", JSON),
    Column("key_id", Id),  # the key with which the actor acted
    Index(None, "bidder_id", "id", postgresql_where=text("bidder_id IS NOT NULL")),
    Index(None, "owner_id", "id", postgresql_where=text("owner_id IS NOT NULL")),
)
