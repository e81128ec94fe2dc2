"""Finding and overwriting what is stored of one patient. Nothing else edits a stored row."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, NamedTuple

from sqlalchemy import (
    ColumnElement,
    Connection,
    Select,
    and_,
    case,
    delete,
    func,
    insert,
    null,
    select,
    update,
)
from sqlalchemy.orm import InstrumentedAttribute

from surveil.store.cohorts import Cohort
from surveil.store.link_counts import RecordKey
from surveil.store.members import attribute_columns
from surveil.store.schema import (
    AnchorResultRow,
    AnchorRow,
    DrawnMemberRow,
    EntryRow,
    ErasedRecordRow,
    IdentityRecordRow,
    ImportRow,
    LinkRow,
    MatchingRow,
    MemberRow,
    MemberStratumRow,
    ProfileRow,
    RecordRow,
    RunRow,
    StreamRow,
)

Column = InstrumentedAttribute[Any]

IDENTIFIERS: Mapping[str, Column] = {
    "members": MemberRow.patient_id,
    "records": RecordRow.patient_id,
    "links": LinkRow.patient_id,
    "rivals": LinkRow.rival_id,
    "results": AnchorResultRow.patient_id,
    "drawn": DrawnMemberRow.patient_id,
    "strata": MemberStratumRow.patient_id,
    "entries": EntryRow.patient_id,
}
"""Every column that holds an identifier."""

DETAILS = (
    MemberRow.spelling,
    MemberRow.attributes,
    ProfileRow.attributes,
    IdentityRecordRow.identity,
)
"""Every other column that describes a patient."""

REMARKS = (
    ImportRow.file_name,
    ImportRow.mapping,
    ImportRow.notes,
    MatchingRow.details,
    RunRow.document,
)
"""The free-text columns that could quote a patient, as in a file's name or a filter."""


class Listing(NamedTuple):
    """A patient's row on one roster."""

    roster: int
    patient_id: str
    profile: int
    own: dict[str, str | None]
    shared: dict[str, str | None]
    """The groupable attributes."""
    has_index_date: bool
    has_death_date: bool

    @property
    def attributes(self) -> dict[str, str | None]:
        return self.own | self.shared


def _in_cohort(table: Any, cohort: Cohort) -> ColumnElement[bool]:
    """True for a table's rows that belong to the cohort, withdrawn imports and anchors included."""
    owners = {
        "roster_id": ImportRow,
        "import_id": ImportRow,
        "anchor_id": AnchorRow,
        "stream_id": StreamRow,
    }
    condition: ColumnElement[bool]
    if hasattr(table, "cohort_id"):
        condition = table.cohort_id == cohort.id
    else:
        key = next(c for c in table.__table__.c if c.name in owners and not c.nullable)
        owner: Any = owners[key.name]
        condition = key.in_(select(owner.id).where(owner.cohort_id == cohort.id))
    return condition


def _holds(column: Column, cohort: Cohort, ids: Collection[str]) -> ColumnElement[bool]:
    return and_(_in_cohort(column.class_, cohort), column.in_(ids))


def count_uses(
    connection: Connection, cohort: Cohort, ids: Collection[str]
) -> dict[str, Counter[str]]:
    """Count each stored identifier's rows in each of the `IDENTIFIERS` columns."""
    uses: dict[str, Counter[str]] = {}
    for name, column in IDENTIFIERS.items():
        query = select(column, func.count()).where(_holds(column, cohort, ids)).group_by(column)
        for patient_id, rows in connection.execute(query):
            uses.setdefault(patient_id, Counter())[name] = rows
    return uses


def find_listings(connection: Connection, cohort: Cohort, ids: Collection[str]) -> list[Listing]:
    member = (MemberRow.roster_id, MemberRow.patient_id, MemberRow.profile, MemberRow.attributes)
    query = select(*member, ProfileRow.attributes, MemberRow.index_latest, MemberRow.death_latest)
    query = query.join_from(MemberRow, ProfileRow)
    rows = connection.execute(query.where(_holds(MemberRow.patient_id, cohort, ids)))
    return [
        Listing(roster, patient_id, profile, own or {}, shared, bool(joined), bool(died))
        for roster, patient_id, profile, own, shared, joined, died in rows
    ]


