"""Finding the stream records and anchor results that have no member."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

from sqlalchemy import (
    ColumnElement,
    Connection,
    Select,
    Text,
    and_,
    case,
    exists,
    func,
    literal,
    null,
    or_,
    select,
)
from sqlalchemy.orm import aliased

from surveil.store.cohorts import Roster, id_widths
from surveil.store.members import PatientId, is_member, stands_in
from surveil.store.schema import (
    AnchorResultRow,
    ErasedRecordRow,
    IdentityRecordRow,
    LinkRow,
    MatchingRow,
    MemberRow,
    RecordRow,
)

Zeros = Literal["lost", "extra", "decimal"]
Identified = type[RecordRow] | type[AnchorResultRow]

# SQLite may allow only 999 values in a query.
MOST_BOUND = 900
# Looking up one member takes about as long as scanning this many.
_MEMBERS_PER_LOOKUP = 20


@dataclass(frozen=True)
class UnmatchedRecords:
    """Rows of one import whose identifier is not on the roster."""

    positive: bool | None
    zeros: Zeros | None
    """How the identifier differs from a member's, if only in leading zeros or a final `.0`."""
    count: int
    first_line: int


def members_among(connection: Connection, roster: int, patient_ids: Collection[str]) -> set[str]:
    """Return those of the identifiers that are on the roster."""
    ids, members = list(patient_ids), select(MemberRow.patient_id).filter_by(roster_id=roster)
    parts = (ids[start : start + MOST_BOUND] for start in range(0, len(ids), MOST_BOUND))
    queries = (members.where(MemberRow.patient_id.in_(part)) for part in parts)
    return {patient_id for query in queries for patient_id in connection.scalars(query)}


def count_unmatched(
    connection: Connection, kind: Literal["stream", "anchor"], number: int, *rosters: Roster
) -> list[UnmatchedRecords]:
    """Count an import's rows that are on none of the rosters, by result and difference in zeros."""
    table: Identified = RecordRow if kind == "stream" else AnchorResultRow
    columns = (table.positive, _zeros(table, rosters).label("zeros"), table.line)
    rows = _unmatched(connection, table, number, rosters, *columns).subquery()
    query = select(rows.c.positive, rows.c.zeros, func.count(), func.min(rows.c.line))
    return [UnmatchedRecords(*row) for row in connection.execute(query.group_by(*list(rows.c)[:2]))]


def unmatched_lines(connection: Connection, number: int, *rosters: Roster) -> list[int]:
    """Return the lines of an anchor's instalment whose member is on none of the rosters."""
    query = _unmatched(connection, AnchorResultRow, number, rosters, AnchorResultRow.line)
    return list(connection.scalars(query.order_by(AnchorResultRow.line)))


def _unmatched(
    connection: Connection, table: Identified, number: int, rosters: Sequence[Roster], *columns: Any
) -> Select[*tuple[Any, ...]]:
    """Select these columns of an import's rows that have no member."""
    member = aliased(MemberRow)
    on_roster = _is_on(rosters, table.patient_id, member)
    rows = select(table.patient_id).where(table.import_id == number).order_by(table.patient_id)
    if connection.scalar(rows.offset(rosters[0].size // _MEMBERS_PER_LOOKUP).limit(1)) is None:
        # The import is small. Postgres would turn a join into a scan of every member.
        found = select(member.line).where(on_roster).limit(1).scalar_subquery()
        return select(*columns).where(table.import_id == number, found.is_(None))
    # SQLite is slower by NOT EXISTS.
    query = select(*columns).outerjoin_from(table, member, on_roster)
    return query.where(table.import_id == number, member.patient_id.is_(None))


def _is_on(
    rosters: Sequence[Roster], patient_id: PatientId, member: type[MemberRow] = MemberRow
) -> ColumnElement[bool]:
    numbers = [roster.id for roster in rosters]
    return and_(member.roster_id.in_(numbers), member.patient_id == patient_id)


def _zeros(table: Identified, rosters: Sequence[Roster]) -> ColumnElement[Any]:
    bare = func.ltrim(table.patient_id, "0", type_=Text)
    length = func.length(table.patient_id)
    whole = func.replace(table.patient_id, ".0", "")
    cases: list[tuple[ColumnElement[bool], Any]] = [
        (
            and_(table.patient_id.like("%.0"), exists().where(_is_on(rosters, whole))),
            "decimal",
        ),
        (or_(bare == "", func.ltrim(table.patient_id, "0123456789") != ""), null()),
    ]
    for width in id_widths(rosters):
        padded = func.substr(literal("0" * width) + bare, func.length(bare) + 1)
        fits = and_(func.length(bare) < width, exists().where(_is_on(rosters, padded)))
        cases.append((fits, case((length < width, "lost"), else_="extra")))
    shortened = and_(bare != table.patient_id, exists().where(_is_on(rosters, bare)))
    return case(*cases, (shortened, "extra"))


def is_erased_record() -> ColumnElement[bool]:
    record, erased = IdentityRecordRow, ErasedRecordRow
    return exists().where(erased.import_id == record.import_id, erased.row == record.row)


def link_as_of(matching: int) -> ColumnElement[bool]:
    """Return the condition that joins a record to its link as it was after that matching."""
    return and_(
        LinkRow.import_id == IdentityRecordRow.import_id,
        LinkRow.row == IdentityRecordRow.row,
        LinkRow.matching_id <= matching,
        or_(LinkRow.superseded_by.is_(None), LinkRow.superseded_by > matching),
    )


def latest_matching(connection: Connection, streams: Collection[int]) -> int:
    query = select(func.max(MatchingRow.id)).where(MatchingRow.stream_id.in_(streams))
    return connection.scalar(query) or 0


def count_unlinked(
    connection: Connection, imports: Collection[int], matching: int
) -> Counter[tuple[int, str | None, bool | None]]:
    """Count records with no accepted link, by import, status (None if never matched) and result."""
    keys = (IdentityRecordRow.import_id, LinkRow.status, IdentityRecordRow.positive)
    query = (
        select(*keys, func.count())
        .outerjoin_from(IdentityRecordRow, LinkRow, link_as_of(matching))
        .where(IdentityRecordRow.import_id.in_(imports))
        .where(LinkRow.status.is_distinct_from("accepted"))
        .group_by(*keys)
    )
    rows = connection.execute(query)
    return Counter({(number, status, result): count for number, status, result, count in rows})


UnmatchedRecord = tuple[int, dict[str, str | None], bool | None, date | None]
"""Its line, what identifies it, its result and its date."""


def unmatched_records(
    connection: Connection, number: int, roster: Roster, matching: int
) -> Iterator[UnmatchedRecord]:
    """Yield an import's records that have no member on the roster, except erased patients'."""
    columns = (RecordRow.line, RecordRow.patient_id, RecordRow.positive, RecordRow.event_date)
    direct = _unmatched(connection, RecordRow, number, [roster], *columns).order_by(RecordRow.row)
    for line, patient_id, positive, day in connection.execute(
        direct.where(~stands_in(RecordRow.patient_id))
    ):
        yield line, {"patient_id": patient_id}, positive, day

    record = IdentityRecordRow
    member = and_(LinkRow.status == "accepted", is_member(roster.id, LinkRow.patient_id))
    others = (
        select(record.line, record.identity, record.positive, record.event_date)
        .outerjoin_from(record, LinkRow, link_as_of(matching))
        .outerjoin(MemberRow, member)
        .where(record.import_id == number, MemberRow.patient_id.is_(None), ~is_erased_record())
        .order_by(record.row)
    )
    yield from connection.execute(others)
