"""The tabulating queries. They count members in the database, and name only the sampled."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from typing import Any, NamedTuple

from sqlalchemy import (
    ColumnElement,
    Connection,
    FromClause,
    Select,
    Subquery,
    and_,
    exists,
    false,
    func,
    inspect,
    select,
)
from sqlalchemy.orm import aliased

from surveil.store.anchors import AnchorState, Finding
from surveil.store.day_numbers import NEVER, day_number, number
from surveil.store.evidence import RecordScope, as_numbers, first_days, linked_records
from surveil.store.members import Place, attribute_columns, count_members, is_member
from surveil.store.schema import DrawnMemberRow, MemberRow, ProfileRow, SignalledMemberRow
from surveil.store.sorting import sorting_in_parts

MEMBERS = MemberRow.__table__
SOME_DAY = date.max.toordinal()
"""Stands for a date that is not missing, where nothing more is asked of it."""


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
    index_day: int = SOME_DAY
    """The last possible day of the index date, rounded up to one of the `index_cuts`."""


class LikeMembers(NamedTuple):
    """Members who are alike."""

    members: int
    standing: Standing
    days: Sequence[int]
    """The index date's first and last possible day, then the columns of `first_days`."""
    finding: Finding | None = None
    """None for members who were not sampled."""
    member: str | None = None
    """The identifier of a sampled member, each of whom is tallied alone."""


def tally_members(connection: Connection, scope: MemberScope) -> dict[Standing, int]:
    """Every member, whatever their records."""

    def scan(*conditions: ColumnElement[bool]) -> dict[Standing, int]:
        query = _standings(scope, MEMBERS).where(MemberRow.roster_id == scope.roster)
        with sorting_in_parts(connection):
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
) -> list[LikeMembers]:
    """The members outside the sample who have any evidence."""
    evidence = first_days(records)
    members = evidence.join(MEMBERS, is_member(scope.roster, evidence.c.patient_id))
    query = _standings(scope, members, index_dates=True)
    query = query.add_columns(*as_numbers(evidence, scope.event_cuts))
    if scope.index_cuts:
        # No question is about those who started after the last cut, whatever their records.
        query = query.where(query.selected_columns.index_day <= max(scope.index_cuts).toordinal())
    if sample is not None:
        query = query.where(evidence.c.patient_id.not_in(select(sample.c.patient_id)))
    return [LikeMembers(*row) for row in _count(connection, scope, query)]


