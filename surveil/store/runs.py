"""Runs as the documents that the database keeps."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Connection, insert, select, update

from surveil.store.cohorts import Cohort
from surveil.store.rows import insert_row
from surveil.store.schema import RunImportRow, RunRow


def begin_run(
    connection: Connection, cohort: Cohort, created_at: datetime, comparison_key: str
) -> int:
    """Take the next number, which the document must hold."""
    return insert_row(
        connection,
        RunRow,
        cohort_id=cohort.id,
        created_at=created_at,
        comparison_key=comparison_key,
        document={},
    )


def finish_run(
    connection: Connection, number: int, document: dict[str, Any], imports: Iterable[int]
) -> None:
    connection.execute(update(RunRow).where(RunRow.id == number).values(document=document))
    named = [{"run_id": number, "import_id": each} for each in imports]
    connection.execute(insert(RunImportRow), named)


def run_document(connection: Connection, number: int) -> dict[str, Any] | None:
    return connection.scalar(select(RunRow.document).where(RunRow.id == number))


def run_numbers(
    connection: Connection, cohort: Cohort | None = None, comparison_key: str | None = None
) -> list[int]:
    """The newest first."""
    conditions: list[ColumnElement[bool]] = []
    if cohort:
        conditions.append(RunRow.cohort_id == cohort.id)
    if comparison_key:
        conditions.append(RunRow.comparison_key == comparison_key)
    query = select(RunRow.id).where(*conditions).order_by(RunRow.id.desc())
    return list(connection.scalars(query))


def comparison_keys(connection: Connection, cohort: Cohort) -> dict[int, str]:
    """Of each of a cohort's runs, the newest first."""
    query = select(RunRow.id, RunRow.comparison_key).where(RunRow.cohort_id == cohort.id)
    return dict(connection.execute(query.order_by(RunRow.id.desc())).all())
