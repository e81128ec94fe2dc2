"""Reading a roster's members."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, Label, and_, exists, func, select, update
from sqlalchemy.orm import QueryableAttribute, aliased

from surveil.model.stand_ins import LAST_ERASURE, stand_in
from surveil.store.schema import ImportRow, MemberRow, ProfileRow

Place = tuple[str, ...]
"""A member's values of some roster columns; a blank one is empty."""

PatientId = ColumnElement[str] | QueryableAttribute[Any] | str


def attribute_columns(
    columns: Sequence[str], profile: type[ProfileRow] = ProfileRow
) -> list[Label[str]]:
    return [
        func.coalesce(profile.attributes[column].as_string(), "").label(None) for column in columns
    ]


def is_member(roster: int | ColumnElement[int], patient_id: PatientId) -> ColumnElement[bool]:
    return and_(MemberRow.roster_id == roster, MemberRow.patient_id == patient_id)


def stands_in(patient_id: Any, erasures: int = LAST_ERASURE) -> ColumnElement[bool]:
    """True if the identifier is a stand-in, from an erasure numbered `erasures` or lower."""
    return and_(patient_id >= stand_in(0), patient_id < stand_in(erasures + 1))


def count_members(connection: Connection, roster: int, columns: Sequence[str]) -> dict[Place, int]:
    profiles = select(ProfileRow.members, *attribute_columns(columns))
    members, *place = profiles.where(ProfileRow.roster_id == roster).subquery().c
    rows = connection.execute(select(func.sum(members), *place).group_by(*place))
    return {tuple(values): count for count, *values in rows if count}


def lines_with_blank(connection: Connection, roster: int, column: str) -> list[int]:
    (value,) = attribute_columns([column])
    query = (
        select(MemberRow.line).join(ProfileRow).where(MemberRow.roster_id == roster, value == "")
    )
    return list(connection.scalars(query.order_by(MemberRow.line)))


def mark_new_members(connection: Connection, cohort: int, roster: int) -> None:
    """Mark the members who were not on the roster before, so that they are quick to find."""
    earlier = select(func.max(ImportRow.id)).filter_by(cohort_id=cohort, kind="roster")
    if before := connection.scalar(earlier.where(ImportRow.id < roster)):
        old = aliased(MemberRow)
        was_listed = exists().where(old.roster_id == before, old.patient_id == MemberRow.patient_id)
        new = update(MemberRow).where(MemberRow.roster_id == roster, ~was_listed)
        connection.execute(new.values(is_new=True))


def count_shared(connection: Connection, roster: int, other: int) -> int:
    """How many members two rosters have in common."""
    twin = aliased(MemberRow)
    query = select(func.count()).select_from(twin).where(twin.roster_id == other)
    return connection.scalar(query.join(MemberRow, is_member(roster, twin.patient_id))) or 0