def tally_sample(
    connection: Connection, scope: MemberScope, records: RecordScope, sample: Subquery
) -> list[LikeMembers]:
    """The sampled members, whose records are found through the primary key."""
    if records.among is None:
        records = replace(records, among=select(select(sample.c.patient_id).cte()))
    evidence = first_days(records)
    days = list(as_numbers(evidence, scope.event_cuts))
    # Joined here, because a database that thinks both sides small compares every pair of rows.
    found = {key: row for key, *row in connection.execute(select(evidence.c.patient_id, *days))}
    no_records = [NEVER, 0] * (len(days) // 2)
    members = sample.join(MEMBERS, is_member(scope.roster, sample.c.patient_id))
    finding = [sample.c.positive, sample.c.earliest_date, sample.c.event_date, sample.c.outstanding]
    query = _standings(scope, members, index_dates=True).add_columns(sample.c.patient_id, *finding)
    return [
        LikeMembers(
            count, standing, (first, last, *found.get(key, no_records)), Finding(*said), key
        )
        for count, standing, (first, last, key, *said) in _count(connection, scope, query)
    ]


def drawn_strata(
    connection: Connection, scope: MemberScope, anchor: AnchorState
) -> dict[str, Standing]:
    """The stratum of each member of a drawn anchor, in the order drawn."""
    scope = MemberScope(roster=scope.roster, strata=scope.strata, signalled_for=scope.signalled_for)
    drawn = DrawnMemberRow
    members = drawn.__table__.join(MEMBERS, is_member(scope.roster, drawn.patient_id))
    query = _standings(scope, members).add_columns(drawn.place, drawn.patient_id)
    query = query.where(
        drawn.anchor_id == anchor.id, func.coalesce(drawn.top_up, 0) <= anchor.top_ups
    )
    rows = sorted((*rest, standing) for _, standing, rest in _count(connection, scope, query))
    return {key: standing for _, key, standing in rows}


def tally_unmatched(connection: Connection, roster: int, scope: RecordScope) -> dict[int, int]:
    """For each import, its records of people who are not on the roster."""
    records = linked_records(scope, scope.imports)
    # SQLite is slower by NOT EXISTS.
    joined = records.outerjoin(MEMBERS, is_member(roster, records.c.patient_id))
    query = select(records.c.import_id, func.count()).select_from(joined)
    query = query.where(MemberRow.patient_id.is_(None))
    return dict(connection.execute(query.group_by(records.c.import_id)).all())


def _standings(
    scope: MemberScope, members: FromClause, *, index_dates: bool = False
) -> Select[*tuple[Any, ...]]:
    """Each member's profile, and only those other parts of a `Standing` that can vary."""
    current: Any = MemberRow
    columns: list[ColumnElement[Any]] = [MemberRow.profile.label("profile")]
    if scope.latest_roster:
        current = aliased(MemberRow)
        same = and_(
            current.roster_id == scope.latest_roster, current.patient_id == MemberRow.patient_id
        )
        members = members.outerjoin(inspect(current).selectable, same)
        columns.append(current.profile.label("latest_profile"))
    if scope.signalled_for:
        stored = exists().where(
            SignalledMemberRow.anchor_id == scope.signalled_for,
            SignalledMemberRow.patient_id == MemberRow.patient_id,
        )
        columns.append(stored.label("signalled"))
    if scope.index_cuts is not None:
        columns.append(day_number(current.index_latest, scope.index_cuts).label("index_day"))
    if index_dates:
        for day in (current.index_earliest, current.index_latest):
            columns.append((day_number(day) if scope.index_cuts else number(NEVER)).label(None))
    query = select(*columns).select_from(members)
    return query if scope.only is None else query.where(MemberRow.patient_id == scope.only)


def _count(
    connection: Connection, scope: MemberScope, query: Select[*tuple[Any, ...]]
) -> Iterator[tuple[int, Standing, Sequence[Any]]]:
    """Count the like rows of `_standings`, and give their further columns as they are.

    Counting by profile first spares reading the attributes once for every member.
    """
    columns = query.subquery().c
    by_profile = select(func.count().label("members"), *columns).group_by(*columns).subquery()
    rest: dict[str, ColumnElement[Any]] = dict(by_profile.c.items())
    members, profile = rest.pop("members"), rest.pop("profile")
    latest_profile = rest.pop("latest_profile", profile)
    source: FromClause = by_profile
    standing: list[ColumnElement[Any]] = []
    for roster, key, names in (
        (scope.roster, profile, scope.strata),
        (scope.latest_roster or scope.roster, latest_profile, scope.attributes),
    ):
        if names:
            row = aliased(ProfileRow)
            same = and_(row.roster_id == roster, row.profile == key)
            source = source.outerjoin(inspect(row).selectable, same)
            standing += attribute_columns(names, row)
    standing += [
        rest.pop("signalled", false()).label("signalled"),
        latest_profile.is_(None).label("removed"),
        rest.pop("index_day", number(SOME_DAY)).label("index_day"),
    ]
    members, *keys = select(members, *standing, *rest.values()).select_from(source).subquery().c

    @cache
    def as_standing(*values: Any) -> Standing:
        *place, signalled, removed, index_day = values
        cut = len(scope.strata)
        return Standing((*place[:cut],), (*place[cut:],), bool(signalled), bool(removed), index_day)

    end = 1 + len(standing)
    for values in connection.execute(select(func.sum(members), *keys).group_by(*keys)):
        yield int(values[0]), as_standing(*values[1:end]), values[end:]
