"""The schema. Times are UTC seconds since 1970 and money is millionths, as in the engine.

The migrations add what cannot be declared here: triggers that keep rivals' slots apart, blocks and packages
whole, alternatives exclusive, a market's conflict list unchanged, and the ledger balanced and append-only.
"""

from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    CheckConstraint,
    Column,
    Double,
    ForeignKey,
    ForeignKeyConstraint,
    Identity,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
    Uuid,
    literal_column,
    text,
)
from sqlalchemy.dialects.postgresql import ARRAY, BIT, JSONB, ExcludeConstraint

from app.db.columns import TimetableColumn, Total

metadata = MetaData(
    naming_convention={
        "pk": "%(table_name)s_pkey",
        "fk": "%(table_name)s_%(column_0_N_name)s_fkey",
        "uq": "%(table_name)s_%(column_0_N_name)s_key",
        "ix": "%(table_name)s_%(column_0_N_name)s_idx",
        "ck": "%(table_name)s_%(constraint_name)s",
    }
)

Id = Uuid(as_uuid=False)
Json = JSONB(none_as_null=True)


def _required(name: str, *arguments: Any, **options: Any) -> Column[Any]:
    return Column(name, *arguments, nullable=False, **options)


accounts = Table(
    "accounts",
    metadata,
    Column("id", Id, primary_key=True),
    _required("name", Text),
    _required("role", Text),
    Column("key_hash", LargeBinary),  # NULL once revoked
    _required("created_at", BigInteger),
    CheckConstraint("role IN ('operator', 'primary', 'secondary')", name="role"),
    # Partial, so that PostgreSQL does not make a revocation wait for the account's own foreign-key locks.
    Index(None, "key_hash", unique=True, postgresql_where=text("key_hash IS NOT NULL")),
)

markets = Table(
    "markets",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    _required("name", Text, unique=True),
    Column("interference_radius_m", Double),
    # Slots that ended before this were sold under another radius, propagation or conflict list.
    _required("radius_since", BigInteger, server_default="0"),
    _required("currency", Text),
    _required("timezone", Text),
    Column("schedule", Json),
    Column("next_round_at", BigInteger),
    Column("propagation", Json),
    Column("conflict_list_id", Id),  # its rows of `sites`; every new list has a new id
    Column("conflict_list", Json),  # how many sites and pairs they hold
    CheckConstraint("interference_radius_m > 0 AND interference_radius_m <= 1e7", name="radius"),
    CheckConstraint("(conflict_list_id IS NULL) = (conflict_list IS NULL)", name="conflict_list"),
)

# Conflict lists, a row for each site. A row for each pair would take many times as long to write and to read.
sites = Table(
    "sites",
    metadata,
    Column("list_id", Id, primary_key=True),
    Column("key", Text(collation="C"), primary_key=True),  # what all spellings of its name share
    _required("name", Text),
    _required("number", Integer),
    _required("rivals", ARRAY(Integer)),  # their numbers; each pair is in the rows of both its sites
)

channels = Table(
    "channels",
    metadata,
    Column("id", Id, primary_key=True),
    _required("position", BigInteger, Identity()),  # the order in which allocators try channels
    _required("market_id", ForeignKey("markets.id")),
    _required("owner_id", ForeignKey("accounts.id")),
    _required("name", Text),
    _required("low_hz", BigInteger),
    _required("high_hz", BigInteger),
    _required("reserve_per_hour", BigInteger),
    _required("availability", TimetableColumn),
    Column("area", Json),
    _required("created_at", BigInteger),
    Column("max_eirp_dbm", Double),
    UniqueConstraint("market_id", "name"),
    CheckConstraint("0 <= low_hz AND low_hz < high_hz", name="band"),
    CheckConstraint("reserve_per_hour >= 0", name="reserve"),
    # A range of one market stands in for equality, which GiST lacks without an extension.
    ExcludeConstraint(
        (text("int8range(market_id, market_id, '[]')"), "&&"),
        (text("int8range(low_hz, high_hz)"), "&&"),
        name="channels_do_not_overlap",
    ),
)

