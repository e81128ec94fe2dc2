"""Add what release 1.1 stores."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    add_rules()


def add_rules() -> None:
    op.add_column("rosters", sa.Column("index_column", sa.Text))
    op.add_column("members", sa.Column("index_earliest", sa.Date))
    op.add_column("members", sa.Column("index_latest", sa.Date))
    op.add_column("imports", sa.Column("code_counts", sa.JSON))
    for table in ("records", "identity_records"):
        op.add_column(table, sa.Column("earliest_date", sa.Date))
    op.create_table(
        "rules",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("stream_id", sa.Integer, sa.ForeignKey("streams.id"), nullable=False),
        sa.Column("signal", sa.Boolean, nullable=False),
        sa.Column("from_day", sa.Integer),
        sa.Column("days", sa.Integer, nullable=False),
        sa.Column("apart", sa.Integer, nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("created_by", sa.Text, nullable=False),
        sa.Column("after_import", sa.Integer, sa.ForeignKey("imports.id"), nullable=False),
        sa.Column("automatic", sa.Boolean, nullable=False),
        sa.CheckConstraint("from_day >= 0 AND days >= 1 AND apart >= 0", name="days"),
    )
