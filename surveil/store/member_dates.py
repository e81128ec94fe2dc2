"""Looking up members' index and death dates, to check the dates of events against them."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, and_, false, func, or_, select

from surveil.model.frame import Frame
from surveil.model.imports import Import
from surveil.store.frames import on_own_roster
from surveil.store.members import is_member
from surveil.store.records import MOST_BOUND
from surveil.store.schema import IdentityRecordRow, LinkRow, MemberRow, RecordRow


class MemberDates(NamedTuple):
    """The first and last day on which a member could have had an event."""

    index_earliest: date | None = None
    death_latest: date | None = None


def dates_on_roster(
    connection: Connection, roster: int, patient_ids: Sequence[str]
) -> dict[str, MemberDates]:
    return _dates(connection, patient_ids, MemberRow.roster_id == roster)


def dates_in_frame(
    connection: Connection, frame: Frame, patient_ids: Sequence[str]
) -> dict[str, MemberDates]:
    """Return each member's dates, from the roster that they were drawn from."""
    own = on_own_roster(frame, MemberRow.patient_id)
    return _dates(connection, patient_ids, and_(MemberRow.roster_id.in_(frame.rosters), own))


def _dates(
    connection: Connection, ids: Sequence[str], on_roster: ColumnElement[bool]
) -> dict[str, MemberDates]:
    members = select(MemberRow.patient_id, MemberRow.index_earliest, MemberRow.death_latest)
    parts = (ids[start : start + MOST_BOUND] for start in range(0, len(ids), MOST_BOUND))
    queries = (members.where(on_roster, MemberRow.patient_id.in_(part)) for part in parts)
    return {
        key: MemberDates(*dates) for query in queries for key, *dates in connection.execute(query)
    }


def records_outside_dates(
    connection: Connection, file: Import, roster: int, *, before_index: bool, after_death: bool
) -> tuple[list[int], list[int]]:
    """Return the lines of positive records surely before an index date, and surely after a death.

    A list is empty if its option is false.
    """
    if not (before_index or after_death):
        return [], []
    record = RecordRow if file.mapping.has_id else IdentityRecordRow
    first_day = func.coalesce(record.earliest_date, record.event_date)
    early = record.event_date < MemberRow.index_earliest if before_index else false()
    late = first_day > MemberRow.death_latest if after_death else false()
    query = select(record.line, early, late).select_from(record)
    if file.mapping.has_id:
        query = query.join(MemberRow, is_member(roster, RecordRow.patient_id))
    else:
        query = query.join(LinkRow).join(MemberRow, is_member(roster, LinkRow.patient_id))
        query = query.where(LinkRow.status == "accepted", LinkRow.superseded_by.is_(None))
    query = query.where(record.import_id == file.id, record.positive, or_(early, late))
    rows = connection.execute(query.order_by(record.line)).all()
    return [row[0] for row in rows if row[1]], [row[0] for row in rows if row[2]]