rounds = Table(
    "rounds",
    metadata,
    Column("id", Id, primary_key=True),
    _required("market_id", ForeignKey("markets.id")),
    Column("requested_by", ForeignKey("accounts.id")),  # NULL for a scheduled round
    _required("status", Text),
    _required("settings", Json),
    _required("dry_run", Boolean),
    # Also a fence: only the latest attempt may store its outcome.
    _required("attempts", Integer, server_default="0"),
    _required("created_at", BigInteger),
    Column("started_at", BigInteger),
    Column("finished_at", BigInteger),
    Column("error", Text),
    Column("bids", Integer),  # NULL until it has taken them
    Column("winners", Integer),
    Column("welfare", Total),
    Column("revenue", Total),
    Column("upper_bound", Total),
    _required("optimal", Boolean, server_default="false"),
    Column("utilisation", Double),
    Column("allocate_s", Double),
    Column("elapsed_s", Double),
    _required("awards", Json, server_default="[]"),  # the first few
    CheckConstraint("status IN ('queued', 'running', 'completed', 'failed')", name="status"),
    Index(None, "market_id", "id"),
    Index(None, "status", "id"),
    Index("rounds_one_at_a_time", "market_id", unique=True, postgresql_where=text("status = 'running'")),
)

round_files = Table(
    "round_files",
    metadata,
    Column("round_id", ForeignKey("rounds.id"), primary_key=True),
    _required("scenario", LargeBinary),  # both are JSON under gzip
    _required("result", LargeBinary),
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
    _required("bits", BIT(POSITIONS_PER_BLOCK)),
)

bids = Table(
    "bids",
    metadata,
    Column("id", Id, primary_key=True),
    _required("position", BigInteger, Identity()),  # the order of submission; an amendment draws anew
    _required("market_id", BigInteger),  # a trigger checks this and the next
    _required("account_id", Id),
    Column("ref", Text),
    _required("kind", Text),
    _required("value", BigInteger),
    _required("start_s", BigInteger),
    _required("end_s", BigInteger),
    _required("duration_s", BigInteger),
    Column("lat", Double),
    Column("lon", Double),
    Column("tuning_low_hz", BigInteger),
    Column("tuning_high_hz", BigInteger),
    Column("min_bandwidth_hz", BigInteger),
    Column("channels", ARRAY(Text)),
    _required("keep_open", Boolean),
    _required("submitted_at", BigInteger),
    _required("status", Text, server_default="open"),
    Column("reason", Text),
    Column("round_id", Id),  # the last round that decided on it
    Column("contiguous_hz", BigInteger),
    Column("all_of", Text),  # the two labels, as the bidder wrote them
    Column("one_of", Text),
    # A label holds only within its request, so a group goes by the id of its first bid. NULL for a bid alone.
    Column("package_id", Id),
    Column("alternatives_id", Id),
    Column("eirp_dbm", Double),
    Column("height_m", Double),
    Column("indoor", Boolean),
    Column("radius_m", Integer),  # from the three above, while the market has `propagation`
    Column("site", Text),
    CheckConstraint(
        "num_nulls(eirp_dbm, height_m, indoor, radius_m) = 4 "
        "OR num_nulls(eirp_dbm, height_m, indoor, lat) = 0",
        name="transmitter",
    ),
    CheckConstraint("radius_m BETWEEN 1 AND 10000000", name="radius"),
    CheckConstraint("contiguous_hz > 0", name="width"),
    CheckConstraint(
        "(package_id IS NULL OR all_of IS NOT NULL) AND (alternatives_id IS NULL OR one_of IS NOT NULL)",
        name="groups",
    ),
    CheckConstraint("kind IN ('fixed', 'window', 'sliced')", name="kind"),
    CheckConstraint("status IN ('open', 'won', 'lost', 'withdrawn')", name="status"),
    CheckConstraint("value BETWEEN 0 AND 1000000000000000", name="value"),
    CheckConstraint(
        "duration_s BETWEEN 1 AND end_s - start_s AND (kind <> 'fixed' OR duration_s = end_s - start_s)",
        name="duration",
    ),
    CheckConstraint("(lat IS NULL) = (lon IS NULL) AND abs(lat) <= 90 AND abs(lon) <= 180", name="location"),
    Index(None, "account_id", "id"),
    # No more than these: a round rewrites every index entry of every bid that it decides.
    Index("bids_open", "market_id", "id", postgresql_where=text("status = 'open'")),
    Index(None, "package_id", postgresql_where=text("package_id IS NOT NULL")),
    Index(None, "alternatives_id", postgresql_where=text("alternatives_id IS NOT NULL")),
)

