"""The counts behind the test for a dependent stream: who has a record, by stratum."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from sqlalchemy import (
    Connection,
    Select,
    and_,
    case,
    exists,
    false,
    func,
    literal,
    or_,
    select,
    union,
)
from sqlalchemy.orm import aliased

from surveil.store.anchors import AnchorState, sample_of
from surveil.store.members import Place, attribute_columns, count_members, is_member
from surveil.store.records import link_as_of
from surveil.store.schema import (
    IdentityRecordRow,
    LinkRow,
    MemberRow,
    ProfileRow,
    RecordRow,
    SignalledMemberRow,
)


@dataclass(frozen=True, kw_only=True)
class SampleFrame:
    """An anchor's roster, and the strata within which it is a simple random sample."""

    anchor: AnchorState
    roster: int
    strata: Sequence[str]
    signal_strata: bool
    """True if members who were signalled at the draw were sampled as separate strata."""
    through: date | None


Members = Select[Any]
"""A query of some members' identifiers."""


def sampled_members(frame: SampleFrame) -> Members:
    """Select the sampled members, with or without a result."""
    return select(sample_of(frame.anchor).c.patient_id)


def unsampled_members(frame: SampleFrame, one_in: int) -> Members:
    """Select an evenly spread share of the members who are not in the sample."""
    member = aliased(MemberRow)
    spread = select(member.patient_id).where(
        member.roster_id == frame.roster, member.line % one_in == 0
    )
    return select(spread.except_(sampled_members(frame)).subquery().c.patient_id)


def stratum_sizes(connection: Connection, frame: SampleFrame) -> Counter[Place]:
    sizes = Counter(count_members(connection, frame.roster, frame.strata))
    if frame.signal_strata:
        signalled = select(SignalledMemberRow.patient_id).where(
            SignalledMemberRow.anchor_id == frame.anchor.id
        )
        for place, count in count_by_stratum(connection, frame, signalled).items():
            sizes[place] += count
            sizes[place[:-1]] -= count
    return sizes


def count_by_stratum(connection: Connection, frame: SampleFrame, among: Members) -> Counter[Place]:
    members = select(literal(0).label("file"), among.subquery().c.patient_id)
    return _counted(connection, frame, members)[0]


def count_with_records(
    connection: Connection,
    frame: SampleFrame,
    groups: Collection[tuple[int, ...]],
    matching: int,
    *,
    flagged: bool,
    among: Members | None = None,
) -> dict[tuple[int, ...], Counter[Place]]:
    """For each group of imports, count the members who have a record in any of them.

    With `flagged`, only positive records by the anchor's date count.
    """
    imports = [number for group in groups for number in group]

    def owners(table: Any, owner: Any) -> Select[Any]:
        file = table.import_id
        if several := [group for group in groups if len(group) > 1]:
            file = case(*((file.in_(group), group[0]) for group in several), else_=file)
        query = select(file.label("file"), owner.label("patient_id")).select_from(table)
        query = query.where(table.import_id.in_(imports))
        if flagged:
            query = query.where(table.positive)
        if flagged and frame.through:
            query = query.where(or_(table.event_date <= frame.through, table.event_date.is_(None)))
        return query if among is None else query.where(owner.in_(among))

    members: Any = owners(RecordRow, RecordRow.patient_id).distinct()
    if matching:
        linked = owners(IdentityRecordRow, LinkRow.patient_id).join(LinkRow, link_as_of(matching))
        members = union(members, linked.where(LinkRow.status == "accepted"))
    counts = _counted(connection, frame, members)
    return {group: counts[group[0]] for group in groups}


def _counted(
    connection: Connection, frame: SampleFrame, members: Any
) -> defaultdict[int, Counter[Place]]:
    """Count rows of `file` and `patient_id` by file and stratum.

    The stratum of those who were signalled at the draw has one more entry than the others'.
    """
    found = members.subquery()
    signalled = exists().where(
        SignalledMemberRow.anchor_id == frame.anchor.id,
        SignalledMemberRow.patient_id == found.c.patient_id,
    )
    apart = (signalled if frame.signal_strata else false()).label("apart")
    keys = (
        select(found.c.file, apart, MemberRow.profile)
        .join_from(found, MemberRow, is_member(frame.roster, found.c.patient_id))
        .subquery()
    ).c
    by_profile = select(func.count().label("members"), *keys).group_by(*keys).subquery()
    query = select(
        *by_profile.c["file", "apart", "members"], *attribute_columns(frame.strata)
    ).join(
        ProfileRow,
        and_(ProfileRow.roster_id == frame.roster, ProfileRow.profile == by_profile.c.profile),
    )
    counts: defaultdict[int, Counter[Place]] = defaultdict(Counter)
    for number, is_apart, count, *place in connection.execute(query):
        counts[number][(*place, "signalled") if is_apart else tuple(place)] += count
    return counts
