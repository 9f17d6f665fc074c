"""Markets and their conflict lists."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    CheckConstraint,
    Column,
    Double,
    Identity,
    Integer,
    Table,
    Text,
)
from sqlalchemy.dialects.postgresql import ARRAY

from app.db.tables.base import Id, Json, metadata, required

markets = Table(
    "markets",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    required("name", Text, unique=True),
    Column("interference_radius_m", Double),
    # Slots that ended before this were sold under another radius, propagation or conflict list.
    required("radius_since", BigInteger, server_default="0"),
    required("currency", Text),
    required("timezone", Text),
    Column("schedule", Json),
    Column("next_round_at", BigInteger),
    Column("propagation", Json),
    Column("conflict_list_id", Id),  # its rows of `sites`; every new list has a new id
    Column("conflict_list", Json),  # how many sites and pairs they hold
    required("instant_horizon_s", BigInteger, server_default="86400"),
    required("publish_prices", Boolean, server_default="false"),
    CheckConstraint("interference_radius_m > 0 AND interference_radius_m <= 1e7", name="radius"),
    CheckConstraint("(conflict_list_id IS NULL) = (conflict_list IS NULL)", name="conflict_list"),
)

# Conflict lists, a row for each site. A row for each pair would take many times as long to write and to read.
sites = Table(
    "sites",
    metadata,
    Column("list_id", Id, primary_key=True),
    Column("key", Text(collation="C"), primary_key=True),  # what all spellings of its name share
    required("name", Text),
    required("number", Integer),
    required("rivals", ARRAY(Integer)),  # their numbers; each pair is in the rows of both its sites
)
