"""What bidders ask for."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    CheckConstraint,
    Column,
    Double,
    Identity,
    Index,
    Integer,
    Table,
    Text,
    literal_column,
    text,
)
from sqlalchemy.dialects.postgresql import ARRAY

from app.db.tables.base import Id, metadata, required

bids = Table(
    "bids",
    metadata,
    Column("id", Id, primary_key=True),
    required("position", BigInteger, Identity()),  # the order of submission; an amendment draws anew
    required("market_id", BigInteger),  # a trigger checks this and the next
    required("account_id", Id),
    Column("ref", Text),
    required("kind", Text),
    required("value", BigInteger),
    required("start_s", BigInteger),
    required("end_s", BigInteger),
    required("duration_s", BigInteger),
    Column("lat", Double),
    Column("lon", Double),
    Column("tuning_low_hz", BigInteger),
    Column("tuning_high_hz", BigInteger),
    Column("min_bandwidth_hz", BigInteger),
    Column("channels", ARRAY(Text)),
    required("keep_open", Boolean),
    required("submitted_at", BigInteger),
    required("status", Text, server_default="open"),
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
    Index(None, "account_id", "id", postgresql_with={"fillfactor": 45}),  # as the primary key has
    # No more than these: a round rewrites every index entry of every bid that it decides.
    Index("bids_open", "market_id", "id", postgresql_where=text("status = 'open'")),
    Index(None, "round_id", "id", postgresql_where=text("round_id IS NOT NULL")),
    Index(None, "package_id", postgresql_where=text("package_id IS NOT NULL")),
    Index(None, "alternatives_id", postgresql_where=text("alternatives_id IS NOT NULL")),
)

# An index of the bids by label, kept by triggers. Being a table of its own, it costs a round nothing.
bid_refs = Table(
    "bid_refs",
    metadata,
    Column("ref", Text(collation="C"), primary_key=True),
    Column("id", Id, primary_key=True),
    required("account_id", Id),
)

# Written out, since a prepared statement that binds the status cannot use the partial index.
BID_IS_OPEN = bids.c.status == literal_column("'open'")
