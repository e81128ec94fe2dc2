"""The linking queries. They count members in the database and return no patient."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

from sqlalchemy import (
    ColumnElement,
    Connection,
    Integer,
    Select,
    Subquery,
    and_,
    case,
    cast,
    exists,
    extract,
    func,
    or_,
    select,
    true,
    union_all,
)

from surveil.store.anchors import Finding
from surveil.store.members import Place, attribute_columns, is_member
from surveil.store.records import link_as_of
from surveil.store.schema import IdentityRecordRow, LinkRow, MemberRow, ProfileRow, RecordRow


@dataclass(frozen=True, kw_only=True)
class Question:
    """Which records to read, and how finely to count the members."""

    roster: int
    columns: Sequence[str]
    streams: Sequence[Collection[int]]
    """The imports of each stream."""
    final: Collection[int]
    """The imports whose negative records are final."""
    matching: int
    as_of: date | None
    undated_count: bool
    months: bool = False
    only: str | None = None
    """Count this one member alone."""


class Evidence(NamedTuple):
    """What the streams say of a member."""

    flagged_by: tuple[bool, ...]
    final_negative: bool = False
    undated: bool = False
    """The member's being flagged or not turns on a record with no date."""
    month: int | None = None
    """Of the first dated positive record, even one after the as-of date: year * 12 + month - 1."""


def tally_records(connection: Connection, question: Question) -> Counter[tuple[Place, Evidence]]:
    """The members with any evidence, in one pass over the records."""
    per_patient = _per_patient(question)
    query = select(MemberRow.profile, *_labelled(_evidence(question, per_patient))).join_from(
        per_patient, MemberRow, is_member(question.roster, per_patient.c.patient_id)
    )
    members: Counter[tuple[Place, Evidence]] = Counter()
    for count, *values in connection.execute(_counted_by_place(question, query)):
        place, found, _ = _unpack(question, values)
        members[place, found] += int(count)
    return members


def tally_sample(
    connection: Connection, question: Question, sample: Subquery
) -> Counter[tuple[Place, Evidence, Finding]]:
    """The sampled members, whose records are found through the primary key."""
    per_patient = _per_patient(question, among=select(sample.c.patient_id))
    finding = [sample.c.positive, sample.c.earliest_date, sample.c.event_date]
    query = (
        select(MemberRow.profile, *_labelled([*_evidence(question, per_patient), *finding]))
        .join_from(sample, MemberRow, is_member(question.roster, sample.c.patient_id))
        .outerjoin(per_patient, per_patient.c.patient_id == sample.c.patient_id)
    )
    if question.only is not None:
        query = query.where(sample.c.patient_id == question.only)
    members: Counter[tuple[Place, Evidence, Finding]] = Counter()
    for count, *values in connection.execute(_counted_by_place(question, query)):
        place, found, (positive, earliest, latest) = _unpack(question, values)
        members[place, found, (positive, earliest, latest)] += int(count)
    return members


def tally_unmatched(connection: Connection, question: Question) -> dict[int, int]:
    """For each import, its records of people who are not on the roster."""
    records = _records(question)
    query = select(records.c.import_id, func.count()).where(
        ~exists().where(is_member(question.roster, records.c.patient_id))
    )
    return dict(connection.execute(query.group_by(records.c.import_id)).all())


def _per_patient(question: Question, among: Select[Any] | None = None) -> Subquery:
    records = _records(question, among)
    telling = or_(records.c.positive, records.c.import_id.in_(question.final))
    query = select(records.c.patient_id, *_aggregates(question, records)).where(telling)
    return query.group_by(records.c.patient_id).subquery()


def _records(question: Question, among: Select[Any] | None = None) -> Subquery:
    """The selected records: those with an identifier, and those with an accepted link."""
    imports = [number for stream in question.streams for number in stream]

    def of(table: type[RecordRow | IdentityRecordRow], owner: Any) -> Select[*tuple[Any, ...]]:
        query = select(table.import_id, owner.label("patient_id"), table.positive, table.event_date)
        if among is not None:
            query = query.where(owner.in_(among))
        if question.only is not None:
            query = query.where(owner == question.only)
        return query.select_from(table).where(table.import_id.in_(imports))

    direct = of(RecordRow, RecordRow.patient_id)
    if not question.matching:
        return direct.subquery()
    linked = of(IdentityRecordRow, LinkRow.patient_id).join(LinkRow, link_as_of(question.matching))
    return union_all(direct, linked.where(LinkRow.status == "accepted")).subquery()


def _aggregates(question: Question, records: Subquery) -> list[ColumnElement[Any]]:
    day, positive = records.c.event_date, records.c.positive
    counts: ColumnElement[bool] = true()
    if question.as_of:
        counts = day <= question.as_of
        if question.undated_count:
            counts = or_(counts, day.is_(None))

    def any_record(name: str, *conditions: ColumnElement[bool]) -> ColumnElement[int]:
        return func.max(case((and_(*conditions), 1), else_=0)).label(name)

    return [
        *(
            any_record(f"flag_{index}", positive, records.c.import_id.in_(imports), counts)
            for index, imports in enumerate(question.streams)
        ),
        any_record("final_negative", records.c.import_id.in_(question.final), ~positive, counts),
        any_record("undated", day.is_(None), positive),
        func.min(case((positive, day))).label("first_day"),
    ]


def _evidence(question: Question, per_patient: Subquery) -> list[ColumnElement[Any]]:
    """The fields of `Evidence`, as far as the question needs them."""
    first = per_patient.c.first_day
    flags = [per_patient.c[f"flag_{index}"] for index in range(len(question.streams))]
    columns: list[ColumnElement[Any]] = [*flags, per_patient.c.final_negative]
    if question.as_of:
        columns.append(case((first <= question.as_of, 0), else_=per_patient.c.undated))
    else:
        columns.append(per_patient.c.undated * 0)
    if question.months:
        columns.append(cast(extract("year", first) * 12 + extract("month", first) - 1, Integer))
    return columns


def _unpack(question: Question, values: list[Any]) -> tuple[Place, Evidence, list[Any]]:
    remaining = iter(values)
    place = tuple(next(remaining) for _ in question.columns)
    evidence = Evidence(
        flagged_by=tuple(bool(next(remaining)) for _ in question.streams),
        final_negative=bool(next(remaining)),
        undated=bool(next(remaining)),
        month=next(remaining) if question.months else None,
    )
    return place, evidence, list(remaining)


def _labelled(columns: Sequence[ColumnElement[Any]]) -> list[ColumnElement[Any]]:
    return [column.label(f"column_{index}") for index, column in enumerate(columns)]


def _counted_by_place(
    question: Question, query: Select[*tuple[Any, ...]]
) -> Select[*tuple[Any, ...]]:
    """Count like rows, with their first column, a profile, turned into its place.

    Counting by profile first spares reading the attributes once for every member.
    """
    columns = query.subquery().c
    by_profile = select(func.count().label("members"), *columns).group_by(*columns).subquery()
    members, profile, *rest = by_profile.c
    placed = select(members, *attribute_columns(question.columns), *rest).join_from(
        by_profile,
        ProfileRow,
        and_(ProfileRow.roster_id == question.roster, ProfileRow.profile == profile),
    )
    members, *keys = placed.subquery().c
    return select(func.sum(members), *keys).group_by(*keys)