def count_sharing(connection: Connection, cohort: Cohort, column: str, value: str) -> int:
    """Count the rows, on all the cohort's rosters, that have this value of a groupable column."""
    (stored,) = attribute_columns([column])
    query = select(func.sum(ProfileRow.members)).where(_in_cohort(ProfileRow, cohort))
    return connection.scalar(query.where(stored == value)) or 0


def strata_and_bases(connection: Connection, cohort: Cohort) -> tuple[set[str], list[Any]]:
    """Return the columns that any anchor was drawn by, and each run's stored basis."""
    strata = connection.scalars(select(AnchorRow.strata).filter_by(cohort_id=cohort.id)).all()
    documents = connection.scalars(select(RunRow.document).filter_by(cohort_id=cohort.id))
    bases = [document["analysis"]["linkage"]["basis"] for document in documents]
    return {column for columns in strata for column in columns}, bases


def _records(cohort: Cohort) -> Select[int, int]:
    return select(LinkRow.import_id, LinkRow.row).where(_in_cohort(LinkRow, cohort))


def ever_linked(connection: Connection, cohort: Cohort, ids: Collection[str]) -> set[RecordKey]:
    """Return the records for which matching or a reviewer ever named this member."""
    query = _records(cohort).where(LinkRow.patient_id.in_(ids))
    return {(number, row) for number, row in connection.execute(query)}


def accepted_member(connection: Connection, record: RecordKey) -> str | None:
    query = select(LinkRow.patient_id).filter_by(import_id=record[0], row=record[1])
    return connection.scalar(query.filter_by(status="accepted", superseded_by=None))


def rename(connection: Connection, cohort: Cohort, patient_id: str, stand_in: str) -> None:
    """Replace the identifier with the stand-in where a count needs it, and delete it elsewhere."""
    changes: dict[str, dict[str, Any]] = {
        "members": {"patient_id": stand_in, "spelling": None, "attributes": None},
        "links": {"patient_id": case((LinkRow.status == "accepted", stand_in), else_=null())},
        "rivals": {"rival_id": None},
    }
    for name, column in IDENTIFIERS.items():
        theirs = _holds(column, cohort, [patient_id])
        if name == "entries":
            connection.execute(delete(EntryRow).where(theirs))
        else:
            values = changes.get(name, {"patient_id": stand_in})
            connection.execute(update(column.class_).where(theirs).values(values))


def relabel(connection: Connection, listing: Listing, values: Mapping[str, str]) -> None:
    """Replace groupable values in a member's profile. Nobody else may share that profile."""
    change = update(ProfileRow).filter_by(roster_id=listing.roster, profile=listing.profile)
    connection.execute(change.values(attributes={**listing.shared, **values}))


def keep_bands(
    connection: Connection, roster: int, stand_in: str, labels: Mapping[str, str]
) -> None:
    """Give a stand-in the labels of their bands, under the bands' names."""
    change = update(MemberRow).filter_by(roster_id=roster, patient_id=stand_in)
    connection.execute(change.values(attributes=dict(labels)))


def empty_records(connection: Connection, records: Collection[RecordKey]) -> None:
    """Remove these records' details for good. Their results, dates and links stay."""
    for number, row in records:
        key = {"import_id": number, "row": row}
        connection.execute(update(IdentityRecordRow).filter_by(**key).values(identity={}))
        connection.execute(insert(ErasedRecordRow).values(key))


def changed_remarks(
    connection: Connection, cohort: Cohort, redact: Callable[[str, Any], Any]
) -> Iterator[tuple[Column, int, Any]]:
    """Yield the column, row number and new value of each of the `REMARKS` that `redact` changes."""
    for column in REMARKS:
        table: Any = column.class_
        query = select(table.id, column).where(_in_cohort(table, cohort))
        for number, value in connection.execute(query):
            if (redacted := redact(column.key, value)) != value:
                yield column, number, redacted


def replace_remark(connection: Connection, column: Column, number: int, value: Any) -> None:
    connection.execute(update(column.class_).filter_by(id=number).values({column: value}))
