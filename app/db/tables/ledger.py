"""Who owes whom."""

from sqlalchemy import (
    ARRAY,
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
    Column("lease_id", Id),  # NULL for a payment; a trigger does a foreign key's work
    required("account_id", Id),
    required("market_id", BigInteger),
    required("kind", Text),
    required("amount", BigInteger),  # above zero when the account is owed it
    required("at", BigInteger),
    Column("note", Text),  # of a payment
    # The lease as the entry left it, and as the entry's account may see it. Later changes do not reach these.
    Column("channels", ARRAY(Text)),
    Column("start_s", BigInteger),
    Column("end_s", BigInteger),
    Column("airtime_s", BigInteger),  # the time that the lease has gained since this party's last entry
    CheckConstraint("kind IN ('charge', 'earning', 'refund', 'payment')", name="kind"),
    CheckConstraint("(kind = 'payment') = (lease_id IS NULL)", name="payment"),
    Index(None, "account_id", "at", "id"),
    Index(None, "lease_id"),
)

# The sums of `entries`, kept by a trigger, so that what an account owes now costs the same with any history.
balances = Table(
    "balances",
    metadata,
    Column("account_id", ForeignKey("accounts.id"), primary_key=True),
    Column("market_id", ForeignKey("markets.id"), primary_key=True),
    Column("kind", Text, primary_key=True),
    required("amount", Total),
)

# The same sums as they stood after each second in which the account had an entry, kept by the same trigger.
# Any period's figures are the difference of two rows.
running_totals = Table(
    "running_totals",
    metadata,
    Column("account_id", Id, primary_key=True),
    Column("market_id", BigInteger, primary_key=True),
    Column("at", BigInteger, primary_key=True),
    required("charges", Total),
    required("earnings", Total),
    required("refunds", Total),
    required("payments", Total),
)

# The time before which a market takes no more entries, because a period that ends there has been reported.
closings = Table(
    "closings",
    metadata,
    Column("market_id", ForeignKey("markets.id"), primary_key=True),
    required("closed_until", BigInteger),
)
