"""Who owes whom."""

from sqlalchemy import (
    BigInteger,
    CheckConstraint,
    Column,
    ForeignKey,
    Index,
    Table,
    Text,
)

from app.db.columns import Total
from app.db.tables.base import Id, metadata, required

entries = Table(
    "entries",
    metadata,
    Column("id", Id, primary_key=True),
    required("lease_id", ForeignKey("leases.id")),
    required("account_id", Id),
    required("market_id", BigInteger),
    required("kind", Text),
    required("amount", BigInteger),  # above zero when the account is owed it
    required("at", BigInteger),
    CheckConstraint("kind IN ('charge', 'earning', 'refund')", name="kind"),
    Index(None, "account_id", "id"),
    Index(None, "lease_id"),
)

# The sums of `entries`, kept by a trigger, so that a statement's cost does not grow with its history.
balances = Table(
    "balances",
    metadata,
    Column("account_id", ForeignKey("accounts.id"), primary_key=True),
    Column("market_id", ForeignKey("markets.id"), primary_key=True),
    Column("kind", Text, primary_key=True),
    required("amount", Total),
)
