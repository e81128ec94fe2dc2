"""Add what release 1.1 stores.

It adds only tables and nullable columns, so no large table is rewritten.
"""

import hashlib
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

IDENTIFIER = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")

COLUMNS: dict[str, dict[str, type[sa.types.TypeEngine[Any]]]] = {
    "cohorts": {"outcome": sa.Text},
    "imports": {"code_counts": sa.JSON, "edition": sa.Integer, "rereads": sa.Integer},
    "rosters": {"index_column": sa.Text},
    "members": {"index_earliest": sa.Date, "index_latest": sa.Date},
    "records": {"earliest_date": sa.Date},
    "identity_records": {"earliest_date": sa.Date},
    "anchors": {"withdrawn_by": sa.Text},
    "drawn_members": {"place": sa.Integer, "top_up": sa.Integer},
}


def upgrade() -> None:
    for table, columns in COLUMNS.items():
        for name, kind in columns.items():
            op.add_column(table, sa.Column(name, kind))
    create_rules()
    create_anchor_tables()
    create_erasure_tables()
    index_doubtful_links()
    place_drawn_members()


def _number(name: str = "id") -> sa.Column[int]:
    return sa.Column(name, sa.Integer, primary_key=True)


def _refers(name: str, target: str, *, key: bool = False, nullable: bool = False) -> sa.Column[int]:
    return sa.Column(name, sa.Integer, sa.ForeignKey(target), primary_key=key, nullable=nullable)


def _made() -> tuple[sa.schema.SchemaItem, ...]:
    return (
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("created_by", sa.Text, nullable=False),
    )


def create_rules() -> None:
    op.create_table(
        "rules",
        _number(),
        _refers("stream_id", "streams.id"),
        sa.Column("signal", sa.Boolean, nullable=False),
        sa.Column("from_day", sa.Integer),
        sa.Column("days", sa.Integer, nullable=False),
        sa.Column("apart", sa.Integer, nullable=False),
        *_made(),
        _refers("after_import", "imports.id"),
        sa.Column("automatic", sa.Boolean, nullable=False),
        sa.CheckConstraint("from_day >= 0 AND days >= 1 AND apart >= 0", name="days"),
    )


def create_anchor_tables() -> None:
    op.create_table(
        "followers",
        _refers("anchor_id", "anchors.id", key=True),
        _refers("followed_id", "anchors.id"),
    )
    op.create_table(
        "top_ups",
        _refers("anchor_id", "anchors.id", key=True),
        _number("number"),
        sa.Column("design", sa.JSON, nullable=False),
        *_made(),
    )
    op.create_table(
        "signalled_members",
        _refers("anchor_id", "anchors.id", key=True),
        sa.Column("patient_id", IDENTIFIER, primary_key=True),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "layouts",
        _number(),
        _refers("anchor_id", "anchors.id"),
        sa.Column("shown", sa.JSON, nullable=False),
        sa.Column("site", sa.Text),
        *_made(),
    )
    op.create_table(
        "entries",
        _number(),
        _refers("anchor_id", "anchors.id"),
        sa.Column("patient_id", IDENTIFIER, nullable=False),
        sa.Column("result", sa.Text),
        sa.Column("earliest_date", sa.Date),
        sa.Column("event_date", sa.Date),
        *_made(),
        _refers("import_id", "imports.id", nullable=True),
        sa.CheckConstraint("result IN ('positive', 'negative', 'unknown')", name="result"),
    )
    op.create_table(
        "corrections",
        _refers("import_id", "instalments.import_id", key=True),
        _refers("origin_id", "instalments.import_id"),
    )


def create_erasure_tables() -> None:
    op.create_table(
        "erasures",
        _number(),
        _refers("cohort_id", "cohorts.id", nullable=True),
        *_made(),
        sa.Column("purged", sa.Boolean, nullable=False),
    )
    op.create_table(
        "fingerprints",
        sa.Column("digest", sa.Text, primary_key=True),
        _refers("cohort_id", "cohorts.id", nullable=True),
        sa.Column("salt", sa.Text, nullable=False),
        sa.Column("sieve", sa.Integer, nullable=False),
        sa.Column("any_zeros", sa.Boolean, nullable=False),
        sa.Column("registry_id", sa.Text),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "erased_records",
        _number("import_id"),
        _number("row"),
        sa.ForeignKeyConstraint(
            ["import_id", "row"], ["identity_records.import_id", "identity_records.row"]
        ),
        sqlite_with_rowid=False,
    )


def index_doubtful_links() -> None:
    doubtful = sa.text("status = 'review' AND superseded_by IS NULL")
    op.create_index(
        "ix_links_doubtful",
        "links",
        ["status", "import_id", "row"],
        sqlite_where=doubtful,
        postgresql_where=doubtful,
    )


def place_drawn_members() -> None:
    """Number each drawn sample in the order of its worklist, which is that of its tickets."""
    connection = op.get_bind()
    members = sa.text("SELECT patient_id FROM drawn_members WHERE anchor_id = :anchor")
    change = sa.text(
        "UPDATE drawn_members SET place = :place WHERE anchor_id = :anchor AND patient_id = :member"
    )
    drawn = connection.execute(sa.text("SELECT id, seed FROM anchors WHERE seed IS NOT NULL")).all()
    for anchor, seed in drawn:
        tickets = sorted(
            (hashlib.sha256(f"{seed}:{member}".encode()).digest(), member)
            for member in connection.scalars(members, {"anchor": anchor})
        )
        places = [
            {"anchor": anchor, "member": member, "place": place}
            for place, (_, member) in enumerate(tickets, start=1)
        ]
        connection.execute(change, places)
