"""Reading a roster's members."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, Label, Select, and_, func, select
from sqlalchemy.orm import QueryableAttribute, aliased

from surveil.model.stand_ins import LAST_ERASURE, stand_in
from surveil.store.schema import MemberRow, ProfileRow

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


def all_except(patients: Select[str], *others: Select[str]) -> Select[str]:
    """Select the `patient_id`s of one query that are in none of the others."""
    # SQLite merges sorted lists, which is far quicker. It ignores an order that has no limit.
    ordered = patients.except_(*others).order_by("patient_id").limit(2**31 - 1)
    return select(ordered.subquery().c.patient_id)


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


def count_shared(connection: Connection, roster: int, other: int) -> int:
    """How many members two rosters have in common."""
    twin = aliased(MemberRow)
    query = select(func.count()).select_from(twin).where(twin.roster_id == other)
    return connection.scalar(query.join(MemberRow, is_member(roster, twin.patient_id))) or 0
