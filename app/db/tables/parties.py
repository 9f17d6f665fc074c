"""Accounts, and the replies that are kept for their repeated requests."""

from sqlalchemy import (
    BigInteger,
    CheckConstraint,
    Column,
    ForeignKey,
    Index,
    LargeBinary,
    Table,
    Text,
    text,
)

from app.db.tables.base import Id, metadata, required

accounts = Table(
    "accounts",
    metadata,
    Column("id", Id, primary_key=True),
    required("name", Text),
    required("role", Text),
    Column("key_hash", LargeBinary),  # NULL once revoked
    required("created_at", BigInteger),
    CheckConstraint("role IN ('operator', 'primary', 'secondary')", name="role"),
    # Partial, so that PostgreSQL does not make a revocation wait for the account's own foreign-key locks.
    Index(None, "key_hash", unique=True, postgresql_where=text("key_hash IS NOT NULL")),
)

saved_replies = Table(
    "saved_replies",
    metadata,
    Column("account_id", ForeignKey("accounts.id"), primary_key=True),
    Column("key", Text, primary_key=True),  # the Idempotency-Key
    required("fingerprint", LargeBinary),
    Column("reply", LargeBinary),
    required("created_at", BigInteger, index=True),
)

# False once an account's keys are revoked. Whatever acts for the account without a key then stops too.
ACCOUNT_HAS_KEY = accounts.c.key_hash.is_not(None)
