"""Rounds, and what is kept of each."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    CheckConstraint,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    Table,
    Text,
    text,
)
from sqlalchemy.dialects.postgresql import BIT

from app.db.columns import Total
from app.db.tables.base import Id, Json, metadata, required

rounds = Table(
    "rounds",
    metadata,
    Column("id", Id, primary_key=True),
    required("market_id", ForeignKey("markets.id")),
    Column("requested_by", ForeignKey("accounts.id")),  # NULL for a scheduled round
    required("status", Text),
    required("settings", Json),
    required("dry_run", Boolean),
    # Also a fence: only the latest attempt may store its outcome.
    required("attempts", Integer, server_default="0"),
    required("created_at", BigInteger),
    Column("started_at", BigInteger),
    Column("finished_at", BigInteger),
    Column("error", Text),
    Column("bids", Integer),  # NULL until it has taken them
    Column("winners", Integer),
    Column("welfare", Total),
    Column("revenue", Total),
    Column("upper_bound", Total),
    required("optimal", Boolean, server_default="false"),
    required("displaced", Integer, server_default="0"),  # awards that made way for late leases
    Column("utilisation", Double),
    Column("allocate_s", Double),
    Column("elapsed_s", Double),
    required("awards", Json, server_default="[]"),  # the first few
    Column("stage", Text),  # NULL unless it is running
    CheckConstraint("status IN ('queued', 'running', 'completed', 'failed')", name="status"),
    Index(None, "market_id", "id"),
    Index(None, "status", "id"),
    Index("rounds_one_at_a_time", "market_id", unique=True, postgresql_where=text("status = 'running'")),
)

round_files = Table(
    "round_files",
    metadata,
    Column("round_id", ForeignKey("rounds.id"), primary_key=True),
    required("scenario", LargeBinary),  # both are JSON under gzip
    required("result", LargeBinary),
)

# Attempts whose worker was told to stop. Not a column of `rounds`, whose row the attempt itself may have
# locked.
waived_attempts = Table(
    "waived_attempts",
    metadata,
    Column("round_id", ForeignKey("rounds.id"), primary_key=True),
    Column("attempt", Integer, primary_key=True),
)

# While a round runs, bit i of block b is set if it took the bid at position b * POSITIONS_PER_BLOCK + i.
POSITIONS_PER_BLOCK = 1024
taken_bids = Table(
    "taken_bids",
    metadata,
    Column("round_id", ForeignKey("rounds.id"), primary_key=True),
    Column("block", BigInteger, primary_key=True),
    required("bits", BIT(POSITIONS_PER_BLOCK)),
)
