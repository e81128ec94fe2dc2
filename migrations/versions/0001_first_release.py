"""Create the tables of the first release."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

# Constraints take their names from the naming convention in surveil.store.schema.
IDENTIFIER = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
MOMENT = sa.DateTime(timezone=True)


def required(name: str, kind: Any, references: str | None = None) -> sa.Column[Any]:
    return sa.Column(name, kind, *_foreign_keys(references), nullable=False)


def optional(name: str, kind: Any, references: str | None = None) -> sa.Column[Any]:
    return sa.Column(name, kind, *_foreign_keys(references))


def key(name: str, kind: Any, references: str | None = None) -> sa.Column[Any]:
    return sa.Column(name, kind, *_foreign_keys(references), primary_key=True)


def _foreign_keys(references: str | None) -> list[sa.ForeignKey]:
    return [sa.ForeignKey(references)] if references else []


def unique_where(name: str, table: str, columns: list[str], condition: str) -> None:
    where = sa.text(condition)
    op.create_index(name, table, columns, unique=True, sqlite_where=where, postgresql_where=where)


def upgrade() -> None:
    create_imports()
    create_members_and_records()
    create_links()
    create_anchors()
    create_runs()


def create_imports() -> None:
    op.create_table(
        "cohorts",
        key("id", sa.Integer),
        required("name", sa.Text),
        sa.UniqueConstraint("name"),
    )
    op.create_table(
        "streams",
        key("id", sa.Integer),
        required("cohort_id", sa.Integer, "cohorts.id"),
        required("name", sa.Text),
        sa.UniqueConstraint("cohort_id", "name"),
    )
    op.create_table(
        "imports",
        key("id", sa.Integer),
        required("cohort_id", sa.Integer, "cohorts.id"),
        required("kind", sa.Text),
        optional("stream_id", sa.Integer, "streams.id"),
        required("file_name", sa.Text),
        required("sha256", sa.Text),
        required("created_at", MOMENT),
        required("created_by", sa.Text),
        required("mapping", sa.JSON),
        required("counts", sa.JSON),
        required("notes", sa.JSON),
        optional("superseded_by", sa.Integer, "imports.id"),
        optional("withdrawn_at", MOMENT),
        optional("withdrawn_by", sa.Text),
        sa.CheckConstraint("kind IN ('roster', 'stream', 'anchor')", name="kind"),
        sa.CheckConstraint("(kind = 'stream') = (stream_id IS NOT NULL)", name="stream"),
        sa.CheckConstraint("(withdrawn_at IS NULL) = (withdrawn_by IS NULL)", name="withdrawn"),
        sa.CheckConstraint("length(sha256) = 64", name="sha256"),
    )


def create_members_and_records() -> None:
    op.create_table(
        "rosters",
        key("import_id", sa.Integer, "imports.id"),
        required("size", sa.Integer),
        required("columns", sa.JSON),
        required("groupable", sa.JSON),
        required("id_widths", sa.JSON),
        sa.CheckConstraint("size > 0", name="size"),
    )
    op.create_table(
        "profiles",
        key("roster_id", sa.Integer, "rosters.import_id"),
        key("profile", sa.Integer),
        required("members", sa.Integer),
        required("attributes", sa.JSON),
        sa.CheckConstraint("members > 0", name="members"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "members",
        key("roster_id", sa.Integer),
        key("patient_id", IDENTIFIER),
        optional("spelling", sa.Text),
        required("line", sa.Integer),
        required("profile", sa.Integer),
        optional("attributes", sa.JSON),
        sa.ForeignKeyConstraint(
            ["roster_id", "profile"], ["profiles.roster_id", "profiles.profile"]
        ),
        sa.CheckConstraint("patient_id <> ''", name="patient_id"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "records",
        key("import_id", sa.Integer, "imports.id"),
        key("patient_id", IDENTIFIER),
        key("row", sa.Integer),
        required("line", sa.Integer),
        optional("positive", sa.Boolean),
        optional("event_date", sa.Date),
        sqlite_with_rowid=False,
    )


def create_links() -> None:
    op.create_table(
        "identity_records",
        key("import_id", sa.Integer, "imports.id"),
        key("row", sa.Integer),
        required("line", sa.Integer),
        optional("positive", sa.Boolean),
        optional("event_date", sa.Date),
        required("identity", sa.JSON),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "matchings",
        key("id", sa.Integer),
        required("stream_id", sa.Integer, "streams.id"),
        required("method", sa.Text),
        required("created_at", MOMENT),
        required("created_by", sa.Text),
        required("details", sa.JSON),
        sa.CheckConstraint("method IN ('key', 'model', 'review')", name="method"),
    )
    op.create_table(
        "links",
        key("import_id", sa.Integer),
        key("row", sa.Integer),
        key("matching_id", sa.Integer, "matchings.id"),
        required("status", sa.Text),
        optional("patient_id", IDENTIFIER),
        optional("probability", sa.Double),
        optional("reason", sa.Text),
        optional("rival_id", IDENTIFIER),
        optional("superseded_by", sa.Integer, "matchings.id"),
        sa.ForeignKeyConstraint(
            ["import_id", "row"], ["identity_records.import_id", "identity_records.row"]
        ),
        sa.CheckConstraint("status IN ('accepted', 'review', 'unmatched')", name="status"),
        sa.CheckConstraint("status <> 'accepted' OR patient_id IS NOT NULL", name="accepted"),
        sa.CheckConstraint("probability BETWEEN 0 AND 1", name="probability"),
        sqlite_with_rowid=False,
    )
    unique_where("uq_links_current", "links", ["import_id", "row"], "superseded_by IS NULL")


def create_anchors() -> None:
    op.create_table(
        "anchors",
        key("id", sa.Integer),
        required("cohort_id", sa.Integer, "cohorts.id"),
        required("roster_id", sa.Integer, "rosters.import_id"),
        required("name", sa.Text),
        optional("through", sa.Date),
        required("strata", sa.JSON),
        optional("seed", sa.BigInteger),
        optional("design", sa.JSON),
        required("created_at", MOMENT),
        required("created_by", sa.Text),
        optional("withdrawn_at", MOMENT),
        sa.CheckConstraint("(seed IS NULL) = (design IS NULL)", name="drawn"),
    )
    unique_where("uq_anchors_name", "anchors", ["cohort_id", "name"], "withdrawn_at IS NULL")
    op.create_table(
        "drawn_members",
        key("anchor_id", sa.Integer, "anchors.id"),
        key("patient_id", IDENTIFIER),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "instalments",
        key("import_id", sa.Integer, "imports.id"),
        required("anchor_id", sa.Integer, "anchors.id"),
    )
    op.create_table(
        "anchor_results",
        key("import_id", sa.Integer, "instalments.import_id"),
        key("patient_id", IDENTIFIER),
        required("line", sa.Integer),
        optional("positive", sa.Boolean),
        optional("earliest_date", sa.Date),
        optional("event_date", sa.Date),
        sa.CheckConstraint("(earliest_date IS NULL) = (event_date IS NULL)", name="dated"),
        sa.CheckConstraint("earliest_date <= event_date", name="date_order"),
        sqlite_with_rowid=False,
    )


def create_runs() -> None:
    op.create_table(
        "runs",
        key("id", sa.Integer),
        required("cohort_id", sa.Integer, "cohorts.id"),
        required("created_at", MOMENT),
        required("comparison_key", sa.Text),
        required("document", sa.JSON),
    )
    op.create_table(
        "run_imports",
        key("run_id", sa.Integer, "runs.id"),
        key("import_id", sa.Integer, "imports.id"),
    )
