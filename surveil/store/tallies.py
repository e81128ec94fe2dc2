"""The queries that count members by pattern. They return identifiers only for the sampled."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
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
from surveil.store.flag_dates import RecordScope, as_numbers, first_days, linked_records
from surveil.store.members import Place, attribute_columns, count_members, is_member
from surveil.store.schema import DrawnMemberRow, MemberRow, ProfileRow, SignalledMemberRow

MEMBERS = MemberRow.__table__
SOME_DAY = date.max.toordinal()
"""Stands for any known date, when the question needs only to know that there is one."""


@dataclass(frozen=True, kw_only=True)
class MemberScope:
    """Which members to count, and how finely."""

    roster: int
    strata: Sequence[str] = ()
    latest_roster: int | None = None
    """Another roster, which gives the attributes and the index dates."""
    attributes: Sequence[str] = ()
    signalled_for: int | None = None
    """The anchor whose signalled members are counted separately."""
    index_cuts: Sequence[date] | None = None
    """Index dates are rounded up to these dates. If empty, record only whether an index date
    exists. If None, ignore index dates."""
    event_cuts: Sequence[date] | None = None
    """Event dates are rounded up to these dates. If None, they stay exact."""
    only: str | None = None
    """Count this one member alone."""


class RosterFacts(NamedTuple):
    """What the rosters and the draw say of a member."""

    stratum: Place
    attributes: Place
    signalled: bool = False
    removed: bool = False
    """True if they are not on the latest roster."""
    index_day: int = SOME_DAY
    """The last possible day of the index date, rounded up to one of the `index_cuts`."""


class LikeMembers(NamedTuple):
    """The members who share one pattern."""

    members: int
    facts: RosterFacts
    days: Sequence[int]
    """The index date's first and last possible day, then the columns of `first_days`."""
    finding: Finding | None = None
    """None for members who were not sampled."""
    member: str | None = None
    """The identifier of a sampled member, each of whom is tallied alone."""


def tally_members(connection: Connection, scope: MemberScope) -> dict[RosterFacts, int]:
    """Count every member, whatever their records."""

    def scan(*conditions: ColumnElement[bool]) -> dict[RosterFacts, int]:
        query = _roster_facts(scope, MEMBERS).where(MemberRow.roster_id == scope.roster)
        with sorting_in_parts(connection):
            rows = _count(connection, scope, query.where(*conditions))
            return {facts: count for count, facts, _ in rows}

    if scope.latest_roster or scope.signalled_for or scope.index_cuts or scope.only is not None:
        return scan()
    # The profiles know their sizes, so only the members who differ in another way are read.
    cut = len(scope.strata)
    places = count_members(connection, scope.roster, [*scope.strata, *scope.attributes])
    sizes = {RosterFacts(place[:cut], place[cut:]): count for place, count in places.items()}
    if scope.index_cuts is not None:
        for facts, count in scan(MemberRow.index_latest.is_(None)).items():
            sizes[RosterFacts(facts.stratum, facts.attributes)] -= count
            sizes[facts] = count
    return sizes


def tally_unsampled(
    connection: Connection, scope: MemberScope, records: RecordScope, sample: Subquery | None
) -> list[LikeMembers]:
    """Count the members outside the sample who have a record that can change their cell."""
    flag_days = first_days(records)
    members = flag_days.join(MEMBERS, is_member(scope.roster, flag_days.c.patient_id))
    query = _roster_facts(scope, members, index_dates=True)
    query = query.add_columns(*as_numbers(flag_days, scope.event_cuts))
    if scope.index_cuts:
        # No question is about those who started after the last cut, whatever their records.
        query = query.where(query.selected_columns.index_day <= max(scope.index_cuts).toordinal())
    if sample is not None:
        query = query.where(flag_days.c.patient_id.not_in(select(sample.c.patient_id)))
    return [LikeMembers(*row) for row in _count(connection, scope, query)]


