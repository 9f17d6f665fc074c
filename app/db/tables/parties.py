"""Accounts, their keys, and the replies that are kept for their repeated requests."""

from sqlalchemy import (
    BigInteger,
    CheckConstraint,
    Column,
    ForeignKey,
    Index,
    LargeBinary,
    Table,
    Text,
    exists,
)

from app.db.tables.base import Id, metadata, required

accounts = Table(
    "accounts",
    metadata,
    Column("id", Id, primary_key=True),
    required("name", Text),
    required("role", Text),
    required("created_at", BigInteger),
    CheckConstraint("role IN ('operator', 'primary', 'secondary')", name="role"),
)

# A revoked key's row is deleted. The event log keeps its name and scope.
keys = Table(
    "keys",
    metadata,
    Column("id", Id, primary_key=True),
    required("account_id", ForeignKey("accounts.id")),
    required("name", Text),
    required("scope", Text),
    required("key_hash", LargeBinary, unique=True),
    required("created_at", BigInteger),
    Column("last_used_at", BigInteger),
    CheckConstraint("scope IN ('full', 'read', 'radio')", name="scope"),
    Index(None, "account_id", "id"),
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

# False once all of an account's keys are revoked. Whatever acts for the account without a key then stops too.
ACCOUNT_HAS_KEY = exists().where(keys.c.account_id == accounts.c.id).correlate_except(keys)
