"""Storing runs, and reading them back exactly as they were."""

from collections.abc import Iterator
from dataclasses import replace

import msgspec
from sqlalchemy import ColumnElement, Connection, insert, select, update

from surveil.analysis.model import Run
from surveil.errors import StoreError, SurveilError
from surveil.store.catalog import Cohort
from surveil.store.rows import insert_row
from surveil.store.schema import RunImportRow, RunRow


def add_run(connection: Connection, cohort: Cohort, run: Run, comparison_key: str) -> Run:
    """Store a run, and return it with its number."""
    number = insert_row(
        connection,
        RunRow,
        cohort_id=cohort.id,
        created_at=run.created_at,
        comparison_key=comparison_key,
        document={},
    )
    document = msgspec.to_builtins(replace(run, id=number))
    connection.execute(update(RunRow).where(RunRow.id == number).values(document=document))
    named = [{"run_id": number, "import_id": source.id} for source in run.imports]
    connection.execute(insert(RunImportRow), named)
    # Read back, so that the first rendering starts from just what later ones will.
    return load_run(connection, number)


def load_run(connection: Connection, number: int) -> Run:
    document = connection.scalar(select(RunRow.document).where(RunRow.id == number))
    if document is None:
        raise SurveilError(f"There is no run {number}. See: surveil runs list")
    try:
        return msgspec.convert(document, Run)
    except msgspec.ValidationError:
        raise StoreError(
            f"Run {number} is damaged. Look for more with `surveil db check`, and restore a backup."
        ) from None


def newest_runs(
    connection: Connection, cohort: Cohort | None = None, comparison_key: str | None = None
) -> Iterator[Run]:
    """Runs one at a time, the newest first."""
    conditions: list[ColumnElement[bool]] = []
    if cohort:
        conditions.append(RunRow.cohort_id == cohort.id)
    if comparison_key:
        conditions.append(RunRow.comparison_key == comparison_key)
    query = select(RunRow.id).where(*conditions).order_by(RunRow.id.desc())
    for number in connection.scalars(query).all():
        yield load_run(connection, number)


def latest_run(connection: Connection, cohort: Cohort) -> Run | None:
    return next(newest_runs(connection, cohort), None)
