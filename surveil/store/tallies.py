"""The tabulating queries. They count members in the database and return no patient."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, NamedTuple

from sqlalchemy import (
    ColumnElement,
    Connection,
    FromClause,
    Select,
    Subquery,
    and_,
    case,
    exists,
    func,
    inspect,
    select,
)
from sqlalchemy.orm import aliased

from surveil.store.anchors import Finding
from surveil.store.day_numbers import NEVER, day_number, number
from surveil.store.evidence import RecordScope, as_numbers, first_days, linked_records
from surveil.store.members import Place, attribute_columns, count_members, is_member
from surveil.store.schema import MemberRow, ProfileRow, SignalledMemberRow

MEMBERS = MemberRow.__table__


@dataclass(frozen=True, kw_only=True)
class MemberScope:
    """Which members to count, and how finely."""

    roster: int
    strata: Sequence[str] = ()
    latest_roster: int | None = None
    """Another roster, which gives the attributes and the index dates."""
    attributes: Sequence[str] = ()
    signalled_for: int | None = None
    """The anchor whose signalled members are counted apart."""
    index_cuts: Sequence[date] | None = None
    """The days that tell index dates apart. With none, only whether there is one is asked;
    with None, not even that."""
    event_cuts: Sequence[date] | None = None
    """The days that tell events apart. With None, every day does, and index dates are exact."""
    only: str | None = None
    """Count this one member alone."""


class Standing(NamedTuple):
    """What the rosters and the draw say of a member."""

    stratum: Place
    attributes: Place
    signalled: bool = False
    removed: bool = False
    """They are not on the latest roster."""
    index_day: int = NEVER - 1
    """The last possible day of the index date, rounded up to one of the `index_cuts`."""


class Tally(NamedTuple):
    """Members who are alike."""

    members: int
    standing: Standing
    days: Sequence[int]
    """The index date's first and last possible day, then the columns of `first_days`."""
    finding: Finding | None = None
    """None for members who were not sampled."""


def tally_members(connection: Connection, scope: MemberScope) -> dict[Standing, int]:
    """Every member, whatever their records."""

    def scan(*conditions: ColumnElement[bool]) -> dict[Standing, int]:
        query = _standings(scope, MEMBERS)[0].where(MemberRow.roster_id == scope.roster)
        rows = _count(connection, scope, query.where(*conditions))
        return {standing: count for count, standing, _ in rows}

    if scope.latest_roster or scope.signalled_for or scope.index_cuts or scope.only is not None:
        return scan()
    # The profiles know their sizes, so only the members who differ in another way are read.
    cut = len(scope.strata)
    places = count_members(connection, scope.roster, [*scope.strata, *scope.attributes])
    sizes = {Standing(place[:cut], place[cut:]): count for place, count in places.items()}
    if scope.index_cuts is not None:
        for standing, count in scan(MemberRow.index_latest.is_(None)).items():
            sizes[Standing(standing.stratum, standing.attributes)] -= count
            sizes[standing] = count
    return sizes


def tally_unsampled(
    connection: Connection, scope: MemberScope, records: RecordScope, sample: Subquery | None
) -> list[Tally]:
    """The members outside the sample who have any evidence."""
    evidence = first_days(records)
    members = evidence.join(MEMBERS, is_member(scope.roster, evidence.c.patient_id))
    query = _with_days(scope, members, evidence)
    if sample is not None:
        query = query.where(evidence.c.patient_id.not_in(select(sample.c.patient_id)))
    return [Tally(*row) for row in _count(connection, scope, query)]


