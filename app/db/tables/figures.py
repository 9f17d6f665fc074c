"""What is kept so that market figures and warnings are cheap to read.

All of it follows from other tables or from rounds. It has no foreign keys, so that writing it waits for no
row of an account or a channel. A `day` is the first second of a day in UTC.
"""

from sqlalchemy import BigInteger, Column, Double, Index, Table
from sqlalchemy.dialects.postgresql import ARRAY

from app.db.columns import Total
from app.db.tables.base import Id, metadata, required

# A trigger draws a new version whenever one of the market's channels is written.
catalogue_versions = Table(
    "catalogue_versions",
    metadata,
    Column("market_id", BigInteger, primary_key=True, autoincrement=False),
    required("version", Id),
)

# What a round's winners paid, in millionths per MHz and hour, until quartiles are made of them.
round_prices = Table(
    "round_prices",
    metadata,
    Column("market_id", BigInteger, primary_key=True),
    Column("day", BigInteger, primary_key=True),
    Column("round_id", Id, primary_key=True),
    Column("account_id", Id, primary_key=True),
    required("prices", ARRAY(Double)),
)

# For a day or a week, written once and never changed. The quartiles are NULL if it had too few prices.
price_quartiles = Table(
    "price_quartiles",
    metadata,
    Column("market_id", BigInteger, primary_key=True),
    Column("start_s", BigInteger, primary_key=True),
    Column("end_s", BigInteger, primary_key=True),
    Column("lower_quartile", Total),
    Column("median", Total),
    Column("upper_quartile", Total),
    required("withheld_from", ARRAY(Id)),  # the accounts without whose own prices there are too few
)

# How many of an account's bids closed on a day, having lost only to a channel's reserve.
reserve_losses = Table(
    "reserve_losses",
    metadata,
    Column("channel_id", Id, primary_key=True),
    Column("day", BigInteger, primary_key=True),
    Column("account_id", Id, primary_key=True),
    required("bids", BigInteger),
)

# The bids that lost only to a reserve but are still open, as the market's last round left them.
open_near_misses = Table(
    "open_near_misses",
    metadata,
    Column("market_id", BigInteger, primary_key=True, autoincrement=False),
    required("group_ids", ARRAY(Id)),  # a bid alone is its own group
    required("channel_ids", ARRAY(Id)),  # one for each group
)

# Where a lease's time began before a trigger saw its slots deleted. A lease that is given back unused has
# no slots left, and its holder's earnings are dated by this.
former_starts = Table(
    "former_starts",
    metadata,
    Column("channel_id", Id, primary_key=True),
    Column("lease_id", Id, primary_key=True),
    required("start_s", BigInteger),
    Index(None, "channel_id", "start_s"),
)
