"""Counting the members whom imports mention, within the strata that an anchor was drawn by."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from sqlalchemy import Connection, Select, and_, exists, false, func, literal, or_, select, union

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

# A list is bound twice in a query, and SQLite may allow only 999 values.
_AT_ONCE = 300


@dataclass(frozen=True, kw_only=True)
class SampleFrame:
    """An anchor's roster, and the strata within which it is a simple random sample."""

    anchor: AnchorState
    roster: int
    strata: Sequence[str]
    signal_strata: bool
    """Its strata also go by who was signalled on the day of the draw."""
    through: date | None


def sampled_members(connection: Connection, frame: SampleFrame) -> list[str]:
    """With a result or without."""
    return list(connection.scalars(select(sample_of(frame.anchor).c.patient_id)))


def every_nth_member(connection: Connection, frame: SampleFrame, step: int) -> list[str]:
    query = select(MemberRow.patient_id).where(MemberRow.roster_id == frame.roster)
    return list(connection.scalars(query.where(MemberRow.line % step == 0)))


def count_by_stratum(
    connection: Connection, frame: SampleFrame, among: Sequence[str] | None = None
) -> Counter[Place]:
    """The roster's members, or those listed."""
    if among is None:
        return _stratum_sizes(connection, frame)
    counts: Counter[Place] = Counter()
    for some in _in_parts(among):
        members = select(literal(0).label("file"), MemberRow.patient_id).where(
            MemberRow.roster_id == frame.roster, MemberRow.patient_id.in_(some)
        )
        for _, place, count in _counted(connection, frame, members):
            counts[place] += count
    return counts


def _stratum_sizes(connection: Connection, frame: SampleFrame) -> Counter[Place]:
    sizes = Counter(count_members(connection, frame.roster, frame.strata))
    if frame.signal_strata:
        members = select(literal(0).label("file"), SignalledMemberRow.patient_id).where(
            SignalledMemberRow.anchor_id == frame.anchor.id
        )
        for _, place, count in _counted(connection, frame, members):
            sizes[place] += count
            sizes[place[:-1]] -= count
    return sizes


def count_mentioned(
    connection: Connection,
    frame: SampleFrame,
    imports: Collection[int],
    matching: int,
    *,
    flagged: bool = False,
    among: Sequence[str] | None = None,
) -> dict[int, Counter[Place]]:
    """The members who have a record in each import, by its number.

    With `flagged`, those who have a positive one by the anchor's date in any of them, under 0.
    """

    def owners(table: Any, owner: Any, some: Sequence[str] | None) -> Select[Any]:
        file = literal(0) if flagged else table.import_id
        query = select(file.label("file"), owner.label("patient_id")).select_from(table)
        query = query.where(table.import_id.in_(imports))
        if flagged:
            query = query.where(table.positive)
        if flagged and frame.through:
            query = query.where(or_(table.event_date <= frame.through, table.event_date.is_(None)))
        return query if some is None else query.where(owner.in_(some))

    counts = {number: Counter[Place]() for number in ([0] if flagged else imports)}
    for some in [None] if among is None else _in_parts(among):
        members: Any = owners(RecordRow, RecordRow.patient_id, some).distinct()
        if matching:
            linked = owners(IdentityRecordRow, LinkRow.patient_id, some)
            linked = linked.join(LinkRow, link_as_of(matching)).where(LinkRow.status == "accepted")
            members = union(members, linked)
        for number, place, count in _counted(connection, frame, members):
            counts[number][place] += count
    return counts


def _in_parts(members: Sequence[str]) -> Iterator[Sequence[str]]:
    return (members[start : start + _AT_ONCE] for start in range(0, len(members), _AT_ONCE))


def _counted(
    connection: Connection, frame: SampleFrame, members: Any
) -> Iterator[tuple[int, Place, int]]:
    """Count rows of `file` and `patient_id`; by profile first, to spare reading attributes.

    The place of those who were signalled at the draw has one more entry than the others'.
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
    for number, is_apart, count, *place in connection.execute(query):
        yield number, (*place, "signalled") if is_apart else tuple(place), count
