"""The queries that count members by pattern. They return identifiers only for the sampled."""

from collections import Counter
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
    case,
    exists,
    false,
    func,
    inspect,
    or_,
    select,
    true,
)
from sqlalchemy.orm import aliased

from surveil.model.bands import Bands, parse_bands
from surveil.model.frame import NOT_ASSIGNED, PASSED_OVER, SIGNALLED, Frame
from surveil.store.anchors import AnchorState, Finding, finding_columns
from surveil.store.bands import are_index_years, own_value
from surveil.store.cohorts import Roster, get_roster
from surveil.store.day_numbers import NEVER, day_number, rounded_down, rounded_up
from surveil.store.flag_dates import RecordScope, as_numbers, first_days, linked_records
from surveil.store.frames import (
    assigned_members,
    assigned_stratum,
    on_own_roster,
    risk_stratum_sizes,
    uncovered_members,
)
from surveil.store.imports import get_import
from surveil.store.members import (
    PatientId,
    Place,
    attribute_columns,
    count_members,
    is_member,
)
from surveil.store.schema import DrawnMemberRow, MemberRow, ProfileRow, RecordRow

MEMBERS = MemberRow.__table__
SOME_DAY = date.max.toordinal()
"""Stands for any known date, when the question needs only to know that there is one."""
FEWEST_TO_MERGE = 100
Query = Select[*tuple[Any, ...]]


@dataclass(frozen=True, kw_only=True)
class MemberScope:
    """Which members to count, and how finely."""

    frame: Frame
    latest_roster: int | None = None
    """Another roster, which gives the attributes and the index dates."""
    attributes: Sequence[str] = ()
    """Roster columns, or bands of them."""
    index_roster: Roster | None = None
    """The roster that says which column holds the index dates, for bands of their years."""
    index_cuts: Sequence[date] | None = None
    """Index dates are rounded up to these dates. If empty, record only whether an index date
    exists. If None, ignore index dates."""
    join_cuts: Sequence[date] = ()
    """The days on which members join are rounded down to these dates, which are in order."""
    death_cuts: Sequence[date] = ()
    """Death dates are rounded up to these dates, which are in order."""
    death_roster: int | None = None
    """A later roster, whose death dates are used for the members who are on it."""
    event_cuts: Sequence[date] | None = None
    """Event dates are rounded up to these dates. If None, they stay exact."""
    only: str | None = None
    """Count this one member alone."""

    @property
    def bands(self) -> dict[int, Bands]:
        """The bands among the `attributes`, by their place there."""
        return {n: bands for n, name in enumerate(self.attributes) if (bands := parse_bands(name))}


class RosterFacts(NamedTuple):
    """What the rosters and the draw say of a member. The defaults are those of most members."""

    stratum: Place
    """Their values of the frame's `strata`."""
    attributes: Place
    assigned: int = NOT_ASSIGNED
    removed: bool = False
    """True if they are not on the latest roster."""
    index_day: int = SOME_DAY
    """The last possible day of the index date, rounded up to one of the `index_cuts`."""
    join_day: int = 1
    """The first possible day of the index date, rounded down to one of the `join_cuts`."""
    death_day: int = SOME_DAY
    """The last possible day of their death, rounded up to one of the `death_cuts`."""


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


def tally_members(connection: Connection, scope: MemberScope) -> Counter[RosterFacts]:
    """Count every member of the frame, whatever their records."""
    frame, sizes = scope.frame, Counter[RosterFacts]()
    # Entrants who are on the first roster count there as passed over, and are added below.
    first_draw = replace(scope, frame=replace(frame, entrants=()))
    unusual = _unusual(first_draw)
    if unusual is not None:
        # Only the members who differ in another way then need to be read.
        sizes.update(_stored_sizes(connection, scope))
    if unusual != []:
        query = _roster_facts(first_draw, MEMBERS).where(MemberRow.roster_id == frame.roster)
        with sorting_in_parts(connection):
            rows = list(_count(connection, scope, query.where(or_(*unusual or [true()]))))
        for count, facts, _ in rows:
            sizes[facts] += count
            if unusual:
                counted_in = facts.assigned if frame.risk_strata else NOT_ASSIGNED
                sizes[RosterFacts(facts.stratum, facts.attributes, counted_in)] -= count
    if frame.entrants:
        entrants = assigned_members(frame, [each.number for each in frame.entrants]).subquery()
        members = entrants.join(MEMBERS, on_own_roster(frame, entrants.c.patient_id))
        for count, facts, _ in _count(connection, scope, _roster_facts(scope, members)):
            sizes[facts] += count
    return Counter({key: n for key, n in sizes.items() if n and key.assigned != PASSED_OVER})


