"""What licence holders offer."""

from sqlalchemy import (
    BigInteger,
    CheckConstraint,
    Column,
    Double,
    ForeignKey,
    Identity,
    Index,
    Table,
    Text,
    text,
)
from sqlalchemy.dialects.postgresql import ExcludeConstraint

from app.db.columns import TimetableColumn
from app.db.tables.base import Id, Json, metadata, required

channels = Table(
    "channels",
    metadata,
    Column("id", Id, primary_key=True),
    required("position", BigInteger, Identity()),  # the order in which allocators try channels
    required("market_id", ForeignKey("markets.id")),
    required("owner_id", ForeignKey("accounts.id")),
    required("name", Text),
    required("low_hz", BigInteger),
    required("high_hz", BigInteger),
    required("reserve_per_hour", BigInteger),
    required("availability", TimetableColumn),
    Column("area", Json),
    required("created_at", BigInteger),
    Column("max_eirp_dbm", Double),
    Column("instant_price_per_hour", BigInteger),  # NULL if its time is sold only in rounds
    # A retired channel is kept for its history, and has given up its name and its frequencies.
    Column("retired_at", BigInteger),
    Index(None, "market_id", "name", unique=True, postgresql_where=text("retired_at IS NULL")),
    CheckConstraint("instant_price_per_hour >= reserve_per_hour", name="instant_price"),
    CheckConstraint("0 <= low_hz AND low_hz < high_hz", name="band"),
    CheckConstraint("reserve_per_hour >= 0", name="reserve"),
    # A range of one market stands in for equality, which GiST lacks without an extension.
    ExcludeConstraint(
        (text("int8range(market_id, market_id, '[]')"), "&&"),
        (text("int8range(low_hz, high_hz)"), "&&"),
        name="channels_do_not_overlap",
        where=text("retired_at IS NULL"),
    ),
)

CHANNEL_IS_LIVE = channels.c.retired_at.is_(None)
