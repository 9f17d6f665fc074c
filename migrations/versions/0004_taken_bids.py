"""The exact set of bids that a running round has taken, and the attempts that do not count against it."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "taken_bids",
        sa.Column("round_id", sa.Uuid(), nullable=False),
        sa.Column("block", sa.BigInteger(), nullable=False),
        sa.Column("bits", postgresql.BIT(1024), nullable=False),
        sa.ForeignKeyConstraint(["round_id"], ["rounds.id"], name=op.f("taken_bids_round_id_fkey")),
        sa.PrimaryKeyConstraint("round_id", "block", name=op.f("taken_bids_pkey")),
    )
    # A round that the upgrade interrupts keeps the bids that were shown as `in_round`.
    op.execute("""
        INSERT INTO taken_bids (round_id, block, bits)
        SELECT rounds.id, position / 1024, bit_or(set_bit(0::bit(1024), mod(position, 1024)::int, 1))
        FROM rounds JOIN bids USING (market_id)
        WHERE rounds.status = 'running' AND bids.status = 'open' AND position <= taken_up_to
        GROUP BY 1, 2
    """)
    op.drop_column("rounds", "taken_up_to")
    op.create_table(
        "waived_attempts",
        sa.Column("round_id", sa.Uuid(), nullable=False),
        sa.Column("attempt", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["round_id"], ["rounds.id"], name=op.f("waived_attempts_round_id_fkey")),
        sa.PrimaryKeyConstraint("round_id", "attempt", name=op.f("waived_attempts_pkey")),
    )