def tally_sample(
    connection: Connection, scope: MemberScope, records: RecordScope, sample: Subquery
) -> list[LikeMembers]:
    """List the sampled members one by one. Their records are looked up by primary key."""
    if records.among is None:
        records = replace(records, among=select(select(sample.c.patient_id).cte()))
    flag_days = first_days(records)
    days = list(as_numbers(flag_days, scope.event_cuts))
    # Joined here, because a database that thinks both sides small compares every pair of rows.
    found = {key: row for key, *row in connection.execute(select(flag_days.c.patient_id, *days))}
    no_records = [NEVER, 0] * (len(days) // 2)
    members = sample.join(MEMBERS, is_member(scope.roster, sample.c.patient_id))
    finding = [sample.c.positive, sample.c.earliest_date, sample.c.event_date, sample.c.outstanding]
    query = _roster_facts(scope, members, index_dates=True).add_columns(
        sample.c.patient_id, *finding
    )
    return [
        LikeMembers(count, facts, (first, last, *found.get(key, no_records)), Finding(*said), key)
        for count, facts, (first, last, key, *said) in _count(connection, scope, query)
    ]


def drawn_strata(
    connection: Connection, scope: MemberScope, anchor: AnchorState
) -> dict[str, RosterFacts]:
    """Return the stratum of each member of a drawn anchor, in the order drawn."""
    scope = MemberScope(roster=scope.roster, strata=scope.strata, signalled_for=scope.signalled_for)
    drawn = DrawnMemberRow
    members = drawn.__table__.join(MEMBERS, is_member(scope.roster, drawn.patient_id))
    query = _roster_facts(scope, members).add_columns(drawn.place, drawn.patient_id)
    query = query.where(
        drawn.anchor_id == anchor.id, func.coalesce(drawn.top_up, 0) <= anchor.top_ups
    )
    rows = sorted((*rest, facts) for _, facts, rest in _count(connection, scope, query))
    return {key: facts for _, key, facts in rows}


def tally_unmatched(connection: Connection, roster: int, scope: RecordScope) -> dict[int, int]:
    """Count each import's records of people who are not on the roster."""
    records = linked_records(scope, scope.imports)
    # SQLite is slower by NOT EXISTS.
    joined = records.outerjoin(MEMBERS, is_member(roster, records.c.patient_id))
    query = select(records.c.import_id, func.count()).select_from(joined)
    query = query.where(MemberRow.patient_id.is_(None))
    return dict(connection.execute(query.group_by(records.c.import_id)).all())


def _roster_facts(
    scope: MemberScope, members: FromClause, *, index_dates: bool = False
) -> Select[*tuple[Any, ...]]:
    """Select each member's profile, and those other parts of `RosterFacts` that can vary."""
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
) -> Iterator[tuple[int, RosterFacts, Sequence[Any]]]:
    """Count identical rows of `_roster_facts`, and pass any further columns through.

    Counting by profile first avoids reading the attributes once for every member.
    """
    columns = query.subquery().c
    by_profile = select(func.count().label("members"), *columns).group_by(*columns).subquery()
    rest: dict[str, ColumnElement[Any]] = dict(by_profile.c.items())
    members, profile = rest.pop("members"), rest.pop("profile")
    latest_profile = rest.pop("latest_profile", profile)
    source: FromClause = by_profile
    facts: list[ColumnElement[Any]] = []
    for roster, key, names in (
        (scope.roster, profile, scope.strata),
        (scope.latest_roster or scope.roster, latest_profile, scope.attributes),
    ):
        if names:
            row = aliased(ProfileRow)
            same = and_(row.roster_id == roster, row.profile == key)
            source = source.outerjoin(inspect(row).selectable, same)
            facts += attribute_columns(names, row)
    facts += [
        rest.pop("signalled", false()).label("signalled"),
        latest_profile.is_(None).label("removed"),
        rest.pop("index_day", number(SOME_DAY)).label("index_day"),
    ]
    members, *keys = select(members, *facts, *rest.values()).select_from(source).subquery().c

    @cache
    def as_facts(*values: Any) -> RosterFacts:
        *place, signalled, removed, index_day = values
        cut = len(scope.strata)
        return RosterFacts(
            (*place[:cut],), (*place[cut:],), bool(signalled), bool(removed), index_day
        )

    end = 1 + len(facts)
    for values in connection.execute(select(func.sum(members), *keys).group_by(*keys)):
        yield int(values[0]), as_facts(*values[1:end]), values[end:]


_PART_KIB = 2_048


@contextmanager
def sorting_in_parts(connection: Connection) -> Iterator[None]:
    """Make SQLite sort in small parts, which is faster once a sort outgrows the CPU's cache.

    Use it only for a query that reads in key order, and so needs no page cache. The query must sort
    no identifiers, since the parts are written to a temporary file.
    """
    if connection.dialect.name != "sqlite":
        yield
        return
    execute = connection.connection.cursor().execute
    (usual,) = execute("PRAGMA cache_size").fetchone()
    execute(f"PRAGMA cache_size = -{_PART_KIB}")
    execute("PRAGMA threads = 1")  # It sorts one part while this thread reads the next.
    yield
    execute("PRAGMA threads = 0")
    execute(f"PRAGMA cache_size = {usual:d}")
