"""Leases, with their channels and their time."""

from sqlalchemy import (
    ARRAY,
    BigInteger,
    Boolean,
    CheckConstraint,
    Column,
    Double,
    ForeignKey,
    ForeignKeyConstraint,
    Index,
    Integer,
    Table,
    Text,
    text,
)

from app.db.tables.base import BY_TRIGGER, Id, metadata, required

# Packages of which a reclaim has cut or revoked a lease. Their bidders may give up the rest for a refund.
cut_packages = Table("cut_packages", metadata, Column("package_id", ForeignKey("bids.id"), primary_key=True))

leases = Table(
    "leases",
    metadata,
    Column("id", Id, primary_key=True),
    required("bid_id", ForeignKey("bids.id", info=BY_TRIGGER), unique=True),
    Column("round_id", ForeignKey("rounds.id", info=BY_TRIGGER)),  # NULL if no round granted it
    # Copied from the bid, so that each role's list is one index scan.
    required("market_id", BigInteger),
    required("bidder_id", Id),
    required("price", BigInteger),
    required("refunded", BigInteger, server_default="0"),
    required("status", Text, server_default="active"),
    Column("permitted_until", BigInteger),  # the latest end of any permission to transmit
    CheckConstraint("refunded BETWEEN 0 AND price", name="money"),
    CheckConstraint("status IN ('active', 'relinquished', 'revoked')", name="status"),
    Index(None, "market_id", "id"),
    Index(None, "round_id", "id"),
    Index(None, "bidder_id", "id"),
)

# A lease's channels, each with its part of the money. Only a wide lease has more than one.
shares = Table(
    "shares",
    metadata,
    Column("channel_id", ForeignKey("channels.id", info=BY_TRIGGER), primary_key=True),
    Column("lease_id", ForeignKey("leases.id", info=BY_TRIGGER), primary_key=True),
    required("owner_id", Id),  # copied from the channel
    required(
        "lowest", Boolean
    ),  # true for just one of each holder's channels, so that its list has a lease once
    # The edges as they were sold. A channel's own may change once its leases have ended.
    required("low_hz", BigInteger),
    required("high_hz", BigInteger),
    required("price", BigInteger),
    required("refunded", BigInteger, server_default="0"),
    CheckConstraint("refunded BETWEEN 0 AND price", name="money"),
    Index(None, "lease_id", "low_hz"),
    Index(None, "owner_id", "lease_id", unique=True, postgresql_where=text("lowest")),
)

# What is left of each sale that makes up an extended lease, in order. Other leases have no rows.
lease_parts = Table(
    "lease_parts",
    metadata,
    Column("lease_id", ForeignKey("leases.id"), primary_key=True),
    Column("number", Integer, primary_key=True),
    required("held_s", BigInteger),
    required("paid", ARRAY(BigInteger)),  # to each of its channels in rising frequency, less refunds
    CheckConstraint("held_s >= 0 AND 0 <= ALL (paid)", name="amounts"),
)

# A wide lease has each of its slots on each of its channels.
slots = Table(
    "slots",
    metadata,
    Column("lease_id", Id, primary_key=True),
    Column("start_s", BigInteger, primary_key=True),
    required("end_s", BigInteger),
    Column("channel_id", Id, primary_key=True),
    Column("lat", Double),
    Column("lon", Double),
    # No longer the lease's time, but not for sale either: a permission to transmit still covers it.
    required("clearing", Boolean, server_default="false"),
    Column("radius_m", Integer),
    Column("site", Text),  # as in `sites.key`, though the market's list may lack it
    CheckConstraint("radius_m BETWEEN 1 AND 10000000", name="radius"),
    ForeignKeyConstraint(
        ["channel_id", "lease_id"], ["shares.channel_id", "shares.lease_id"], info=BY_TRIGGER
    ),
    CheckConstraint("start_s < end_s", name="order"),
    Index(None, "channel_id", "end_s"),
    # For the function `slots_between`, which reads a period's slots without those before it or far after it.
    Index("slots_by_length_and_end", "channel_id", text("slot_key(start_s, end_s)")),
)
