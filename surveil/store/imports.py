"""The list of ingested files, and which of them count."""

from collections.abc import Collection, Sequence
from typing import Any

import msgspec
from sqlalchemy import ColumnElement, Connection, func, select, update

from surveil.common.errors import SurveilError
from surveil.common.messages import Message
from surveil.common.provenance import current_user, now
from surveil.model.imports import READERS_EDITION, CodeCount, Import, ImportKind, RowCounts
from surveil.model.mapping import ColumnMapping
from surveil.store.cohorts import Cohort, Stream
from surveil.store.schema import (
    AnchorRow,
    CohortRow,
    ImportRow,
    InstalmentRow,
    StreamRow,
    insert_row,
)

POSITION = func.coalesce(ImportRow.rereads, ImportRow.id)
"""An import's position. A file read afresh keeps its old one, so that later files outrank it."""


def list_imports(connection: Connection, cohort: Cohort | None = None) -> list[Import]:
    """Return the imports, oldest first, with the withdrawn and superseded ones."""
    return _imports(connection, *([ImportRow.cohort_id == cohort.id] if cohort else []))


def get_import(connection: Connection, number: int) -> Import:
    found = _imports(connection, ImportRow.id == number)
    if not found:
        raise SurveilError.because(
            "no-such-import",
            f"There is no import {number}.",
            Message("See {surveil imports list}."),
        )
    return found[0]


def stream_imports(connection: Connection, stream: Stream) -> list[Import]:
    """Return a stream's imports that are not withdrawn. The last has the stream's options."""
    not_withdrawn = (ImportRow.stream_id == stream.id, ImportRow.withdrawn_at.is_(None))
    return _imports(connection, *not_withdrawn, order=POSITION)


def active_imports(connection: Connection, stream: Stream) -> list[Import]:
    return [file for file in stream_imports(connection, stream) if file.state == "active"]


def _imports(
    connection: Connection, *conditions: ColumnElement[bool], order: Any = ImportRow.id
) -> list[Import]:
    query = (
        select(
            ImportRow,
            CohortRow.name.label("cohort"),
            func.coalesce(StreamRow.name, AnchorRow.name, CohortRow.name).label("name"),
        )
        .join(CohortRow, CohortRow.id == ImportRow.cohort_id)
        .outerjoin(StreamRow, StreamRow.id == ImportRow.stream_id)
        .outerjoin(InstalmentRow, InstalmentRow.import_id == ImportRow.id)
        .outerjoin(AnchorRow, AnchorRow.id == InstalmentRow.anchor_id)
        .where(*conditions)
        .order_by(order, ImportRow.id)
    )
    return [
        Import(
            id=row.id,
            kind=row.kind,
            cohort=row.cohort,
            name=row.name,
            file_name=row.file_name,
            sha256=row.sha256,
            created_at=row.created_at,
            user=row.created_by,
            counts=msgspec.convert(row.counts, RowCounts),
            mapping=msgspec.convert(row.mapping, ColumnMapping),
            notes=tuple(row.notes),
            state=(
                "withdrawn" if row.withdrawn_at else "superseded" if row.superseded_by else "active"
            ),
            code_counts=msgspec.convert(row.code_counts or (), tuple[CodeCount, ...]),
            edition=row.edition or 1,
            rereads=row.rereads,
        )
        for row in connection.execute(query)
    ]


def begin_import(
    connection: Connection,
    cohort: Cohort,
    kind: ImportKind,
    *,
    file_name: str,
    sha256: str,
    mapping: ColumnMapping,
    stream: Stream | None = None,
) -> int:
    """Number an import so that its rows can be stored. `finish_import` completes it."""
    return insert_row(
        connection,
        ImportRow,
        cohort_id=cohort.id,
        kind=kind,
        stream_id=stream.id if stream else None,
        file_name=file_name,
        sha256=sha256,
        created_at=now(),
        created_by=current_user(),
        mapping=msgspec.to_builtins(mapping),
        counts={},
        notes=[],
        edition=READERS_EDITION,
    )


def finish_import(
    connection: Connection, number: int, counts: RowCounts, notes: Sequence[str]
) -> Import:
    _update(connection, number, counts=msgspec.to_builtins(counts), notes=list(notes))
    return get_import(connection, number)


def add_notes(connection: Connection, file: Import, notes: Sequence[str]) -> Import:
    return finish_import(connection, file.id, file.counts, [*file.notes, *notes])


def add_code_counts(connection: Connection, number: int, counts: Sequence[CodeCount]) -> None:
    _update(connection, number, code_counts=msgspec.to_builtins(counts))


def supersede(connection: Connection, numbers: Collection[int], *, by: int) -> None:
    connection.execute(update(ImportRow).where(ImportRow.id.in_(numbers)).values(superseded_by=by))


def take_place(connection: Connection, old: Import, number: int) -> None:
    """Let import `number`, a fresh reading of a file, supersede the old and take its position."""
    supersede(connection, [old.id], by=number)
    _update(connection, number, rereads=old.rereads or old.id)


def withdraw(connection: Connection, number: int) -> None:
    """Withdraw an import. What it superseded passes to its own successor, or counts again."""
    successor = connection.scalar(select(ImportRow.superseded_by).where(ImportRow.id == number))
    connection.execute(
        update(ImportRow).where(ImportRow.superseded_by == number).values(superseded_by=successor)
    )
    _update(connection, number, withdrawn_at=now(), withdrawn_by=current_user())


def _update(connection: Connection, number: int, **values: object) -> None:
    connection.execute(update(ImportRow).where(ImportRow.id == number).values(values))
