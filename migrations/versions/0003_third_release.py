"""Add what release 1.2 stores.

It adds tables and nullable columns. Only the list of members signalled at a draw is copied.
"""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

IDENTIFIER = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")

DEATH = {"death_earliest": sa.Date, "death_latest": sa.Date}
LOSS = {"lost_earliest": sa.Date, "lost_latest": sa.Date}
COLUMNS: dict[str, dict[str, type[sa.types.TypeEngine[Any]]]] = {
    "rosters": {"death_column": sa.Text, "last_joined": sa.Date},
    "members": {**DEATH},
    "anchors": {"asks_for_losses": sa.Boolean, "joined_by": sa.Date},
    "anchor_results": {**LOSS, **DEATH},
    "entries": {**LOSS, **DEATH},
}


def upgrade() -> None:
    for table, columns in COLUMNS.items():
        for name, kind in columns.items():
            op.add_column(table, sa.Column(name, kind))
    op.execute(
        "UPDATE rosters SET last_joined = "
        "(SELECT max(index_earliest) FROM members WHERE roster_id = rosters.import_id) "
        "WHERE index_column IS NOT NULL"
    )
    create_member_strata()
    op.create_table(
        "entrant_strata",
        _anchor(),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("roster_id", sa.Integer, sa.ForeignKey("rosters.import_id"), nullable=False),
        sa.Column("label", sa.Text, nullable=False),
        sa.Column("seed", sa.BigInteger, nullable=False),
    )


def _anchor() -> sa.Column[int]:
    return sa.Column("anchor_id", sa.Integer, sa.ForeignKey("anchors.id"), primary_key=True)


def create_member_strata() -> None:
    """Replace the list of signalled members by one that can hold other strata too."""
    op.create_table(
        "member_strata",
        _anchor(),
        sa.Column("patient_id", IDENTIFIER, primary_key=True),
        sa.Column("stratum", sa.Integer, nullable=False),
        sqlite_with_rowid=False,
    )
    op.execute("INSERT INTO member_strata SELECT anchor_id, patient_id, 1 FROM signalled_members")
    op.drop_table("signalled_members")
