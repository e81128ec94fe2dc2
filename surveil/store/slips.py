"""Comparing the dates of events with members' index and death dates."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, and_, func, select

from surveil.store.members import is_member
from surveil.store.schema import IdentityRecordRow, LinkRow, MemberRow

BEFORE_INDEX = "an event is dated before the member's index date"
AFTER_DEATH = "an event is dated after the member's death"
AFTER_LOSS = "an event is dated after the member was lost to follow-up"
ENDED_BEFORE_INDEX = "a loss or death is dated before the member's index date"

Slips = dict[str, list[int]]
"""The lines that have each kind of slip."""


@dataclass(frozen=True, kw_only=True)
class DateChecks:
    """Which of a member's dates a stream's positive records are compared with."""

    before_index: bool = False
    after_death: bool = False

    def tests(self, record: Any, member: Any) -> dict[str, ColumnElement[bool]]:
        """Return the test for each slip. A partial date fails only if all its days do."""
        tests = {}
        if self.before_index:
            tests[BEFORE_INDEX] = record.event_date < member.index_earliest
        if self.after_death:
            first_day = func.coalesce(record.earliest_date, record.event_date)
            tests[AFTER_DEATH] = member.death_latest < first_day
        return {slip: and_(record.positive, test) for slip, test in tests.items()}


def slips_of_linked_records(
    connection: Connection, number: int, roster: int, checks: DateChecks
) -> Slips:
    """Return the slips among an import's records that have an accepted link."""
    record = IdentityRecordRow
    lines = (
        select(record.line)
        .join(LinkRow)
        .join(MemberRow, is_member(roster, LinkRow.patient_id))
        .where(record.import_id == number)
        .where(LinkRow.status == "accepted", LinkRow.superseded_by.is_(None))
    )
    tests = checks.tests(record, MemberRow).items()
    return {slip: sorted(connection.scalars(lines.where(test))) for slip, test in tests}
