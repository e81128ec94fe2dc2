"""Add what release 1.1 stores."""

import hashlib

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    add_outcomes()
    add_rules()
    add_signalled_members()
    add_anchor_steps()
    place_drawn_members()
    add_editions()
    index_doubtful_links()


def add_outcomes() -> None:
    op.add_column("cohorts", sa.Column("outcome", sa.Text))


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


def add_anchor_steps() -> None:
    def anchor(name: str = "anchor_id", *, key: bool = False) -> sa.Column[int]:
        target = sa.ForeignKey("anchors.id")
        return sa.Column(name, sa.Integer, target, primary_key=key, nullable=False)

    def made() -> tuple[sa.schema.SchemaItem, ...]:
        return (
            sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
            sa.Column("created_by", sa.Text, nullable=False),
        )

    op.add_column("anchors", sa.Column("withdrawn_by", sa.Text))
    op.add_column("drawn_members", sa.Column("place", sa.Integer))
    op.add_column("drawn_members", sa.Column("top_up", sa.Integer))
    op.create_table("followers", anchor(key=True), anchor("followed_id"))
    op.create_table(
        "top_ups",
        anchor(key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("design", sa.JSON, nullable=False),
        *made(),
    )
    op.create_table(
        "layouts",
        sa.Column("id", sa.Integer, primary_key=True),
        anchor(),
        sa.Column("shown", sa.JSON, nullable=False),
        sa.Column("site", sa.Text),
        *made(),
    )
    identifier = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
    op.create_table(
        "entries",
        sa.Column("id", sa.Integer, primary_key=True),
        anchor(),
        sa.Column("patient_id", identifier, nullable=False),
        sa.Column("result", sa.Text),
        sa.Column("earliest_date", sa.Date),
        sa.Column("event_date", sa.Date),
        *made(),
        sa.Column("import_id", sa.Integer, sa.ForeignKey("imports.id")),
        sa.CheckConstraint("result IN ('positive', 'negative', 'unknown')", name="result"),
    )
    instalment = "instalments.import_id"
    op.create_table(
        "corrections",
        sa.Column("import_id", sa.Integer, sa.ForeignKey(instalment), primary_key=True),
        sa.Column("origin_id", sa.Integer, sa.ForeignKey(instalment), nullable=False),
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


def add_signalled_members() -> None:
    identifier = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
    op.create_table(
        "signalled_members",
        sa.Column("anchor_id", sa.Integer, sa.ForeignKey("anchors.id"), primary_key=True),
        sa.Column("patient_id", identifier, primary_key=True),
        sqlite_with_rowid=False,
    )


def index_doubtful_links() -> None:
    doubtful = sa.text("status = 'review' AND superseded_by IS NULL")
    op.create_index(
        "ix_links_doubtful",
        "links",
        ["import_id", "row"],
        sqlite_where=doubtful,
        postgresql_where=doubtful,
    )


def add_editions() -> None:
    op.add_column("imports", sa.Column("edition", sa.Integer))
    op.add_column("imports", sa.Column("rereads", sa.Integer))
