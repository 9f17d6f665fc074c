"""Enrolled radios and their grants."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    CheckConstraint,
    Column,
    Double,
    ForeignKey,
    Index,
    Table,
    Text,
    UniqueConstraint,
)
from sqlalchemy.dialects.postgresql import ARRAY

from app.db.tables.base import Id, Json, metadata, required

devices = Table(
    "devices",
    metadata,
    Column("id", Id, primary_key=True),  # also its `cbsdId`
    required("account_id", ForeignKey("accounts.id")),
    required("market_id", ForeignKey("markets.id")),
    required("fcc_id", Text),
    required("serial", Text),
    required("user_id", Text),
    required("certificate_sha256", Text),
    Column("site", Text),
    Column("max_eirp_dbm", Double),
    Column("installation", Json),  # as its account enrolled it
    required("created_at", BigInteger),
    Column("barred_by", Text),  # A trigger sets `key_change` when the account loses its last key.
    Column("registered_at", BigInteger),  # this and the next are NULL unless the radio is registered
    Column("registered_installation", Json),
    CheckConstraint("barred_by IN ('owner', 'operator', 'key_change')", name="barred_by"),
    CheckConstraint("(registered_at IS NULL) = (registered_installation IS NULL)", name="registration"),
    UniqueConstraint("account_id", "fcc_id", "serial", name="devices_once_in_an_account"),
    UniqueConstraint("certificate_sha256", "serial", "fcc_id", "user_id", name="devices_once_on_the_wire"),
    Index(None, "account_id", "id"),
    Index(None, "certificate_sha256", "account_id"),
)

# A grant ties a device to leases. It is no permission: each heartbeat asks the leases for one.
device_grants = Table(
    "device_grants",
    metadata,
    Column("id", Id, primary_key=True),
    required("device_id", ForeignKey("devices.id", ondelete="CASCADE"), index=True),
    required("lease_ids", ARRAY(Id)),  # in rising frequency; together they cover the range
    required("low_hz", BigInteger),
    required("high_hz", BigInteger),
    required("eirp_dbm", Double),
    required("expires_at", BigInteger),
    required("status", Text),
    required("was_authorized", Boolean),  # whether any heartbeat has succeeded
    CheckConstraint("0 <= low_hz AND low_hz < high_hz", name="band"),
    CheckConstraint("cardinality(lease_ids) > 0", name="leases"),
    CheckConstraint("status IN ('granted', 'authorized', 'suspended', 'ended')", name="status"),
)
