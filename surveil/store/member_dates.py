"""Looking up some members' index and death dates."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, and_, select

from surveil.model.frame import Frame
from surveil.store.frames import on_own_roster
from surveil.store.records import MOST_BOUND
from surveil.store.schema import MemberRow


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
