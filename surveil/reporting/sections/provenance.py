"""The sheets that say what a run rests on. The other faces give these facts in their own way."""

from collections.abc import Sequence

from surveil.reporting.bulletin import Bulletin, ImportEntry
from surveil.reporting.sections.table import Column, ReportTable


def checks(report: Bulletin) -> ReportTable:
    fields = {"Check": "title", "Status": "status", "Finding": "finding", "Advice": "advice"}
    return ReportTable("Data quality", sheet_columns=_facts(report.checks, fields))


def imports(report: Bulletin) -> ReportTable:
    return ReportTable("Imports", sheet_columns=_import_columns(report.imports))


def changed_imports(report: Bulletin) -> ReportTable:
    added, removed = (run.added, run.removed) if (run := report.previous) else ((), ())
    how = Column("Change", "text", ["added"] * len(added) + ["removed"] * len(removed))
    return ReportTable("Changed imports", sheet_columns=[how, *_import_columns(added + removed)])


def software(report: Bulletin) -> ReportTable:
    versions = {**report.versions, **{p.distribution: p.version for p in report.plugins}}
    columns = [Column("Name", "text", [*versions]), Column("Version", "text", [*versions.values()])]
    return ReportTable("Software", sheet_columns=columns)


def _import_columns(rows: Sequence[ImportEntry]) -> list[Column]:
    fields = {"Import": "id", "Kind": "kind", "Name": "name", "Ingested": "created_at"}
    fields |= {"File": "file_name", "Rows": "rows", "User": "user", "SHA-256": "sha256"}
    uses = ["an earlier anchor only" if row.earlier_anchor_only else None for row in rows]
    return [*_facts(rows, fields), Column("Used for", "text", uses)]


def _facts(rows: Sequence[object], fields: dict[str, str]) -> list[Column]:
    """A column for each heading and attribute."""
    return [Column(head, "text", [getattr(r, name) for r in rows]) for head, name in fields.items()]
