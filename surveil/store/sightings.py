"""Every stored row about one patient."""

from collections.abc import Collection
from datetime import date, datetime
from typing import NamedTuple

from sqlalchemy import Connection, select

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


class Sighting(NamedTuple):
    import_id: int
    line: int
    positive: bool | None
    event_date: date | None
    link: Link | None = None


def roster_line(connection: Connection, roster: int, patient_id: str) -> int | None:
    return connection.scalar(select(MemberRow.line).where(is_member(roster, patient_id)))


def sightings(
    connection: Connection, patient_id: str, imports: Collection[int], matching: int
) -> list[Sighting]:
    """Records and anchor results, in the order of their imports and lines."""
    found = []
    for table in (RecordRow, AnchorResultRow):
        query = select(table.import_id, table.line, table.positive, table.event_date)
        query = query.where(table.import_id.in_(imports), table.patient_id == patient_id)
        found += [Sighting(*row) for row in connection.execute(query)]
    record = IdentityRecordRow
    linked = (
        select(record.import_id, record.line, record.positive, record.event_date)
        .add_columns(LinkRow.status, LinkRow.probability, LinkRow.reason)
        .add_columns(MatchingRow.method, MatchingRow.created_by, MatchingRow.created_at)
        .join_from(record, LinkRow, link_as_of(matching))
        .join(MatchingRow, MatchingRow.id == LinkRow.matching_id)
        .where(record.import_id.in_(imports), LinkRow.patient_id == patient_id)
    )
    for number, line, positive, day, *link in connection.execute(linked):
        found.append(Sighting(number, line, positive, day, Link(*link)))
    return sorted(found, key=lambda sighting: (sighting.import_id, sighting.line))
