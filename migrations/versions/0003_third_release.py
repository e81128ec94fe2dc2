"""Add what release 1.2 stores.

It adds tables and nullable columns, and reads each roster to fill two of them in.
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
    "members": {**DEATH, "is_new": sa.Boolean},
    "anchors": {"asks_for_losses": sa.Boolean, "joined_by": sa.Date, "risk": sa.JSON},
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
    mark_new_members()
    create_member_strata()
    op.create_table(
        "entrant_strata",
        _anchor(),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("roster_id", sa.Integer, sa.ForeignKey("rosters.import_id"), nullable=False),
        sa.Column("label", sa.Text, nullable=False),
        sa.Column("seed", sa.BigInteger, nullable=False),
    )
    op.create_table(
        "risk_strata",
        _anchor(),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("label", sa.Text, nullable=False),
        sa.Column("risk", sa.Double, nullable=False),
        sa.Column("members", sa.Integer, nullable=False),
    )


def _anchor() -> sa.Column[int]:
    return sa.Column("anchor_id", sa.Integer, sa.ForeignKey("anchors.id"), primary_key=True)


def mark_new_members() -> None:
    connection = op.get_bind()
    mark = sa.text(
        "UPDATE members SET is_new = true WHERE roster_id = :roster AND NOT EXISTS (SELECT 1 FROM "
        "members AS old WHERE old.roster_id = :before AND old.patient_id = members.patient_id)"
    )
    before: dict[int, int] = {}
    rosters = sa.text("SELECT id, cohort_id FROM imports WHERE kind = 'roster' ORDER BY id")
    for roster, cohort in connection.execute(rosters).all():
        if cohort in before:
            connection.execute(mark, {"roster": roster, "before": before[cohort]})
        before[cohort] = roster
    new = sa.text("is_new IS NOT NULL")
    op.create_index(
        "ix_members_new", "members", ["is_new", "roster_id"], sqlite_where=new, postgresql_where=new
    )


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