def tally_sample(
    connection: Connection, scope: MemberScope, records: RecordScope, drawn: Subquery
) -> list[Tally]:
    """The sampled members, whose records are found through the primary key."""
    sample = select(drawn).cte()
    if records.among is None:
        records = replace(records, among=select(sample.c.patient_id))
    evidence = first_days(records)
    members = sample.join(MEMBERS, is_member(scope.roster, sample.c.patient_id))
    members = members.outerjoin(evidence, evidence.c.patient_id == sample.c.patient_id)
    finding = [sample.c.positive, sample.c.earliest_date, sample.c.event_date, sample.c.outstanding]
    query = _with_days(scope, members, evidence).add_columns(*finding)
    return [
        Tally(count, standing, rest[: -len(finding)], Finding(*rest[-len(finding) :]))
        for count, standing, rest in _count(connection, scope, query)
    ]


def tally_unmatched(connection: Connection, roster: int, scope: RecordScope) -> dict[int, int]:
    """For each import, its records of people who are not on the roster."""
    records = linked_records(scope, scope.imports)
    query = select(records.c.import_id, func.count()).where(
        ~exists().where(is_member(roster, records.c.patient_id))
    )
    return dict(connection.execute(query.group_by(records.c.import_id)).all())


def _standings(scope: MemberScope, members: FromClause) -> tuple[Select[*tuple[Any, ...]], Any]:
    """Each member's profile on both rosters and the rest of their `Standing`, and the row that
    has their index date."""
    current: Any = MemberRow
    if scope.latest_roster:
        current = aliased(MemberRow)
        same = and_(
            current.roster_id == scope.latest_roster, current.patient_id == MemberRow.patient_id
        )
        members = members.outerjoin(inspect(current).selectable, same)
    signalled = number(0)
    if scope.signalled_for:
        stored = exists().where(
            SignalledMemberRow.anchor_id == scope.signalled_for,
            SignalledMemberRow.patient_id == MemberRow.patient_id,
        )
        signalled = case((stored, number(1)), else_=number(0))
    index_day = number(NEVER - 1)
    if scope.index_cuts is not None:
        index_day = day_number(current.index_latest, scope.index_cuts)
    columns = (MemberRow.profile, current.profile, signalled, index_day)
    query = select(*(column.label(None) for column in columns)).select_from(members)
    if scope.only is not None:
        query = query.where(MemberRow.patient_id == scope.only)
    return query, current


def _with_days(
    scope: MemberScope, members: FromClause, evidence: Subquery
) -> Select[*tuple[Any, ...]]:
    query, current = _standings(scope, members)
    days = [number(NEVER), number(NEVER)]
    if scope.index_cuts and scope.event_cuts is None:
        days = [day_number(current.index_earliest), day_number(current.index_latest)]
    days += as_numbers(evidence, scope.event_cuts)
    return query.add_columns(*(day.label(f"day_{index}") for index, day in enumerate(days)))


def _count(
    connection: Connection, scope: MemberScope, query: Select[*tuple[Any, ...]]
) -> Iterator[tuple[int, Standing, Sequence[Any]]]:
    """Count like rows, which begin as those of `_standings` do.

    Counting by profile first spares reading the attributes once for every member.
    """
    columns = query.subquery().c
    by_profile = select(func.count().label("members"), *columns).group_by(*columns).subquery()
    members, drawn, current, *rest = by_profile.c
    source: FromClause = by_profile
    labels: list[ColumnElement[Any]] = []
    for roster, profile, names in (
        (scope.roster, drawn, scope.strata),
        (scope.latest_roster or scope.roster, current, scope.attributes),
    ):
        if names:
            row = aliased(ProfileRow)
            same = and_(row.roster_id == roster, row.profile == profile)
            source = source.outerjoin(inspect(row).selectable, same)
            labels += attribute_columns(names, row)
    placed = select(members, *labels, current.is_(None).label("removed"), *rest)
    members, *keys = placed.select_from(source).subquery().c
    cut, end = 1 + len(scope.strata), 1 + len(labels)
    for found in connection.execute(select(func.sum(members), *keys).group_by(*keys)).all():
        values = tuple(found)
        removed, signalled, index_day = values[end : end + 3]
        standing = Standing(
            values[1:cut], values[cut:end], bool(signalled), bool(removed), index_day
        )
        yield int(values[0]), standing, values[end + 3 :]
