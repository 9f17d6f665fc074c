"""Accounts, their keys and credit, and the replies that are kept for their repeated requests."""

from sqlalchemy import (
    BigInteger,
    CheckConstraint,
    Column,
    ForeignKey,
    Index,
    LargeBinary,
    Table,
    Text,
    column,
    exists,
    table,
)

from app.db.columns import Total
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

credit_limits = Table(
    "credit_limits",
    metadata,
    Column("account_id", ForeignKey("accounts.id"), primary_key=True),
    Column("currency", Text, primary_key=True),
    required("amount", BigInteger),
    CheckConstraint("amount >= 0", name="amount"),
)

# An account's rows for a market add up to the most that its open bids there could cost. Only accounts with a
# limit have any. Placing, amending and withdrawing change the row `placed`, and rounds the row `decided`.
bid_costs = Table(
    "bid_costs",
    metadata,
    Column("account_id", ForeignKey("accounts.id"), primary_key=True),
    Column("market_id", ForeignKey("markets.id"), primary_key=True, index=True),
    Column("kind", Text, primary_key=True),
    required("amount", Total),
    CheckConstraint("kind IN ('placed', 'decided')", name="kind"),
)

# A view, with a row for each limit.
credit_use = table(
    "credit_use",
    column("account_id", Id),
    column("currency", Text),
    column("credit_limit", BigInteger),
    column("owed", Total),
    column("open_bids", Total),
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