def _stored_sizes(connection: Connection, scope: MemberScope) -> dict[RosterFacts, int]:
    """Return the sizes that are known without reading members: of strata of risk, or profiles."""
    frame, cut = scope.frame, len(scope.frame.strata)
    if frame.risk_strata:
        strata = risk_stratum_sizes(connection, frame)
        return {RosterFacts((), (), number): count for number, count in strata.items()}
    places = count_members(connection, frame.roster, [*frame.strata, *scope.attributes])
    return {RosterFacts(at[:cut], at[cut:]): count for at, count in places.items()}


def _unusual(scope: MemberScope) -> list[ColumnElement[bool]] | None:
    """Return the ways in which a member can lack the default facts, or None if most may."""
    frame, cuts = scope.frame, (scope.join_cuts, scope.death_cuts)
    if scope.latest_roster or scope.index_cuts or scope.only is not None or max(map(len, cuts)) > 1:
        return None
    if scope.bands or (scope.death_cuts and scope.death_roster):
        return None
    if frame.risk_strata and (frame.strata or scope.attributes):
        return None
    ways: list[ColumnElement[bool]] = []
    if frame.signal_strata:
        ways.append(MemberRow.patient_id.in_(assigned_members(frame, [SIGNALLED])))
    if frame.joined_by and not frame.risk_strata:
        ways.append(MemberRow.index_earliest > frame.joined_by)
    if scope.join_cuts:
        ways.append(MemberRow.index_earliest >= scope.join_cuts[0])
    if scope.death_cuts:
        ways.append(MemberRow.death_latest <= scope.death_cuts[0])
    if scope.index_cuts is not None:
        ways.append(MemberRow.index_latest.is_(None))
    return ways


def tally_unsampled(
    connection: Connection, scope: MemberScope, records: RecordScope, sample: Subquery | None
) -> list[LikeMembers]:
    """Count the members outside the sample who have a record that can change their cell."""
    flag_days = first_days(records)
    members = flag_days.join(MEMBERS, on_own_roster(scope.frame, flag_days.c.patient_id))
    query = _roster_facts(scope, members, index_dates=bool(scope.index_cuts))
    query = query.add_columns(*as_numbers(flag_days, scope.event_cuts))
    if scope.index_cuts:
        # No question is about those who started after the last cut, whatever their records.
        query = query.where(query.selected_columns.index_day <= max(scope.index_cuts).toordinal())
    if sample is not None:
        query = query.where(flag_days.c.patient_id.not_in(select(sample.c.patient_id)))
    return [
        LikeMembers(count, facts, days if scope.index_cuts else (NEVER, NEVER, *days))
        for count, facts, days in _count(connection, scope, query)
        if facts.assigned != PASSED_OVER
    ]


