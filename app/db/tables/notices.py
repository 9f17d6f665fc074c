"""Webhooks and their deliveries."""

from sqlalchemy import (
    ARRAY,
    BigInteger,
    Boolean,
    CheckConstraint,
    Column,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    Table,
    Text,
    text,
)

from app.db.tables.base import Id, metadata, required

webhooks = Table(
    "webhooks",
    metadata,
    Column("id", Id, primary_key=True),
    required("account_id", ForeignKey("accounts.id")),
    required("url", Text),
    Column("types", ARRAY(Text)),  # NULL for all
    required("secret", LargeBinary),  # signing needs the secret itself, so no hash can stand for it
    required("key_id", Id),  # the key that created it, which has no row once it is revoked
    required("created_at", BigInteger),
    Column("gone_at", BigInteger),  # when the receiver answered 410
    required("cursor", Id),  # the account's events up to this one have been tried, or were not wanted
    required("turn", BigInteger, server_default="0"),  # only the latest turn may record its results
    required("failures", Integer, server_default="0"),  # posts in a row that found the receiver unavailable
    required("paused_until", BigInteger, server_default="0"),
    required("slow", Boolean, server_default="false"),  # whether the last turn was kept waiting
    # The next two sum up the deliveries that wait for a retry, so that scheduling need not read those.
    required("retrying", Integer, server_default="0"),
    Column("retry_at", BigInteger),
    Index(None, "account_id", "id"),
)

# An event has no row here until it has been tried. A test has one from the moment that it is asked for.
deliveries = Table(
    "webhook_deliveries",
    metadata,
    Column("webhook_id", ForeignKey("webhooks.id", ondelete="CASCADE"), primary_key=True),
    Column("id", Id, primary_key=True),  # the event's
    required("type", Text),
    required("status", Text),
    required("attempts", Integer),
    required("created_at", BigInteger),
    Column("last_attempt_at", BigInteger),
    Column("next_attempt_at", BigInteger),
    Column("response_status", Integer),
    Column("error", Text),
    CheckConstraint("status IN ('pending', 'delivered', 'failed')", name="status"),
    CheckConstraint("(status = 'pending') = (next_attempt_at IS NOT NULL)", name="pending_is_scheduled"),
    Index(None, "webhook_id", "status", "next_attempt_at"),
    Index(None, "webhook_id", unique=True, postgresql_where=text("attempts = 0")),  # one test waits at a time
)
