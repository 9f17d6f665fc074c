"""The broker's tables, and the default market."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "accounts",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("key_hash", sa.LargeBinary(), nullable=True),
        sa.Column("created_at", sa.BigInteger(), nullable=False),
        sa.CheckConstraint("role IN ('operator', 'primary', 'secondary')", name=op.f("accounts_role")),
        sa.PrimaryKeyConstraint("id", name=op.f("accounts_pkey")),
    )
    op.create_index(
        op.f("accounts_key_hash_idx"),
        "accounts",
        ["key_hash"],
        unique=True,
        postgresql_where=sa.text("key_hash IS NOT NULL"),
    )
    op.create_table(
        "events",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("at", sa.BigInteger(), nullable=False),
        sa.Column("actor_id", sa.Uuid(), nullable=True),
        sa.Column("type", sa.Text(), nullable=False),
        sa.Column("market_id", sa.BigInteger(), nullable=True),
        sa.Column("bidder_id", sa.Uuid(), nullable=True),
        sa.Column("owner_id", sa.Uuid(), nullable=True),
        sa.Column("round_id", sa.Uuid(), nullable=True),
        sa.Column("bid_id", sa.Uuid(), nullable=True),
        sa.Column("lease_id", sa.Uuid(), nullable=True),
        sa.Column("channel_id", sa.Uuid(), nullable=True),
        sa.Column("data", sa.JSON(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("events_pkey")),
    )
    op.create_index(
        op.f("events_bidder_id_id_idx"),
        "events",
        ["bidder_id", "id"],
        unique=False,
        postgresql_where=sa.text("bidder_id IS NOT NULL"),
    )
    op.create_index(
        op.f("events_owner_id_id_idx"),
        "events",
        ["owner_id", "id"],
        unique=False,
        postgresql_where=sa.text("owner_id IS NOT NULL"),
    )
    op.create_table(
        "markets",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("interference_radius_m", sa.Double(), nullable=True),
        sa.Column("radius_since", sa.BigInteger(), server_default="0", nullable=False),
        sa.Column("currency", sa.Text(), nullable=False),
        sa.Column("timezone", sa.Text(), nullable=False),
        sa.Column("schedule", postgresql.JSONB(), nullable=True),
        sa.Column("next_round_at", sa.BigInteger(), nullable=True),
        sa.CheckConstraint(
            "interference_radius_m > 0 AND interference_radius_m <= 1e7", name=op.f("markets_radius")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("markets_pkey")),
        sa.UniqueConstraint("name", name=op.f("markets_name_key")),
    )
    op.create_table(
        "balances",
        sa.Column("account_id", sa.Uuid(), nullable=False),
        sa.Column("market_id", sa.BigInteger(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("amount", sa.Numeric(38, 0), nullable=False),
        sa.ForeignKeyConstraint(["account_id"], ["accounts.id"], name=op.f("balances_account_id_fkey")),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name=op.f("balances_market_id_fkey")),
        sa.PrimaryKeyConstraint("account_id", "market_id", "kind", name=op.f("balances_pkey")),
    )
    op.create_table(
        "channels",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("position", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("market_id", sa.BigInteger(), nullable=False),
        sa.Column("owner_id", sa.Uuid(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("low_hz", sa.BigInteger(), nullable=False),
        sa.Column("high_hz", sa.BigInteger(), nullable=False),
        sa.Column("reserve_per_hour", sa.BigInteger(), nullable=False),
        sa.Column("availability", postgresql.INT8MULTIRANGE(), nullable=False),
        sa.Column("area", postgresql.JSONB(), nullable=True),
        sa.Column("created_at", sa.BigInteger(), nullable=False),
        postgresql.ExcludeConstraint(
            (sa.text("int8range(market_id, market_id, '[]')"), "&&"),
            (sa.text("int8range(low_hz, high_hz)"), "&&"),
            using="gist",
            name="channels_do_not_overlap",
        ),
        sa.CheckConstraint("0 <= low_hz AND low_hz < high_hz", name=op.f("channels_band")),
        sa.CheckConstraint("reserve_per_hour >= 0", name=op.f("channels_reserve")),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name=op.f("channels_market_id_fkey")),
        sa.ForeignKeyConstraint(["owner_id"], ["accounts.id"], name=op.f("channels_owner_id_fkey")),
        sa.PrimaryKeyConstraint("id", name=op.f("channels_pkey")),
        sa.UniqueConstraint("market_id", "name", name=op.f("channels_market_id_name_key")),
    )
    op.create_table(
        "rounds",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("market_id", sa.BigInteger(), nullable=False),
        sa.Column("requested_by", sa.Uuid(), nullable=True),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("settings", postgresql.JSONB(), nullable=False),
        sa.Column("dry_run", sa.Boolean(), nullable=False),
        sa.Column("attempts", sa.Integer(), server_default="0", nullable=False),
        sa.Column("created_at", sa.BigInteger(), nullable=False),
        sa.Column("started_at", sa.BigInteger(), nullable=True),
        sa.Column("finished_at", sa.BigInteger(), nullable=True),
        sa.Column("error", sa.Text(), nullable=True),
        sa.Column("taken_up_to", sa.BigInteger(), nullable=True),
        sa.Column("bids", sa.Integer(), nullable=True),
        sa.Column("winners", sa.Integer(), nullable=True),
        sa.Column("welfare", sa.Numeric(38, 0), nullable=True),
        sa.Column("revenue", sa.Numeric(38, 0), nullable=True),
        sa.Column("upper_bound", sa.Numeric(38, 0), nullable=True),
        sa.Column("optimal", sa.Boolean(), server_default="false", nullable=False),
        sa.Column("utilisation", sa.Double(), nullable=True),
        sa.Column("allocate_s", sa.Double(), nullable=True),
        sa.Column("elapsed_s", sa.Double(), nullable=True),
        sa.Column(
            "awards",
            postgresql.JSONB(),
            server_default="[]",
            nullable=False,
        ),
        sa.CheckConstraint(
            "status IN ('queued', 'running', 'completed', 'failed')", name=op.f("rounds_status")
        ),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name=op.f("rounds_market_id_fkey")),
        sa.ForeignKeyConstraint(["requested_by"], ["accounts.id"], name=op.f("rounds_requested_by_fkey")),
        sa.PrimaryKeyConstraint("id", name=op.f("rounds_pkey")),
    )
    op.create_index(op.f("rounds_market_id_id_idx"), "rounds", ["market_id", "id"], unique=False)
    op.create_index(
        "rounds_one_at_a_time",
        "rounds",
        ["market_id"],
        unique=True,
        postgresql_where=sa.text("status = 'running'"),
    )
    op.create_index(op.f("rounds_status_id_idx"), "rounds", ["status", "id"], unique=False)
    op.create_table(
        "saved_replies",
        sa.Column("account_id", sa.Uuid(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("fingerprint", sa.LargeBinary(), nullable=False),
        sa.Column("reply", sa.LargeBinary(), nullable=True),
        sa.Column("created_at", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(["account_id"], ["accounts.id"], name=op.f("saved_replies_account_id_fkey")),
        sa.PrimaryKeyConstraint("account_id", "key", name=op.f("saved_replies_pkey")),
    )
    op.create_index(op.f("saved_replies_created_at_idx"), "saved_replies", ["created_at"], unique=False)
    op.create_table(
        "bids",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("position", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("market_id", sa.BigInteger(), nullable=False),
        sa.Column("account_id", sa.Uuid(), nullable=False),
        sa.Column("ref", sa.Text(), nullable=True),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("value", sa.BigInteger(), nullable=False),
        sa.Column("start_s", sa.BigInteger(), nullable=False),
        sa.Column("end_s", sa.BigInteger(), nullable=False),
        sa.Column("duration_s", sa.BigInteger(), nullable=False),
        sa.Column("lat", sa.Double(), nullable=True),
        sa.Column("lon", sa.Double(), nullable=True),
        sa.Column("tuning_low_hz", sa.BigInteger(), nullable=True),
        sa.Column("tuning_high_hz", sa.BigInteger(), nullable=True),
        sa.Column("min_bandwidth_hz", sa.BigInteger(), nullable=True),
        sa.Column("channels", postgresql.ARRAY(sa.Text()), nullable=True),
        sa.Column("keep_open", sa.Boolean(), nullable=False),
        sa.Column("submitted_at", sa.BigInteger(), nullable=False),
        sa.Column("status", sa.Text(), server_default="open", nullable=False),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.Column("round_id", sa.Uuid(), nullable=True),
        sa.CheckConstraint(
            "duration_s BETWEEN 1 AND end_s - start_s AND (kind <> 'fixed' OR duration_s = end_s - start_s)",
            name=op.f("bids_duration"),
        ),
        sa.CheckConstraint("kind IN ('fixed', 'window', 'sliced')", name=op.f("bids_kind")),
        sa.CheckConstraint("status IN ('open', 'won', 'lost', 'withdrawn')", name=op.f("bids_status")),
        sa.CheckConstraint(
            "(lat IS NULL) = (lon IS NULL) AND abs(lat) <= 90 AND abs(lon) <= 180", name=op.f("bids_location")
        ),
        sa.CheckConstraint("value BETWEEN 0 AND 1000000000000000", name=op.f("bids_value")),
        sa.PrimaryKeyConstraint("id", name=op.f("bids_pkey")),
    )
    op.create_index(op.f("bids_account_id_id_idx"), "bids", ["account_id", "id"], unique=False)
    op.create_index("bids_open", "bids", ["market_id", "id"], postgresql_where=sa.text("status = 'open'"))
    op.create_table(
        "round_files",
        sa.Column("round_id", sa.Uuid(), nullable=False),
        sa.Column("scenario", sa.LargeBinary(), nullable=False),
        sa.Column("result", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["round_id"], ["rounds.id"], name=op.f("round_files_round_id_fkey")),
        sa.PrimaryKeyConstraint("round_id", name=op.f("round_files_pkey")),
    )
    op.create_table(
        "leases",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("bid_id", sa.Uuid(), nullable=False),
        sa.Column("round_id", sa.Uuid(), nullable=False),
        sa.Column("channel_id", sa.Uuid(), nullable=False),
        sa.Column("market_id", sa.BigInteger(), nullable=False),
        sa.Column("bidder_id", sa.Uuid(), nullable=False),
        sa.Column("owner_id", sa.Uuid(), nullable=False),
        sa.Column("price", sa.BigInteger(), nullable=False),
        sa.Column("refunded", sa.BigInteger(), server_default="0", nullable=False),
        sa.Column("status", sa.Text(), server_default="active", nullable=False),
        sa.Column("permitted_until", sa.BigInteger(), nullable=True),
        sa.CheckConstraint("status IN ('active', 'relinquished', 'revoked')", name=op.f("leases_status")),
        sa.CheckConstraint("refunded BETWEEN 0 AND price", name=op.f("leases_money")),
        sa.ForeignKeyConstraint(["bid_id"], ["bids.id"], name=op.f("leases_bid_id_fkey")),
        sa.ForeignKeyConstraint(["channel_id"], ["channels.id"], name=op.f("leases_channel_id_fkey")),
        sa.ForeignKeyConstraint(["round_id"], ["rounds.id"], name=op.f("leases_round_id_fkey")),
        sa.PrimaryKeyConstraint("id", name=op.f("leases_pkey")),
        sa.UniqueConstraint("bid_id", name=op.f("leases_bid_id_key")),
        sa.UniqueConstraint("channel_id", "id", name=op.f("leases_channel_id_id_key")),
    )
    op.create_index(op.f("leases_bidder_id_id_idx"), "leases", ["bidder_id", "id"], unique=False)
    op.create_index(op.f("leases_market_id_id_idx"), "leases", ["market_id", "id"], unique=False)
    op.create_index(op.f("leases_owner_id_id_idx"), "leases", ["owner_id", "id"], unique=False)
    op.create_index(op.f("leases_round_id_id_idx"), "leases", ["round_id", "id"], unique=False)
    op.create_table(
        "entries",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("lease_id", sa.Uuid(), nullable=False),
        sa.Column("account_id", sa.Uuid(), nullable=False),
        sa.Column("market_id", sa.BigInteger(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("amount", sa.BigInteger(), nullable=False),
        sa.Column("at", sa.BigInteger(), nullable=False),
        sa.CheckConstraint("kind IN ('charge', 'earning', 'refund')", name=op.f("entries_kind")),
        sa.ForeignKeyConstraint(["lease_id"], ["leases.id"], name=op.f("entries_lease_id_fkey")),
        sa.PrimaryKeyConstraint("id", name=op.f("entries_pkey")),
    )
    op.create_index(op.f("entries_account_id_id_idx"), "entries", ["account_id", "id"], unique=False)
    op.create_index(op.f("entries_lease_id_idx"), "entries", ["lease_id"], unique=False)
    op.create_table(
        "slots",
        sa.Column("lease_id", sa.Uuid(), nullable=False),
        sa.Column("start_s", sa.BigInteger(), nullable=False),
        sa.Column("end_s", sa.BigInteger(), nullable=False),
        sa.Column("channel_id", sa.Uuid(), nullable=False),
        sa.Column("lat", sa.Double(), nullable=True),
        sa.Column("lon", sa.Double(), nullable=True),
        sa.Column("clearing", sa.Boolean(), server_default="false", nullable=False),
        sa.CheckConstraint("start_s < end_s", name=op.f("slots_order")),
        sa.ForeignKeyConstraint(
            ["channel_id", "lease_id"],
            ["leases.channel_id", "leases.id"],
            name=op.f("slots_channel_id_lease_id_fkey"),
        ),
        sa.PrimaryKeyConstraint("lease_id", "start_s", name=op.f("slots_pkey")),
    )
    op.create_index(op.f("slots_channel_id_end_s_idx"), "slots", ["channel_id", "end_s"], unique=False)
    op.execute("INSERT INTO markets (name, currency, timezone) VALUES ('default', 'USD', 'UTC')")
