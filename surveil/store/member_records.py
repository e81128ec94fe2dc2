"""The queries that read individual patients' records, for `explain`."""

from collections.abc import Collection
from datetime import date, datetime
from typing import NamedTuple

from sqlalchemy import Connection, null, select

from surveil.store.flag_dates import RecordScope, records_by_step
from surveil.store.members import is_member
from surveil.store.records import link_as_of
from surveil.store.schema import (
    AnchorResultRow,
    IdentityRecordRow,
    LinkRow,
    MatchingRow,
    MemberRow,
    RecordRow,
)


class Link(NamedTuple):
    status: str
    probability: float | None
    reason: str | None
    method: str
    user: str
    created_at: datetime


class PatientRecord(NamedTuple):
    """One stream record or anchor result of a patient."""

    import_id: int
    line: int
    positive: bool | None
    event_date: date | None
    row: int | None = None
    """A record's place in its import. Several records may be on one line."""
    link: Link | None = None


def roster_line(connection: Connection, roster: int, patient_id: str) -> int | None:
    return connection.scalar(select(MemberRow.line).where(is_member(roster, patient_id)))


def patient_records(
    connection: Connection, patient_id: str, imports: Collection[int], matching: int
) -> list[PatientRecord]:
    """Return a patient's records and anchor results, in the order of imports and lines."""
    found = []
    for table, place in ((RecordRow, RecordRow.row), (AnchorResultRow, null())):
        query = select(table.import_id, table.line, table.positive, table.event_date, place)
        query = query.where(table.import_id.in_(imports), table.patient_id == patient_id)
        found += [PatientRecord(*row) for row in connection.execute(query)]
    record = IdentityRecordRow
    linked = (
        select(record.import_id, record.line, record.positive, record.event_date, record.row)
        .add_columns(LinkRow.status, LinkRow.probability, LinkRow.reason)
        .add_columns(MatchingRow.method, MatchingRow.created_by, MatchingRow.created_at)
        .join_from(record, LinkRow, link_as_of(matching))
        .join(MatchingRow, MatchingRow.id == LinkRow.matching_id)
        .where(record.import_id.in_(imports), LinkRow.patient_id == patient_id)
    )
    for number, line, positive, day, row, *link in connection.execute(linked):
        found.append(PatientRecord(number, line, positive, day, row, Link(*link)))
    return sorted(found, key=lambda each: (each.import_id, each.line))


def rows_by_step(connection: Connection, scope: RecordScope) -> list[list[set[tuple[int, int]]]]:
    """Return the import and row of each record that passes each step of each stream's rule."""
    return [
        [
            {(file, row) for file, row in connection.execute(select(kept.c.import_id, kept.c.row))}
            for kept in records_by_step(scope, stream)
        ]
        for stream in scope.streams
    ]