def tally_sample(
    connection: Connection, scope: MemberScope, records: RecordScope, sample: Subquery
) -> list[LikeMembers]:
    """List the sampled members one by one, with exact dates."""
    if records.among is None:
        records = replace(records, among=select(select(sample.c.patient_id).cte()))
    flag_days = first_days(records)
    days = list(as_numbers(flag_days, None))
    # Joined here, because a database that thinks both sides small compares every pair of rows.
    found = {key: row for key, *row in connection.execute(select(flag_days.c.patient_id, *days))}
    no_records = [NEVER, 0] * (len(days) // 2)
    members = sample.join(MEMBERS, on_own_roster(scope.frame, sample.c.patient_id))
    query = _roster_facts(scope, members, index_dates=True)
    query = query.add_columns(sample.c.patient_id, *finding_columns(sample))
    return [
        LikeMembers(count, facts, (first, last, *found.get(key, no_records)), Finding(*said), key)
        for count, facts, (first, last, key, *said) in _count(connection, scope, query)
    ]


class Uncovered(NamedTuple):
    """Members of the latest roster who are outside an anchor's frame, and alike."""

    members: int
    facts: RosterFacts
    was_listed: bool
    """True if they were on a roster that the anchor was drawn from, but had not joined yet."""


def tally_uncovered(connection: Connection, scope: MemberScope, roster: int) -> list[Uncovered]:
    """Count the members of a roster who are not in the frame."""
    frame = scope.frame
    if roster == frame.roster and frame.joined_by is None:
        return []
    outside = uncovered_members(frame, roster).subquery()
    own = MemberScope(
        frame=Frame(roster=roster),
        attributes=scope.attributes,
        index_roster=scope.index_roster,
        join_cuts=scope.join_cuts,
        only=scope.only,
    )
    query = _roster_facts(own, outside.join(MEMBERS, is_member(roster, outside.c.patient_id)))
    # Of the first roster's members, only those who were passed over can be outside the frame.
    listing = frame.rosters if frame.joined_by else frame.rosters[1:]
    query = query.add_columns(_is_on(listing, outside.c.patient_id).label("was_listed"))
    return [Uncovered(n, facts, bool(rest[0])) for n, facts, rest in _count(connection, own, query)]


def drawn_strata(connection: Connection, frame: Frame, anchor: AnchorState) -> dict[str, Place]:
    """Return the stratum of each member of a drawn anchor, in the order drawn."""
    scope, drawn = MemberScope(frame=frame), DrawnMemberRow
    members = drawn.__table__.join(MEMBERS, on_own_roster(frame, drawn.patient_id))
    query = _roster_facts(scope, members).add_columns(drawn.place, drawn.patient_id)
    query = query.where(
        drawn.anchor_id == anchor.id, func.coalesce(drawn.top_up, 0) <= anchor.top_ups
    )
    rows = sorted((*rest, facts) for _, facts, rest in _count(connection, scope, query))
    return {key: frame.place(facts.stratum, facts.assigned) for _, key, facts in rows}


def frame_sizes(connection: Connection, frame: Frame) -> Counter[Place]:
    """Count the members of each stratum of a frame."""
    sizes = Counter[Place]()
    for facts, members in tally_members(connection, MemberScope(frame=frame)).items():
        sizes[frame.place(facts.stratum, facts.assigned)] += members
    return sizes


def count_by_stratum(
    connection: Connection, frame: Frame, members: Subquery
) -> dict[tuple[Any, ...], Counter[Place]]:
    """Count rows by the stratum of their `patient_id`, for each value of their other columns."""
    scope, counts = MemberScope(frame=frame), dict[tuple[Any, ...], Counter[Place]]()
    query = _roster_facts(scope, members.join(MEMBERS, on_own_roster(frame, members.c.patient_id)))
    query = query.add_columns(*(column for column in members.c if column.name != "patient_id"))
    for count, facts, others in _count(connection, scope, query):
        if facts.assigned != PASSED_OVER:
            place = frame.place(facts.stratum, facts.assigned)
            counts.setdefault(tuple(others), Counter())[place] += count
    return counts


def tally_unmatched(
    connection: Connection, rosters: Sequence[int], scope: RecordScope
) -> dict[int, int]:
    """Count each import's records of people who are on none of the rosters."""
    counts = {
        file: _unmatched_by_merging(connection, rosters, file)
        for file in scope.imports
        if _is_worth_merging(connection, rosters[0], file)
    }
    records = linked_records(scope, [file for file in scope.imports if file not in counts])
    # SQLite is slower by NOT EXISTS, so only the few who are left are looked up that way.
    joined = records.outerjoin(MEMBERS, is_member(rosters[0], records.c.patient_id))
    query = select(records.c.import_id, func.count()).select_from(joined)
    query = query.where(MemberRow.patient_id.is_(None), ~_is_on(rosters[1:], records.c.patient_id))
    return counts | dict(connection.execute(query.group_by(records.c.import_id)).all())


def _is_worth_merging(connection: Connection, roster: int, file: int) -> bool:
    """SQLite looks records up one by one. For a large file, reading the whole roster is quicker."""
    if connection.dialect.name != "sqlite":
        return False
    stored, members = get_import(connection, file), get_roster(connection, roster).size
    return stored.mapping.has_id and stored.counts.rows > max(members // 3, FEWEST_TO_MERGE)


def _unmatched_by_merging(connection: Connection, rosters: Sequence[int], file: int) -> int:
    patients = select(RecordRow.patient_id).where(RecordRow.import_id == file)
    members = select(MemberRow.patient_id).where(MemberRow.roster_id == rosters[0])
    # SQLite merges two sorted lists. It ignores an order that has no limit.
    off_roster = patients.except_(members).order_by("patient_id").limit(2**31 - 1).subquery()
    query = select(func.count()).where(
        RecordRow.import_id == file,
        RecordRow.patient_id.in_(select(off_roster.c.patient_id)),
        ~_is_on(rosters[1:], RecordRow.patient_id),
    )
    return connection.scalar(query) or 0


def _is_on(rosters: Sequence[int], patient_id: PatientId) -> ColumnElement[bool]:
    member = aliased(MemberRow)
    found = exists().where(member.roster_id.in_(rosters), member.patient_id == patient_id)
    return found.correlate_except(member) if rosters else false()


def _also_on(roster: int, members: FromClause) -> tuple[Any, FromClause]:
    """Join the members to their rows on another roster, if any. Return those rows and the join."""
    row = aliased(MemberRow)
    same = and_(row.roster_id == roster, row.patient_id == MemberRow.patient_id)
    return row, members.outerjoin(inspect(row).selectable, same)


def _roster_facts(scope: MemberScope, members: FromClause, *, index_dates: bool = False) -> Query:
    """Select each member's profile, and those other parts of `RosterFacts` that can vary."""
    frame = scope.frame
    current: Any = MemberRow
    columns: dict[str, Any] = {"profile": MemberRow.profile}
    if len(frame.rosters) > 1:
        columns["roster"] = MemberRow.roster_id
    if scope.latest_roster:
        current, members = _also_on(scope.latest_roster, members)
        columns["latest_profile"] = current.profile
    if frame.assigned or frame.joined_by:
        columns["assigned"] = assigned_stratum(frame)
    for place, bands in scope.bands.items():
        index_years = bool(scope.index_roster and are_index_years(bands, scope.index_roster))
        columns[f"banded_{place}"] = own_value(bands, current, index_years=index_years)
    if scope.index_cuts is not None:
        columns["index_day"] = day_number(current.index_latest, scope.index_cuts)
    if scope.join_cuts:
        columns["join_day"] = rounded_down(current.index_earliest, [date.min, *scope.join_cuts])
    if scope.death_cuts:
        died = current.death_latest
        if scope.death_roster:
            later, members = _also_on(scope.death_roster, members)
            died = case((later.patient_id.is_(None), died), else_=later.death_latest)
        columns["death_day"] = rounded_up(died, [*scope.death_cuts, date.max])
    query = select(*(column.label(name) for name, column in columns.items())).select_from(members)
    if index_dates:
        days = (current.index_earliest, current.index_latest)
        query = query.add_columns(*(day_number(day).label(None) for day in days))
    return query if scope.only is None else query.where(MemberRow.patient_id == scope.only)


def _count(
    connection: Connection, scope: MemberScope, query: Query
) -> Iterator[tuple[int, RosterFacts, Sequence[Any]]]:
    """Count identical rows of `_roster_facts`, and pass any further columns through.

    Counting by profile first avoids reading the attributes once for every member.
    """
    columns = query.subquery().c
    by_profile = select(func.count().label("members"), *columns).group_by(*columns).subquery()
    rest: dict[str, ColumnElement[Any]] = dict(by_profile.c.items())
    members, profile = rest.pop("members"), rest.pop("profile")
    own_roster = rest.pop("roster", scope.frame.roster)
    latest_profile = rest.pop("latest_profile", profile)
    source: FromClause = by_profile
    facts: list[ColumnElement[Any]] = []
    cut, bands = len(scope.frame.strata), scope.bands
    stored = [bands[n].column if n in bands else name for n, name in enumerate(scope.attributes)]
    for roster, key, names in (
        (own_roster, profile, scope.frame.strata),
        (scope.latest_roster or own_roster, latest_profile, stored),
    ):
        if names:
            row = aliased(ProfileRow)
            same = and_(row.roster_id == roster, row.profile == key)
            source = source.outerjoin(inspect(row).selectable, same)
            facts += attribute_columns(names, row)
    for place in bands:
        facts[cut + place] = func.coalesce(rest.pop(f"banded_{place}"), facts[cut + place]).label(
            None
        )
    rest["removed"] = latest_profile.is_(None)
    varying = [name for name in RosterFacts._fields if name in rest]
    facts += [rest.pop(name).label(name) for name in varying]
    members, *keys = select(members, *facts, *rest.values()).select_from(source).subquery().c
    places = len(facts) - len(varying)

    @cache
    def as_facts(*values: Any) -> RosterFacts:
        others = dict(zip(varying, values[places:], strict=True))
        attributes = list(values[cut:places])
        for place, own in bands.items():
            attributes[place] = own.label(attributes[place]) or ""
        return RosterFacts(values[:cut], tuple(attributes), **others)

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
