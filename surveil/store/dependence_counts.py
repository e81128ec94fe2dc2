"""The counts behind the test for a dependent stream: who has a record, by stratum."""

from collections import Counter
from collections.abc import Collection
from datetime import date
from typing import Any

from sqlalchemy import Connection, Select, case, or_, select, union
from sqlalchemy.orm import aliased

from surveil.model.frame import Frame
from surveil.store.members import Place
from surveil.store.records import link_as_of
from surveil.store.schema import IdentityRecordRow, LinkRow, MemberRow, RecordRow
from surveil.store.tallies import count_by_stratum

Members = Select[Any]
"""A query of some members' identifiers."""


def unsampled_members(frame: Frame, sample: Members, one_in: int) -> Members:
    """Select an evenly spread share of the members who are not in the sample."""
    member = aliased(MemberRow)
    spread = select(member.patient_id).where(
        member.roster_id.in_(frame.rosters), member.line % one_in == 0
    )
    return select(spread.except_(sample).subquery().c.patient_id)


def count_among(connection: Connection, frame: Frame, among: Members) -> Counter[Place]:
    return count_by_stratum(connection, frame, among.subquery()).get((), Counter())


def count_with_records(
    connection: Connection,
    frame: Frame,
    groups: Collection[tuple[int, ...]],
    matching: int,
    *,
    flagged_by: date | None,
    among: Members | None = None,
) -> dict[tuple[int, ...], Counter[Place]]:
    """For each group of imports, count the members who have a record in any of them.

    With `flagged_by`, only positive records that are undated or not after that date count.
    """
    imports = [number for group in groups for number in group]

    def owners(table: Any, owner: Any) -> Select[Any]:
        file = table.import_id
        if several := [group for group in groups if len(group) > 1]:
            file = case(*((file.in_(group), group[0]) for group in several), else_=file)
        query = select(file.label("file"), owner.label("patient_id")).select_from(table)
        query = query.where(table.import_id.in_(imports))
        if flagged_by:
            in_time = or_(table.event_date <= flagged_by, table.event_date.is_(None))
            query = query.where(table.positive, in_time)
        return query if among is None else query.where(owner.in_(among))

    members: Any = owners(RecordRow, RecordRow.patient_id).distinct()
    if matching:
        linked = owners(IdentityRecordRow, LinkRow.patient_id).join(LinkRow, link_as_of(matching))
        members = union(members, linked.where(LinkRow.status == "accepted"))
    counts = count_by_stratum(connection, frame, members.subquery())
    return {group: counts.get(group[:1], Counter()) for group in groups}