# Packages of which a reclaim has cut or revoked a lease. Their bidders may give up the rest for a refund.
cut_packages = Table("cut_packages", metadata, Column("package_id", ForeignKey("bids.id"), primary_key=True))

leases = Table(
    "leases",
    metadata,
    Column("id", Id, primary_key=True),
    _required("bid_id", ForeignKey("bids.id"), unique=True),
    Column("round_id", ForeignKey("rounds.id")),  # NULL if no round granted it
    # Copied from the bid, so that each role's list is one index scan.
    _required("market_id", BigInteger),
    _required("bidder_id", Id),
    _required("price", BigInteger),
    _required("refunded", BigInteger, server_default="0"),
    _required("status", Text, server_default="active"),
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
    Column("channel_id", ForeignKey("channels.id"), primary_key=True),
    Column("lease_id", ForeignKey("leases.id"), primary_key=True),
    _required("owner_id", Id),  # copied from the channel
    _required(
        "lowest", Boolean
    ),  # true for just one of each holder's channels, so that its list has a lease once
    # The edges as they were sold. A channel's own may change once its leases have ended.
    _required("low_hz", BigInteger),
    _required("high_hz", BigInteger),
    _required("price", BigInteger),
    _required("refunded", BigInteger, server_default="0"),
    CheckConstraint("refunded BETWEEN 0 AND price", name="money"),
    Index(None, "lease_id", "low_hz"),
    Index(None, "owner_id", "lease_id", unique=True, postgresql_where=text("lowest")),
)

# A wide lease has each of its slots on each of its channels.
slots = Table(
    "slots",
    metadata,
    Column("lease_id", Id, primary_key=True),
    Column("start_s", BigInteger, primary_key=True),
    _required("end_s", BigInteger),
    Column("channel_id", Id, primary_key=True),
    Column("lat", Double),
    Column("lon", Double),
    # No longer the lease's time, but not for sale either: a permission to transmit still covers it.
    _required("clearing", Boolean, server_default="false"),
    Column("radius_m", Integer),
    Column("site", Text),  # as in `sites.key`, though the market's list may lack it
    CheckConstraint("radius_m BETWEEN 1 AND 10000000", name="radius"),
    ForeignKeyConstraint(["channel_id", "lease_id"], ["shares.channel_id", "shares.lease_id"]),
    CheckConstraint("start_s < end_s", name="order"),
    Index(None, "channel_id", "end_s"),
)

entries = Table(
    "entries",
    metadata,
    Column("id", Id, primary_key=True),
    _required("lease_id", ForeignKey("leases.id")),
    _required("account_id", Id),
    _required("market_id", BigInteger),
    _required("kind", Text),
    _required("amount", BigInteger),  # above zero when the account is owed it
    _required("at", BigInteger),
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
    _required("amount", Total),
)

# No foreign keys: events are written under a lock, where waiting for another could deadlock.
events = Table(
    "events",
    metadata,
    Column("id", Id, primary_key=True),  # rises in the order of commits
    _required("at", BigInteger),
    Column("actor_id", Id),  # NULL for the broker itself
    _required("type", Text),
    Column("market_id", BigInteger),
    Column("bidder_id", Id),  # this account and the next may read the event, as operators may
    Column("owner_id", Id),
    Column("round_id", Id),
    Column("bid_id", Id),
    Column("lease_id", Id),
    Column("channel_id", Id),
    Column("data", JSON),
    Index(None, "bidder_id", "id", postgresql_where=text("bidder_id IS NOT NULL")),
    Index(None, "owner_id", "id", postgresql_where=text("owner_id IS NOT NULL")),
)

saved_replies = Table(
    "saved_replies",
    metadata,
    Column("account_id", ForeignKey("accounts.id"), primary_key=True),
    Column("key", Text, primary_key=True),  # the Idempotency-Key
    _required("fingerprint", LargeBinary),
    Column("reply", LargeBinary),
    _required("created_at", BigInteger, index=True),
)

# Written out, since a prepared statement that binds the status cannot use the partial index.
BID_IS_OPEN = bids.c.status == literal_column("'open'")
